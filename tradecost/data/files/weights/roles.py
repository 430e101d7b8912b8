"""Which columns of a table have the weights and their dates, and whether the weights are percentages."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tradecost.core import IMPLAUSIBLE_LEVERAGE, sums_to
from tradecost.data.files.cells import MISSING, possible_dates, possible_orders
from tradecost.data.files.sheets import Table, best_column, best_columns, check_unambiguous
from tradecost.data.files.sheets.roles import ambiguity_error, asset_roles, candidates, have_same_numbers
from tradecost.data.files.vocabulary import columns
from tradecost.errors import InputError

_MOST_OF_A_FUND = 1.05
_UNUSUAL_LEVERAGE = 6
_OWN_DATES = ("pricedate", "quotedate", "navdate", "effectivedate", "tradedate")


def resolve_roles(table: Table, others: Mapping[str, int | None], *, is_main: bool = True) -> None:
    """Decide once which columns have the symbol, the weight and the date, in a table with a row for each
    symbol.

    `others` has the columns that the caller has already chosen, such as the sector. A table that only adds
    rows to the file's main table takes its likeliest weight and date columns without further checks.
    """
    weight = _weight_column(table) if is_main else best_column(table, "weight")
    dated = best_column(table, "date")
    if is_main and dated is not None and _are_dates_irrelevant(table, dated, weight):
        dated = None
    chosen = {"symbol": best_column(table, "symbol"), "weight": weight, "date": dated, **others}
    chosen["exchange"] = best_column(table, "exchange") if dated is None else None
    table.freeze_roles(asset_roles(table.only(list(dict.fromkeys(last_rows(table, dated)))), chosen))


def last_rows(table: Table, dated: int | None) -> list[int]:
    """For each row, the last row with the same symbol and description; without dates, the row itself.

    A history repeats each stock on many dates, and it is enough to classify the stock once.
    """
    if dated is None:
        return list(range(len(table.rows)))
    names = list(zip(*map(table.texts, best_columns(table, "symbol", "description").values()), strict=True))
    last = {name: row for row, name in enumerate(names)}
    return [last[name] for name in names]


def is_fund_holdings(roles: Mapping[str, int | None]) -> bool:
    """Whether a table's columns show it to be a fund's holdings. A user's own list of target weights has no
    share counts.
    """
    return roles["shares"] is not None and (roles["value"], roles["description"]) != (None, None)


def _weight_column(table: Table) -> int:
    """The column of weights, chosen by its header, such as `Target Weight`.

    Among headers that only hint at weights, such as `% of fund`, one whose numbers sum to 1 or 100 wins.
    Raises InputError if two columns are equally likely and differ.
    """
    first, *others = candidates(table, "weight")
    is_named = columns.rank(table.header[first], "weight") != columns.HINTED
    wished = [at for at in (first, *others) if columns.is_target_name(table.header[at])]
    if is_named and wished and not have_same_numbers(table, first, wished[0]):
        raise ambiguity_error(table, "weight", first, wished[0])
    whole = [at for at in wished or (first, *others) if _is_whole(table, at)]
    if not is_named and (whole or len(wished) == 1):
        return (whole or wished)[0]
    check_unambiguous(table, "weight")
    return first


def _is_whole(table: Table, column: int) -> bool:
    """Whether a column's numbers sum to about 1 or 100 for each date, on average."""
    days = max(1, len(set(table.texts(best_column(table, "date"))) - {""}))
    total = np.nansum(table.loose_numbers(column, "%")) / days
    return bool(sums_to(total, 1) or sums_to(total, 100))


def _are_dates_irrelevant(table: Table, dated: int, weight: int | None) -> bool:
    """Whether to ignore the date column in a fund's holdings, because they are a single day's list.

    It is ignored if its one date is ambiguous, like 03/04/2024, or if each row has its own date, like a
    `Price Date`.
    """
    is_fund = is_fund_holdings(best_columns(table, "shares", "value", "description"))
    if table.named("date") is not None or not is_fund:
        return False
    days = {cell: possible_dates(cell) for cell in table.texts(dated)}
    is_one_day = len(days) == 1 and (len(possible_orders(days)) == 1 or table.options.date_order)
    symbols = [cell for cell in table.texts(best_column(table, "symbol")) if cell.lower() not in MISSING]
    total = np.nansum(table.loose_numbers(weight, "%"))
    is_one_list = total < _MOST_OF_A_FUND or 1 / _MOST_OF_A_FUND < total / 100 < _MOST_OF_A_FUND
    is_each_rows_own = columns.plain(table.header[dated]) in _OWN_DATES and len(set(symbols)) == len(symbols)
    return bool(not is_one_day and is_one_list and (len(days) == 1 or is_each_rows_own))


def scale_of(
    table: Table, weights: pd.Series, days: pd.Series, cells: list[str], *, is_fund: bool = False
) -> float:
    """What to divide the weights by: 100 if their sums or header show bare percentages, and otherwise 1.

    `weights`, their `days` and the `cells` that they were parsed from are in the same order.
    """
    has_sign = np.array(["%" in cell for cell in cells], dtype=bool)
    bare = weights.mask(has_sign)
    net, gross, long = (each.groupby(days).sum() for each in (bare, bare.abs(), bare.clip(lower=0)))
    column = table.roles["weight"]
    name = "" if column is None else table.header[column].lower()
    is_labelled = any(word in name for word in ("%", "percent", "pct", "prozent"))
    is_percent = not has_sign.any() and (
        # Weights of 50 and -50 net to 0, so the gross and the long-only sums are also compared with 100.
        any(sums_to(each, 100).any() for each in (net, gross, long))
        or (is_labelled and (net.max() > 1.01 or gross.max() >= _UNUSUAL_LEVERAGE))
        or (is_fund and 5 < net.max() < 105)
    )
    if not is_percent:
        # Weights that sum to over 1 are refused later, so check their leverage only if there are futures.
        _check_leverage(table, (gross if table.context.known.futures else gross[net <= 1.01]).max())
    elif (sums_to(gross, 1) | (sums_to(net, 1) & (gross < _UNUSUAL_LEVERAGE))).any():
        cause = "the weights of some dates sum to 100, and those of others to 1"
        raise InputError(f"{table.source}: {cause}; write them all as fractions or all as percentages")
    return 100.0 if is_percent else 1.0


def _check_leverage(table: Table, gross: float) -> None:
    """Catch long and short percentages that were read as fractions: weights of 30 and -30 would mean
    positions worth 60 times the account.
    """
    cause = f"as fractions, the positions come to {gross:g} times the account"
    advice = "write the weights with a percent sign, such as 50%"
    if gross >= IMPLAUSIBLE_LEVERAGE:
        raise InputError(f"{table.source}: {cause}; {advice}")
    if gross >= _UNUSUAL_LEVERAGE:
        table.context.warn(table.line, f"{cause}; if they are percentages, {advice}")
