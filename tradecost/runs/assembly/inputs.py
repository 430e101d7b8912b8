"""Loading target weights, index members and alpha scores, from a file or from a mapping or DataFrame."""

import re
from collections.abc import Iterable, Mapping, Set
from pathlib import Path
from typing import Any

import pandas as pd

from tradecost import data
from tradecost.core import CASH, Spellings, checked_weights
from tradecost.data import FileOptions, KnownSymbols, ReadContext, trading_days
from tradecost.errors import InputError, prefixed
from tradecost.runs.options import InMemory
from tradecost.strategies import WeightTable

_DATE = re.compile(r"\d{4}-\d\d")
_COLUMNS = {"ticker": "symbol", "weights": "weight", "target": "weight", "allocation": "weight"} | {
    name: name for name in ("date", "symbol", "weight", "sector", "market_cap", "beta", "alpha")
}


def target_from(
    source: Path | InMemory, options: FileOptions, known: KnownSymbols
) -> Mapping[str, float] | pd.DataFrame:
    """Load the target: fixed weights by symbol, or a DataFrame of weights by date. Cash is left out."""
    if isinstance(source, Path):
        return data.target_of(ReadContext(source, options, known))
    with prefixed("target: "):
        weights = _by_symbol(source.data)
        names = {name for name, _ in weights.items() if isinstance(name, str)}
        # CASH and USD are also tickers. They count as stocks if the run has prices for them.
        priced, futures = Spellings(known.stocks), Spellings(known.futures)
        stocks = {name for name in names if priced.find(name) or not CASH.fullmatch(name)}
        if isinstance(weights, pd.DataFrame):
            return _dated(weights, stocks)
        checked = checked_weights(weights, set(filter(futures.find, names)), stocks)
        return {symbol: weight for symbol, weight in checked.items() if symbol in stocks}


def table_from(name: str, source: Path | InMemory, options: FileOptions, known: KnownSymbols) -> pd.DataFrame:
    """Load an index's members (`--members`) or alpha scores (`--alpha`), with a row per symbol and date."""
    if isinstance(source, Path):
        return (data.members_of if name == "members" else data.alpha_of)(ReadContext(source, options, known))
    if isinstance(table := source.data, pd.DataFrame):
        table = _with_usual_names(table)
        # A DataFrame's index may hold the symbols, the dates or both, so a level's values decide which it is.
        for labels in map(table.index.get_level_values, range(table.index.nlevels)):
            role = "date" if _are_dates(labels) else "symbol" if labels.inferred_type == "string" else None
            if role and role not in table:
                table = table.assign(**{role: labels})
        return table.reset_index(drop=True)
    if name == "members":
        raise InputError("members must be a file, or a DataFrame of symbol, weight, sector and market_cap")
    return pd.DataFrame(list(table.items()), columns=["symbol", "alpha"])


def _by_symbol(given: Any) -> Any:
    """Reshape weights in any accepted layout to a mapping by symbol, or a DataFrame of dates by symbols."""
    if isinstance(given, pd.DataFrame):
        return _from_table(given)
    if isinstance(given, pd.Series):
        return _from_pairs(list(given.items())) if given.index.nlevels == 2 else given
    if given and all(hasattr(inner, "items") for inner in given.values()):
        return _from_pairs([((key, other), w) for key, inner in given.items() for other, w in inner.items()])
    return given


def _from_table(table: pd.DataFrame) -> Any:
    named = _with_usual_names(table)
    if named.columns.has_duplicates:
        raise InputError(f"there is more than one column for {named.columns[named.columns.duplicated()][0]}")
    if {"symbol", "weight"} <= set(named.columns):
        if "date" in named or _are_dates(named.index):
            return _wide(named.get("date", named.index), named["symbol"], named["weight"])
        return named.set_index("symbol")["weight"]
    if "date" in named:
        return table.set_index(table.columns[list(named.columns).index("date")])
    if table.index.nlevels == 1 and _are_dates(table.index):
        return table
    if "weight" in named:
        return _by_symbol(named["weight"])
    if len(table) == 1 and not isinstance(table.index[0], str):
        return table.iloc[0]
    if table.shape[1] == 1:
        return _by_symbol(table.iloc[:, 0])
    raise InputError("a DataFrame needs the columns symbol and weight, or a row a date and a column a symbol")


def _from_pairs(pairs: list[tuple[Any, Any]]) -> pd.DataFrame:
    """A DataFrame of dates by symbols, from weights keyed by (date, symbol) or by (symbol, date)."""
    first, second = ([key[at] for key, _ in pairs] for at in (0, 1))
    dates, symbols = (first, second) if _are_dates(first) else (second, first)
    return _wide(dates, symbols, [weight for _, weight in pairs])


def _wide(dates: Any, symbols: Any, weights: Any) -> pd.DataFrame:
    """Pivot weights to a DataFrame of dates by symbols. A symbol missing from a date gets a weight of 0."""
    keys = pd.MultiIndex.from_arrays([trading_days(dates, "weight"), list(symbols)])
    for day, symbol in keys[keys.duplicated()][:1]:
        raise InputError(f"{symbol} has more than one weight on {day:%Y-%m-%d}")
    column = pd.Series(list(weights), keys)
    # Keep a date without any weight as NaN, not zeros. `WeightTable` skips such dates only at the start.
    return column.unstack(fill_value=0).where(column.notna().groupby(level=0).any(), axis=0)


def _are_dates(labels: Iterable[object]) -> bool:
    return any(_DATE.match(str(label)) for label in labels)


def _dated(weights: pd.DataFrame, stocks: Set[str]) -> pd.DataFrame:
    table = WeightTable(weights, stocks)
    rows = [dict(row) for row in table.rows]
    return pd.DataFrame(rows, pd.DatetimeIndex(table.dates), sorted(stocks), dtype=float).fillna(0.0)


def _with_usual_names(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=lambda name: _COLUMNS.get(str(name).strip().lower().replace(" ", "_"), name))
