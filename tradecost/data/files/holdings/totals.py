"""Checking the position rows against the totals and the account value that the file states."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from operator import attrgetter
from typing import NamedTuple

from tradecost.data.files.context import ReadContext
from tradecost.data.files.holdings.balances import Balance
from tradecost.data.files.holdings.positions import TO_IGNORE_VALUES
from tradecost.data.files.holdings.rows import PositionRow
from tradecost.data.files.sheets import NonDataRow, RunningSums
from tradecost.data.files.vocabulary import AssetType
from tradecost.errors import InputError

_ROUNDING = 0.002
"""A total may differ from its rows by this fraction, for rounding and a day's accrued interest."""
_CENTS = 0.05
_STALE = 0.01
"""The stated account value may differ from what was read by this fraction, since quotes move."""
_MOST_OVER_THE_TOTAL = 1.25
_POSITION_KEY = attrgetter("account", "asset.label")
_GROUP_KEY = attrgetter("account", "table", "heading", "asset_type", "currency")


class StatedTotal(NamedTuple):
    """A total that the file states for the value column, with its line number."""

    line: int
    amount: float


def unmatched_totals(rows: Sequence[PositionRow], other_cash: float = 0.0) -> list[StatedTotal]:
    """The totals in a holdings file that no adjacent rows add up to, whether cash is counted or not."""
    unmatched, sums_by = [], cache(partial(_running_sums, rows))
    for table in dict.fromkeys(row.table for row in rows):
        if (column := table.roles["value"]) is None:
            continue
        totals = table.totals
        for extra in (each for each in totals if column < len(each.cells)):
            amount = table.number_in(extra.cells[column], column)
            is_grand = len(totals) == 1 and _is_bare(extra) and rows[-1].line < extra.line
            tolerance = max(_ROUNDING * abs(amount), _CENTS)
            is_matched = any(
                is_close(amount, sums.total + cash) or sums.has_run(extra.line, amount - cash, tolerance)
                for sums in sums_by(_GROUP_KEY if is_grand else _POSITION_KEY)
                for cash in (0.0, other_cash)
            )
            if abs(amount) > 0 and not is_matched:
                unmatched.append(StatedTotal(extra.line, amount))
    return unmatched


def check_totals(rows: Sequence[PositionRow], other_cash: float, context: ReadContext) -> None:
    """Warn of a total that the rows do not match, and refuse rows that exceed the only total by a quarter.

    A shortfall is only a warning, because the user may have deleted rows. An excess means double counting.
    """
    if not (unmatched := unmatched_totals(rows, other_cash)):
        return
    total = max(unmatched, key=lambda each: abs(each.amount))
    cause = f"the total is {total.amount:,.2f}, but the rows do not add up to that"
    if len(context.tables) == len(context.tables[0].totals) == 1:
        found = _sum(rows)
        cause = f"the total is {total.amount:,.2f}, but the rows add up to {found:,.2f}"
        if rows[-1].line < total.line and found > _MOST_OVER_THE_TOTAL * total.amount > 0:
            raise InputError(
                f"{context.path}, line {total.line}: {cause}, so some count twice; {TO_IGNORE_VALUES}"
            )
    context.warn(total.line, f"{cause}. `tradecost inspect` shows what was read; {TO_IGNORE_VALUES}")


def gives_account_value(rows: Sequence[PositionRow], stated: Sequence[Balance], cash: float) -> bool:
    """Whether the file states one account value, and it equals the value of `rows` plus `cash`."""
    return len(stated) == 1 and is_close(_sum(rows) + cash, stated[0].amount)


def check_account_value(value: float, stated: Sequence[Balance], context: ReadContext) -> None:
    """Warn if the file states one account value, and it is over 1% from what was read.

    `value` is the positions and the cash in money. The rows that were left out are added to it.
    """
    value += sum(each.value or 0.0 for each in context.left_out)
    if len(stated) == 1 and not math.isclose(value, stated[0].amount, rel_tol=_STALE):
        cause = f"{stated[0].label} is {stated[0].amount:,.2f}, but what was read comes to {value:,.2f}"
        context.warn(stated[0].line, f"{cause}; if the cash is wrong, --cash gives it")


def is_close(amount: float, other: float) -> bool:
    """Whether two amounts of money agree to within 0.2% or five cents."""
    return math.isclose(amount, other, rel_tol=_ROUNDING, abs_tol=_CENTS)


def _is_bare(total: NonDataRow) -> bool:
    return next(filter(None, total.cells)).lower().strip(":") in ("total", "totals", "grand total")


def _running_sums(rows: Sequence[PositionRow], unit: Callable[[PositionRow], object]) -> list[RunningSums]:
    """Cumulative sums of the positions' values, with and without cash, for checking a file's subtotals.

    Adjacent rows for which the function `unit` gives the same key are either all in a subtotal or all outside
    it.
    """
    return [
        RunningSums(
            [row.line for row in own],
            [0.0 if math.isnan(row.stated_value) else row.stated_value for row in own],
            list(map(unit, own)),
        )
        for own in (rows, [row for row in rows if row.asset_type != AssetType.CASH])
    ]


def _sum(rows: Iterable[PositionRow]) -> float:
    return math.fsum(row.stated_value for row in rows if not math.isnan(row.stated_value))
