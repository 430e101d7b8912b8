"""Taking the stocks' weights from a table with a row for each symbol: a user's own target, or a fund's
holdings.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradecost.core import CASH, Floats, check_sum_with_cash, sums_to
from tradecost.data.files.cells import MISSING, currencies
from tradecost.data.files.context import SkippedRow
from tradecost.data.files.sheets import RowKind, RunningSums, Table
from tradecost.data.files.sheets.asset_rows import asset_rows, row_currencies
from tradecost.data.files.vocabulary import AssetRow, AssetType, labels
from tradecost.data.files.weights.roles import is_fund_holdings, last_rows, resolve_roles, scale_of
from tradecost.errors import InputError, prefixed

_MOST_WITHOUT_SYMBOLS = 0.10
"""The most weight that rows without a symbol may have. A fund holds a few unlisted things, but not more."""
_MOST_BORROWED = 0.02
"""A fund's stocks may sum to 102% because of unsettled trades. Up to that, they are scaled to 100%."""
_NO_SYMBOL = "no symbol"
SHARED_TICKER = "a ticker of several companies"
_NEGLIGIBLE = "no weight to speak of"
_UNDATED = pd.Timestamp(0)


@dataclass(frozen=True)
class StockWeights:
    """A table cut down to its stock rows, with each row's weight as a fraction."""

    table: Table
    weights: Floats
    days: pd.DatetimeIndex | None
    """Every date in the file, including those with only a cash row. None if the file is undated."""
    more: dict[str, float]
    """The weights by symbol of stocks that the file lists in further tables."""


def stock_weights(
    table: Table, further: Sequence[Table], *, blank: Collection[str] = (), without_cash: bool = False
) -> StockWeights:
    """Extract the stocks' weights from a table. Its other rows are recorded as cash or as left out.

    `further` has the file's other tables, which may add rows. `blank` has the texts that a stock may have in
    place of a weight. With `without_cash`, the weight of cash and other non-stock rows is spread over the
    stocks.
    """
    rows, is_fund = _rows(table, blank), is_fund_holdings(table.roles.columns)
    cells = table.texts(table.roles["weight"])
    rows["weight"] /= (scale := scale_of(table, rows["weight"], rows["day"], cells, is_fund=is_fund))
    is_dated = table.roles["date"] is not None
    more = pd.concat([rows.iloc[:0], *_further_rows(() if is_dated else further, rows, scale)])
    every_row = pd.concat([rows, more])
    _note_others(table, every_row)
    _check_sums(table, every_row, is_fund=is_fund)

    stocks, more = (each[each["why"] == ""] for each in (rows, more))
    weights, sums = stocks["weight"], stocks.groupby("day")["weight"].transform("sum")
    if without_cash and len(stocks) < len(rows):
        weights = weights * rows.groupby("day")["weight"].transform("sum")[stocks.index] / sums
    elif is_fund:
        weights = weights / sums.where(sums.between(1, 1 + _MOST_BORROWED), 1.0)
    days = pd.DatetimeIndex(rows["day"].unique()).sort_values() if is_dated else None
    others = dict(zip(more["label"], more["weight"], strict=True))
    return StockWeights(table.only(stocks.index.tolist()), weights.to_numpy(), days, others)


def _rows(table: Table, blank: Collection[str]) -> pd.DataFrame:
    """A frame with each row's `line`, `label`, unscaled `weight` and `day`.

    Its column `why` has the reason that the row is no stock, or "" for a stock.
    """
    rows = _classified(table).assign(line=table.lines)
    column = table.require("weight")
    rows["weight"], cells = table.loose_numbers(column, "%"), table.texts(column)
    for row in rows.index[rows["weight"].isna()]:
        cell, why = cells[row].lower(), str(rows.at[row, "why"])
        if cell.startswith("<") or (cell in MISSING and (why or rows.at[row, "is_worthless"])):
            rows.at[row, "why"], rows.at[row, "weight"] = why or _NEGLIGIBLE, 0.0
        elif cell not in blank:
            raise table.no_number(row, column, "weight", str(rows.at[row, "label"]))
    # A fund may list worthless rights or escrow shares under the ticker of a stock that it also holds.
    if table.roles["date"] is None and is_fund_holdings(table.roles.columns):
        is_negligible = (rows["weight"] == 0) & (rows["why"] == "") & rows["label"].duplicated(keep=False)
        rows.loc[is_negligible, "why"] = _NEGLIGIBLE
    for row in _sums(rows, table.texts(table.roles["date"])):
        rows.at[row, "why"], rows.at[row, "weight"] = RowKind.TOTAL.value, 0.0
    rows["day"] = _days(table, rows["why"] == "")
    rows.loc[_sharing_a_ticker(table, rows[rows["why"] == ""]), "why"] = SHARED_TICKER
    return rows


def _sharing_a_ticker(table: Table, stocks: pd.DataFrame) -> list[int]:
    """The rows of tickers that name different companies on two exchanges, like SAN in Paris and Madrid."""
    # Skip files with dates: there, two names for a ticker may be one company that was renamed and relisted.
    if table.roles["date"] is not None or None in (table.roles["exchange"], table.roles["description"]):
        return []
    cells = {role: pd.Series(table.texts(table.roles[role])) for role in ("exchange", "description")}
    named = stocks.assign(**{role: texts.mask(texts == "") for role, texts in cells.items()})
    counts = named.groupby("label")[list(cells)].transform("nunique")
    return counts.index[(counts > 1).all(axis=1)].tolist()


def _classified(table: Table) -> pd.DataFrame:
    """Classify each row of a table of weights.

    The result has the row's `label`, the reason `why` it is not a stock ("" for a stock), and `is_worthless`,
    which is true if its value is 0.
    """
    last = last_rows(table, table.roles["date"])
    assets = asset_rows(sample := table.only(distinct := list(dict.fromkeys(last))))
    whys = [_why_no_stock(asset, table) for asset in assets]
    whys = _with_other_currencies(table, whys, row_currencies(sample))
    stocks = (asset for asset, why in zip(assets, whys, strict=True) if not why)
    table.context.maybe_stocks |= {stock.symbol for stock in stocks if stock.is_a_ticker_too}
    classified = pd.DataFrame({"label": [asset.label for asset in assets], "why": whys}, distinct)
    classified["is_worthless"] = [asset.value == 0 for asset in assets]
    return classified.loc[last].reset_index(drop=True)


def _why_no_stock(asset: AssetRow, table: Table) -> str:
    asset_type = asset.asset_type(table.context.known)
    if asset_type != AssetType.STOCK:
        return asset_type.value
    is_the_rest = labels.THE_REST.fullmatch(asset.symbol) and is_fund_holdings(table.roles.columns)
    return _NO_SYMBOL if is_the_rest or not asset.symbol else ""


def _with_other_currencies(table: Table, whys: list[str], codes: list[str]) -> list[str]:
    """Mark for leaving out each stock that trades in another currency than `--currency` picks.

    `whys` has each row's reason for being left out, or "", and is returned with the new reasons added.
    Without the option, mixed currencies only get a warning. They matter even for weights, since a foreign
    ticker may be another company's where the user trades.
    """
    found = currencies.distinct([code for code, why in zip(codes, whys, strict=True) if not why])
    if len(found) < 2:
        return whys
    if not (picked := table.context.picked_currency):
        text = f"the stocks trade in {', '.join(found)}, so a ticker may be another company's where you trade"
        table.context.warn(table.line, f"{text}; --currency keeps those of one")
    return [
        why or ("" if currencies.may_be(code, picked) else f"in {code}")
        for why, code in zip(whys, codes, strict=True)
    ]


def _sums(rows: pd.DataFrame, days: list[str]) -> list[int]:
    """The rows that only sum up adjacent rows: an unlabelled total, or a heading like `Equities, 60%`."""
    groups = list(filter(_is_group, rows["label"][rows["why"] != AssetType.CASH].unique()))
    weights, is_suspect = rows["weight"], rows["label"].isin(["", *groups]) | (rows["why"] == _NO_SYMBOL)
    is_too_much = weights.groupby(np.array(days)).transform("sum") > (101 if weights.max() > 1.5 else 1.01)
    is_suspect &= is_too_much | ((rows["label"] == "") & (rows.index == len(rows) - 1))
    others = RunningSums(range(len(rows)), weights.mask(is_suspect).tolist())
    return [row for row in rows.index[is_suspect] if others.has_run(row, weights[row])]


def _is_group(label: str) -> bool:
    """Whether a label names a group of holdings, like `Equities`. ALL, NET and BOND are tickers."""
    return bool(labels.GROUP.fullmatch(label) and (len(label) > 5 or labels.ASSETS.search(label)))


def _days(table: Table, is_stock: "pd.Series[bool]") -> "pd.Series[pd.Timestamp] | pd.Timestamp":
    """Each row's date. A row that is no stock may lack one, and then takes its neighbour's."""
    if (dated := table.roles["date"]) is None:
        return _UNDATED
    rows = np.flatnonzero(is_stock | np.array(list(map(bool, table.texts(dated))))).tolist()
    return pd.Series(table.only(rows).dates(dated), rows).reindex(is_stock.index).ffill().bfill()


def _further_rows(tables: Sequence[Table], first: pd.DataFrame, scale: float) -> Iterator[pd.DataFrame]:
    """The rows to add from a fund's other tables, since it may list its bonds or cash separately.

    A table that repeats a stock, or takes the sum of the weights over 100%, is taken for a summary and
    skipped.
    """
    stocks, total, used = set(first["label"][first["why"] == ""]), first["weight"].sum(), []
    for table in tables:
        resolve_roles(table, {}, is_main=False)
        weights = np.nan_to_num(table.loose_numbers(table.roles["weight"], "%")) / scale
        rows = _classified(table).assign(line=table.lines, weight=weights, day=_UNDATED)
        if stocks.isdisjoint(rows["label"]) and total + weights.sum() <= 1.005:
            pairs = zip(rows["label"], table.rows, strict=True)
            rows["label"] = [label or next(filter(None, row)) for label, row in pairs]
            stocks.update(rows["label"][rows["why"] == ""])
            total += weights.sum()
            used.append(table)
            yield rows
    if used:
        used[0].context.use(used)


def _note_others(table: Table, rows: pd.DataFrame) -> None:
    """Record the rows that are no stocks. Raises InputError if too much weight has no symbol."""
    context, others = table.context, rows[rows["why"] != ""]
    for line, label, why, weight in others[["line", "label", "why", "weight"]].itertuples(index=False):
        if why == RowKind.TOTAL:
            context.skipped.append(SkippedRow(line, label, why))
        elif why == AssetType.CASH:
            context.count_as_cash(line, label, weight)
        elif label or not weight:
            context.leave_out(line, label, why, weight=weight)
    nameless = others[(others["why"] == _NO_SYMBOL) & (others["weight"] != 0)]
    is_too_much = nameless.groupby("day")["weight"].transform("sum").abs() > _MOST_WITHOUT_SYMBOLS
    for line in nameless["line"][is_too_much | (nameless["label"] == "")].head(1):
        raise InputError(f"{table.source}, line {line}: the symbol is missing; add it, or delete the row")


def _check_sums(table: Table, rows: pd.DataFrame, *, is_fund: bool) -> None:
    """Check that the weights sum to 100% in a fund's holdings, and in any file with a cash row or a total.

    Other target weights may sum to less, and the rest stays in cash.
    """
    total = max(rows.groupby("day")["weight"].sum(), key=lambda each: abs(each - 1))
    rest = "the rest stays in cash"
    if is_fund:
        if not sums_to(total, 1):
            advice = "If another column has the weights, --column weight=NAME names it"
            fate = f"; {rest}" if total < 1 else ""
            table.context.warn(table.line, f"the weights sum to {total:.2%}{fate}. {advice}")
        return
    with prefixed(f"{table.source}: "):
        for name in list(filter(CASH.fullmatch, rows["label"][rows["why"] == AssetType.CASH]))[:1]:
            check_sum_with_cash(total, name)
    last_sums = rows["weight"][::-1].cumsum()
    for extra in table.totals[-1:]:
        stated = table.number_in("".join(extra.cells[table.require("weight") :][:1]))
        if abs(stated) > 0 and not (sums_to(last_sums, stated) | sums_to(last_sums, stated / 100)).any():
            text = f"the total is not the {total:.2%} that the rows add up to"
            table.context.warn(extra.line, f"{text}; {rest}")
