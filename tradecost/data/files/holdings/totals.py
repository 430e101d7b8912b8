"""Checking the rows against the totals that the file states."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from typing import NamedTuple

from tradecost.data.files.asides import Aside, Why
from tradecost.data.files.assets import Nature
from tradecost.data.files.holdings.balances import Balance
from tradecost.data.files.holdings.positions import TO_IGNORE_VALUES
from tradecost.data.files.holdings.rows import Row
from tradecost.data.files.reading import Reading
from tradecost.data.files.sums import RunningSums
from tradecost.data.files.table import Table
from tradecost.errors import InputError

_ROUNDING = 0.002
"""Rows are rounded, and a total may include a day's interest."""
_CENTS = 0.05
_STALE = 0.01
_MOST_OVER_THE_TOTAL = 1.25


class Total(NamedTuple):
    line: int
    amount: float


def unmatched_totals(rows: Sequence[Row], other_cash: float = 0.0) -> list[Total]:
    """Those that are the sum of no run of rows beside them, with or without the cash."""
    unmatched, sums_by = [], cache(partial(_running_sums, rows))
    for table in dict.fromkeys(row.table for row in rows):
        if (column := table.find("value")) is None:
            continue
        totals = totals_in(table)
        for aside in (each for each in totals if column < len(each.cells)):
            amount = table.number_in(aside.cells[column], column)
            is_grand = len(totals) == 1 and _is_bare(aside) and rows[-1].line < aside.line
            tolerance = max(_ROUNDING * abs(amount), _CENTS)
            is_matched = any(
                is_close(amount, sums.total + cash) or sums.has_run(aside.line, amount - cash, tolerance)
                for sums in sums_by(_group if is_grand else _position)
                for cash in (0.0, other_cash)
            )
            if abs(amount) > 0 and not is_matched:
                unmatched.append(Total(aside.line, amount))
    return unmatched


def check_totals(rows: Sequence[Row], other_cash: float, reading: Reading) -> None:
    """Rows may have been deleted by hand, but they cannot come to much more than their only total."""
    if not (unmatched := unmatched_totals(rows, other_cash)):
        return
    total = max(unmatched, key=lambda each: abs(each.amount))
    cause = f"the total is {total.amount:,.2f}, but the rows do not add up to that"
    if len(reading.tables) == len(totals_in(reading.tables[0])) == 1:
        found = _sum(rows)
        cause = f"the total is {total.amount:,.2f}, but the rows add up to {found:,.2f}"
        if rows[-1].line < total.line and found > _MOST_OVER_THE_TOTAL * total.amount > 0:
            raise InputError(
                f"{reading.path}, line {total.line}: {cause}, so some count twice; {TO_IGNORE_VALUES}"
            )
    reading.warn(total.line, f"{cause}. `tradecost inspect` shows what was read; {TO_IGNORE_VALUES}")


def gives_account_value(rows: Sequence[Row], stated: Sequence[Balance], cash: float) -> bool:
    """Whether the file's one value of the account is that of the `rows` and this `cash`."""
    return len(stated) == 1 and is_close(_sum(rows) + cash, stated[0].amount)


def check_account_value(value: float, stated: Sequence[Balance], reading: Reading) -> None:
    value += sum(each.value or 0.0 for each in reading.left_out)
    if len(stated) == 1 and not math.isclose(value, stated[0].amount, rel_tol=_STALE):
        cause = f"{stated[0].label} is {stated[0].amount:,.2f}, but what was read comes to {value:,.2f}"
        reading.warn(stated[0].line, f"{cause}; if the cash is wrong, --cash gives it")


def is_close(amount: float, other: float) -> bool:
    return math.isclose(amount, other, rel_tol=_ROUNDING, abs_tol=_CENTS)


def totals_in(table: Table) -> list[Aside]:
    return [aside for aside in table.asides if aside.why == Why.TOTAL]


def _is_bare(total: Aside) -> bool:
    return next(filter(None, total.cells)).lower().strip(":") in ("total", "totals", "grand total")


def _position(row: Row) -> object:
    return row.account, row.entry.label


def _group(row: Row) -> object:
    return row.account, row.table, row.heading, row.nature, row.currency


def _running_sums(rows: Sequence[Row], unit: Callable[[Row], object]) -> list[RunningSums]:
    """With the cash and without it. No run ends within a `unit`."""
    return [
        RunningSums(
            [row.line for row in own],
            [0.0 if math.isnan(row.stated_value) else row.stated_value for row in own],
            list(map(unit, own)),
        )
        for own in (rows, [row for row in rows if row.nature != Nature.CASH])
    ]


def _sum(rows: Iterable[Row]) -> float:
    return math.fsum(row.stated_value for row in rows if not math.isnan(row.stated_value))
