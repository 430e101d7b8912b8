"""The record of a backtest, and the figures that sum it up."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from tradecost.accounting import Fill, Ledger
from tradecost.core import Status
from tradecost.data import bars_a_year
from tradecost.errors import InputError
from tradecost.policy import Decision, Fallback, Refusal
from tradecost.reports.backtest.statistics import Statistics, years_spanned


@dataclass(frozen=True, kw_only=True)
class Figures:
    """A backtest in numbers, counted from the first bar on which the sizer had weights to trade."""

    start: dt.date
    end: dt.date
    bars: int
    orders: int
    orders_per_year: float
    annual_turnover: float
    mean_distance: float
    """Daily, after that day's fills. A day on which the account is empty has none."""
    fees: float
    """All of them, however they were paid."""
    external_fees: float
    """The part of the fees that was billed outside the account, and is not in `final_value`."""
    final_value: float
    total_return: float
    """Time-weighted, so that a deposit is not a gain."""
    net_deposits: float
    interest: float
    """What short positions cost."""
    rejected_orders: int
    shrunk_orders: int
    dividends: float = 0.0
    """The cash that they paid, less what short positions paid of them."""
    cash_interest: float = 0.0
    unproven_plans: int = 0
    """Plans that were sent when the solver's budget of work ran out."""
    largest_unproven_gap: float = 0.0
    timed_out_plans: int = 0
    """Plans that were sent when its time ran out. They may differ from run to run."""
    largest_timed_out_gap: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Result:
    """Everything that a backtest recorded."""

    daily: pd.DataFrame
    """Value, cash, distance and the growth of 1 by date, after that day's fills."""
    holdings: pd.DataFrame
    """Shares, `current_weight` and `weight` by symbol, on the last bar."""
    statistics: Statistics
    ledger: Ledger
    decisions: list[Decision]
    refusals: list[Refusal]
    fallbacks: Sequence[Fallback] = ()
    delta: float | None = None
    """The trigger's threshold for the drift at the end of the run. A calendar or a band has none."""
    gamma: float | None = None
    """The sizer's at the end of the run, or None if its plans ignore gamma."""

    def __repr__(self) -> str:
        figures = self.figures
        return (
            f"<Result {figures.start} to {figures.end}: {figures.orders:,} orders, fees {figures.fees:,.0f}, "
            f"mean distance {figures.mean_distance:.2%}, final value {figures.final_value:,.0f}>"
        )

    def _repr_html_(self) -> str:
        from tradecost.reports.page import backtest_html  # The page is built on this module.

        return backtest_html(self)

    def write_report(
        self, path: str | PathLike[str], *, subject: str = "", baselines: Mapping[str, "Result"] | None = None
    ) -> None:
        """Write the HTML page. `subject` goes under its title, and `baselines` are other runs by name."""
        from tradecost.reports.page import Explanation, write_backtest

        results = {"tradecost": self, **(baselines or {})}
        if results["tradecost"] is not self:
            raise InputError("tradecost names this run, so a baseline needs another name")
        write_backtest(Path(path).expanduser(), subject, results, Explanation.of(self))

    @cached_property
    def returns(self) -> "pd.Series[float]":
        """Each bar's return by date, net of cash flows. They compound to `total_return`."""
        growth = self.daily["growth"]
        before = growth.shift(fill_value=1.0)
        return (growth / before - 1).where(before != 0, 0.0).rename("returns")

    @cached_property
    def fills(self) -> pd.DataFrame:
        """The ledger as a table."""
        fills = pd.DataFrame(map(vars, self.ledger.fills), columns=[field.name for field in fields(Fill)])
        return fills.astype({"date": "datetime64[s]", "shares": float, "price": float, "fee": float})

    @cached_property
    def turnover(self) -> pd.Series:
        """Each fill's part of it, by date. A future counts with its margin, as it does in the weights."""
        traded = self.fills.dropna(subset="order").set_index("date")
        margins = {symbol: future.tied_up(1) for symbol, future in self.ledger.futures.items()}
        weighed = traded["shares"].abs() * traded["price"] * traded["symbol"].map(margins).fillna(1.0)
        # On a day that takes most of the account away, what is left is no measure of what was traded.
        withdrawn = np.array([-self.ledger.cash_flows.get(day.date(), 0.0) for day in self.daily.index])
        return weighed / self.daily["value"].clip(lower=withdrawn).reindex(traded.index, method="nearest") / 2

    @cached_property
    def figures(self) -> Figures:
        value, dates = self.daily["value"], self.daily.index
        # The first bar has orders too, so its own length counts: twelve monthly bars are a whole year.
        years = years_spanned(dates) + 1 / bars_a_year(dates)
        traded = self.fills.dropna(subset="order")
        growth = float(self.daily["growth"].iloc[-1])
        orders = traded["order"].nunique()
        unproven, timed_out = self._gaps(Status.UNPROVEN), self._gaps(Status.TIME_LIMIT)
        return Figures(
            start=value.index[0].date(),
            end=value.index[-1].date(),
            bars=len(value),
            orders=orders,
            orders_per_year=orders / years,
            annual_turnover=float(self.turnover.sum()) / years,
            mean_distance=float(self.daily["distance"].mean()),
            fees=self.ledger.fees,
            external_fees=self.ledger.external_fees,
            final_value=float(value.iloc[-1]),
            total_return=growth - 1,
            net_deposits=math.fsum(self.ledger.cash_flows.values()),
            interest=math.fsum(self.ledger.interest.values()),
            dividends=math.fsum(self.ledger.dividends.values()),
            cash_interest=math.fsum(self.ledger.cash_interest.values()),
            rejected_orders=len(self.refusals),
            shrunk_orders=self.ledger.shrunk_orders,
            unproven_plans=len(unproven),
            largest_unproven_gap=max(unproven, default=0.0),
            timed_out_plans=len(timed_out),
            largest_timed_out_gap=max(timed_out, default=0.0),
        )

    def _gaps(self, status: Status) -> list[float]:
        return [each.plan.gap for each in self.decisions if each.plan and each.plan.status == status]
