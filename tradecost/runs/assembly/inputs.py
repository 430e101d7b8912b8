"""A run's target, members and alpha scores, from a file or from what Python has in memory."""

import re
from collections.abc import Mapping, Set
from pathlib import Path
from typing import Any

import pandas as pd

from tradecost.core import CASH, Spellings, checked_weights
from tradecost.data import FileOptions, Known, Reading, alpha_of, members_of, target_of, trading_days
from tradecost.errors import InputError, prefixed
from tradecost.runs.options import InMemory
from tradecost.strategies import WeightTable

_DATE = re.compile(r"\d{4}-\d\d")
_COLUMNS = {"ticker": "symbol"} | {
    name: name for name in ("date", "symbol", "weight", "sector", "market_cap", "beta", "alpha")
}


def target_from(
    source: Path | InMemory, options: FileOptions, known: Known
) -> Mapping[str, float] | pd.DataFrame:
    """Weights by symbol, or a DataFrame of them by date. Either is without an entry for cash."""
    if isinstance(source, Path):
        return target_of(Reading(source, options, known))
    with prefixed("target: "):
        weights = _by_symbol(source.data) if isinstance(source.data, pd.DataFrame) else source.data
        names = {name for name, _ in weights.items() if isinstance(name, str)}
        # CASH and USD are tickers too, and a run that has their prices means those.
        priced = Spellings(known.stocks)
        stocks = {name for name in names if priced.find(name) or not CASH.fullmatch(name)}
        if isinstance(weights, pd.DataFrame):
            return _dated(weights, stocks)
        checked = checked_weights(weights, {s for s in names if Spellings(known.futures).find(s)}, stocks)
        return {symbol: weight for symbol, weight in checked.items() if symbol in stocks}


def table_from(name: str, source: Path | InMemory, options: FileOptions, known: Known) -> pd.DataFrame:
    """The `members` or the `alpha`, with a row a symbol and date."""
    if isinstance(source, Path):
        return (members_of if name == "members" else alpha_of)(Reading(source, options, known))
    if isinstance(table := source.data, pd.DataFrame):
        table = _with_usual_names(table if isinstance(table.index, pd.RangeIndex) else table.reset_index())
        return table if "symbol" in table else table.rename(columns={"index": "symbol"})
    if name == "members":
        raise InputError("members must be a file, or a DataFrame of symbol, weight, sector and market_cap")
    return pd.DataFrame(list(table.items()), columns=["symbol", "alpha"])


def _by_symbol(table: pd.DataFrame) -> Any:
    """A Series by symbol, or a column a symbol and a row a date, from any of the layouts of a target file."""
    named = _with_usual_names(table)
    if {"symbol", "weight"} <= set(named.columns):
        if "date" not in named and not isinstance(named.index, pd.DatetimeIndex):
            return named.set_index("symbol")["weight"]
        rows = named.assign(date=trading_days(named.get("date", named.index), "weight")).reset_index(
            drop=True
        )
        for row in rows[rows.duplicated(["date", "symbol"])].head(1).itertuples():
            raise InputError(f"{row.symbol} has more than one weight on {row.date:%Y-%m-%d}")
        return rows.set_index(["date", "symbol"])["weight"].unstack(fill_value=0.0)
    if list(named.columns).count("date") == 1:
        return table.set_index(table.columns[list(named.columns).index("date")])
    is_dated = any(_DATE.match(str(label)) for label in table.index)
    return table.iloc[:, 0] if table.shape[1] == 1 and not is_dated else table


def _dated(weights: pd.DataFrame, stocks: Set[str]) -> pd.DataFrame:
    table = WeightTable(weights, stocks)
    rows = pd.DataFrame(
        list(map(dict, table.rows)), pd.DatetimeIndex(table.dates), sorted(stocks), dtype=float
    )
    return rows.fillna(0.0)


def _with_usual_names(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=lambda name: _COLUMNS.get(str(name).strip().lower().replace(" ", "_"), name))
