"""Deposits and withdrawals in a backtest."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from itertools import count

import pandas as pd

from tradecost.core import instance, number, trading_day
from tradecost.errors import InputError

_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_SLACK = dt.timedelta(days=6)
"""How many days, beyond one bar, a cash flow may predate the first price. It allows for holidays."""


@dataclass(frozen=True)
class CashFlow:
    """A deposit or a withdrawal in a backtest, which may repeat.

    Args:
        amount: The money paid in. It is negative for a withdrawal.
        date: The flow is paid on the first bar on or after this date.
        every: "week", "month", "quarter" or "year", to repeat the flow. By default it is paid once.
        until: The last date on which a repeated flow can be due.

    Raises:
        InputError: A value is invalid, or `until` is given without `every` or lies before `date`.
    """

    amount: float
    date: dt.date
    _: KW_ONLY
    every: str | None = None
    until: dt.date | None = None

    def __post_init__(self) -> None:
        number(self.amount, "a cash flow's amount")
        for name in ("date", "until") if self.until else ("date",):
            object.__setattr__(self, name, trading_day(getattr(self, name), f"a cash flow's {name}"))
        if self.every not in (None, "week", *_MONTHS):
            raise InputError(f"every must be week, month, quarter or year, not {self.every!r}")
        if self.until and (not self.every or self.until < self.date):
            raise InputError("a cash flow's until needs every, and cannot be before its date")

    def _due(self, turn: int) -> dt.date:
        if self.every is None:
            return dt.date.max if turn else self.date
        # Count each due date from the first, so a monthly flow on the 31st is on the 31st again in March.
        weeks, months = (turn, 0) if self.every == "week" else (0, turn * _MONTHS[self.every])
        step = pd.DateOffset(weeks=weeks, months=months)
        day: dt.date = (pd.Timestamp(self.date) + step).date()
        return day if day <= (self.until or day) else dt.date.max


class FlowCalendar:
    """Keeps track of which cash flows a backtest has paid, and when each is next due."""

    def __init__(self, flows: Iterable[CashFlow]) -> None:
        self._flows = [instance(flow, CashFlow, "each cash flow") for flow in flows]
        self._next = [(flow.date, 0) for flow in self._flows]
        self._first_days: list[dt.date] = []

    def take_due(self, today: dt.date) -> float:
        """Return the net deposits and withdrawals that came due since the last call, and mark them paid."""
        if len(self._first_days) < 2 and today not in self._first_days:
            self._first_days.append(today)
            if len(self._first_days) == 2:
                self._check_start(*self._first_days)
        due = 0.0
        for index, flow in enumerate(self._flows):
            while self._next[index][0] <= today:
                turn = self._next[index][1] + 1
                due, self._next[index] = due + flow.amount, (flow._due(turn), turn)
        return due

    def _check_start(self, first: dt.date, second: dt.date) -> None:
        """Raise `InputError` for a deposit or withdrawal dated more than a bar before the first price.

        A bar's length is taken from the dates of the backtest's first two bars.
        """
        for flow in self._flows:
            if first - flow.date > second - first + _SLACK:
                raise InputError(f"a cash flow is dated {flow.date}, but the prices begin on {first}")


def flows_from(day: dt.date, flows: Iterable[CashFlow]) -> list[CashFlow]:
    """Drop the deposits and withdrawals due before `day`. A repeating one starts at its next due date."""
    firsts = ((flow, next(due for due in map(flow._due, count()) if due >= day)) for flow in flows)
    return [replace(flow, date=first) for flow, first in firsts if first != dt.date.max]
