"""Price, holdings and target files."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from os import PathLike

import numpy as np
import pandas as pd

from tradecost.data.prices import Prices
from tradecost.data.table import Table, read_table
from tradecost.errors import InputError
from tradecost.optim.portfolio import checked_weights
from tradecost.optim.values import Floats

_SYMBOL = ("symbol", "ticker")


@dataclass(frozen=True)
class Holdings:
    """A holdings file: shares, and the prices that it gives."""

    shares: dict[str, float]
    prices: dict[str, float]


def read_prices(path: str | PathLike[str]) -> Prices:
    """Read `Date` and a column a symbol, or a row a symbol and day. An empty cell means no bar."""
    table = read_table(path)
    if table.find(*_SYMBOL) is not None:
        close, opens, volume = _bars(table)
    elif table.find("close") is not None:
        raise InputError(f"{path} has a Close column but no Symbol column to say whose prices they are")
    else:
        close, opens, volume = _wide(table, "price", optional=True), None, None
    with _naming(path):
        return Prices(close, open=opens, volume=volume)


def read_holdings(path: str | PathLike[str]) -> Holdings:
    """Read `symbol,shares[,price]`, adding up the rows of one symbol."""
    table = read_table(path)
    symbols = table.symbols(table.require(*_SYMBOL))
    counts = table.numbers(table.require("shares"), "share count", symbols)
    holdings = Holdings({}, {})
    for symbol, count in zip(symbols, counts.tolist(), strict=True):
        holdings.shares[symbol] = holdings.shares.get(symbol, 0.0) + count
    if (column := table.find("price")) is not None:
        for row, price in enumerate(table.numbers(column, "price", symbols, optional=True).tolist()):
            if not np.isnan(price) and holdings.prices.setdefault(symbols[row], price) != price:
                raise table.error(row, f"{symbols[row]} has two different prices")
    return holdings


def read_target(path: str | PathLike[str]) -> Mapping[str, float] | pd.DataFrame:
    """Read `symbol,weight`; or dated weights, as `date,symbol,weight` or `Date` and a column a symbol."""
    table = read_table(path)
    if not table.rows:
        raise InputError(f"{path} has no weights")
    dated = table.find("date")
    if dated is not None and table.find(*_SYMBOL) is None:
        return _wide(table, "weight", optional=False)
    symbols = table.symbols(table.require(*_SYMBOL))
    weights = table.numbers(table.require("weight"), "weight", symbols)
    if dated is not None:
        return _pivot(table, table.dates(dated), symbols, weights).fillna(0.0)
    with _naming(path):
        return checked_weights(pd.Series(weights, index=symbols))


def _wide(table: Table, noun: str, *, optional: bool) -> pd.DataFrame:
    dated = table.require("date")
    dates = pd.DatetimeIndex(table.dates(dated))
    columns = [column for column in range(len(table.header)) if column != dated]
    symbols = [table.header[column] for column in columns]
    if "" in symbols:
        raise InputError(f"{table.source} has a column without a symbol")
    values = [table.numbers(column, noun, table.header[column], optional=optional) for column in columns]
    return pd.DataFrame(np.reshape(values, (len(symbols), len(dates))).T, index=dates, columns=symbols)


def _bars(table: Table) -> tuple[pd.DataFrame, pd.DataFrame | None, pd.DataFrame | None]:
    """The adjusted closes, and the opens adjusted to match."""
    dates, symbols = table.dates(table.require("date")), table.symbols(table.require(*_SYMBOL))

    def field(*names: str) -> pd.DataFrame:
        return _pivot(
            table, dates, symbols, table.numbers(table.require(*names), "price", symbols, optional=True)
        )

    close = field("adj close", "close")
    volume = None if table.find("volume") is None else field("volume")
    if table.find("open") is None or table.find("close") is None:
        return close, None, volume
    return close, field("open") * (close / field("close")), volume


def _pivot(table: Table, dates: list[date], symbols: list[str], values: Floats) -> pd.DataFrame:
    keys = pd.MultiIndex.from_arrays([pd.DatetimeIndex(dates), symbols])
    if keys.has_duplicates:
        row = int(keys.duplicated().argmax())
        raise table.error(row, f"{symbols[row]} already has a row on {dates[row]}")
    return pd.Series(values, index=keys).unstack()


@contextmanager
def _naming(path: str | PathLike[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
