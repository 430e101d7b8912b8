"""Which column has a table's weights, in what unit, and whether another dates them."""

from typing import Any

import numpy as np
import pandas as pd

from tradecost.core import IMPLAUSIBLE_LEVERAGE, sums_to
from tradecost.data.files import columns
from tradecost.data.files.amounts import check_no_rival, rivalry, say_the_same
from tradecost.data.files.dates import readings, settled_order
from tradecost.data.files.numbers import MISSING
from tradecost.data.files.table import Table
from tradecost.errors import InputError

_MOST_OF_A_FUND = 1.05
_UNUSUAL_LEVERAGE = 6
_OWN_DATES = ("pricedate", "quotedate", "navdate", "effectivedate", "tradedate")


def is_a_funds(table: Table) -> bool:
    """Whether it lists what a fund holds. A typed target has no share counts."""
    has_more = table.find("value") is not None or table.find("description") is not None
    return has_more and table.find("shares") is not None


def choose_weight_column(table: Table) -> None:
    """The best named, unless its weights cannot be the whole of anything and another's are."""
    first, *others = table.candidates("weight") or [table.require("weight")]
    is_named = columns.rank(table.header[first], "weight") != columns.HINTED
    wished = [at for at in (first, *others) if columns.is_wish(table.header[at])]
    if is_named and wished and not say_the_same(table, first, wished[0]):
        raise rivalry(table, "weight", first, wished[0])
    whole = [at for at in wished or (first, *others) if _is_whole(table, at)]
    if not is_named and (whole or len(wished) == 1):
        table.roles["weight"] = (whole or wished)[0]
    else:
        check_no_rival(table, "weight")
        table.roles["weight"] = first


def _is_whole(table: Table, column: int) -> bool:
    days = max(1, len(set(table.texts(table.find("date"))) - {""}))
    total = np.nansum(table.loose_numbers(column, "%")) / days
    return bool(sums_to(total, 1) or sums_to(total, 100))


def ignore_idle_dates(table: Table) -> None:
    """A fund's list for one day needs no date. Its rows may differ in that of their price or their issue."""
    if (dated := table.find("date")) is None or table.named("date") is not None or not is_a_funds(table):
        return
    days = {cell: readings(cell) for cell in table.texts(dated)}
    is_one_day = len(days) == 1 and (len(settled_order(days)) == 1 or table.options.date_order)
    symbols = [cell for cell in table.texts(table.find("symbol")) if cell.lower() not in MISSING]
    total = np.nansum(table.loose_numbers(table.find("weight"), "%"))
    is_one_list = total < _MOST_OF_A_FUND or 1 / _MOST_OF_A_FUND < total / 100 < _MOST_OF_A_FUND
    is_each_rows_own = columns.plain(table.header[dated]) in _OWN_DATES and len(set(symbols)) == len(symbols)
    if not is_one_day and is_one_list and (len(days) == 1 or is_each_rows_own):
        table.roles["date"] = None


def scale_of(
    table: Table,
    weights: "pd.Series[float]",
    days: "pd.Series[Any]",
    cells: list[str],
    *,
    is_fund: bool = False,
) -> float:
    """100 if the weights are percentages without a sign: their sums or their header say so.

    `weights`, their `days` and the `cells` that they come from are in one order.
    """
    has_sign = np.array(["%" in cell for cell in cells], dtype=bool)
    bare = weights.mask(has_sign)
    net, gross, long = (each.groupby(days).sum() for each in (bare, bare.abs(), bare.clip(lower=0)))
    column = table.find("weight")
    name = "" if column is None else table.header[column].lower()
    is_labelled = any(word in name for word in ("%", "percent", "pct", "prozent"))
    is_percent = not has_sign.any() and (
        # Shorts cancel longs, so the sum of 50 and -50 says nothing of their unit.
        any(sums_to(each, 100).any() for each in (net, gross, long))
        or (is_labelled and (net.max() > 1.01 or gross.max() >= _UNUSUAL_LEVERAGE))
        or (is_fund and 5 < net.max() < 105)
    )
    if not is_percent:
        # Without futures, a sum over 1 is refused anyway.
        _check_leverage(table, (gross if table.reading.known.futures else gross[net <= 1.01]).max())
    elif (sums_to(gross, 1) | (sums_to(net, 1) & (gross < _UNUSUAL_LEVERAGE))).any():
        raise InputError(f"{table.source}: the weights of some dates sum to 100, and those of others to 1")
    return 100.0 if is_percent else 1.0


def _check_leverage(table: Table, gross: float) -> None:
    """The sum of longs and shorts can be within the account, though each is a percentage without its sign."""
    cause = f"as fractions, the positions come to {gross:g} times the account"
    advice = "write the weights with a percent sign, such as 50%"
    if gross >= IMPLAUSIBLE_LEVERAGE:
        raise InputError(f"{table.source}: {cause}; {advice}")
    if gross >= _UNUSUAL_LEVERAGE:
        table.reading.warn(table.line, f"{cause}; if they are percentages, {advice}")
