"""`Prices`: a checked table of daily prices, with splits and dividends where they are known."""

from copy import copy
from datetime import date

import numpy as np
import pandas as pd

from tradecost.core import Floats, trading_day
from tradecost.data.events import SymbolCloses, on_bars
from tradecost.data.feeds.clocks import trading_days
from tradecost.data.jumps import warn_of_units
from tradecost.data.splits import ratio_in
from tradecost.errors import InputError


class Prices:
    """Daily prices for a backtest. Each table has a row for each date and a column for each symbol.

    NaN means that a symbol has no bar. Splits and dividends that are not given are worked out from `close`
    and `traded`.

    Args:
        close: Closes that are adjusted for splits and dividends.
        open: Adjusted opens. Where one is missing, the close stands in for it.
        volume: The shares that the market traded.
        traded: What a share really cost at each close. With these, a backtest trades real shares and books
            the splits and dividends.
        splits: New shares for one old share on the ex-date, as a number or as text such as `2:1`.
        dividends: The cash for one share on the ex-date, after any split of that day.

    Raises:
        InputError: If a price is not positive, a date has two different rows, or the splits and dividends
            contradict the closes.
    """

    def __init__(
        self,
        close: pd.DataFrame,
        *,
        open: pd.DataFrame | None = None,
        volume: pd.DataFrame | None = None,
        traded: pd.DataFrame | None = None,
        splits: pd.DataFrame | None = None,
        dividends: pd.DataFrame | None = None,
    ) -> None:
        self.close = _checked(close, "price").dropna(how="all").dropna(how="all", axis="columns")
        if self.close.empty:
            raise InputError("there are no prices")
        self.open = self.close
        if open is not None:
            opens = _checked(open, "open").reindex(index=self.close.index, columns=self.close.columns)
            self.open = opens.where(opens.notna() & self.close.notna(), self.close)
        self.volume = None if volume is None else by_date(volume, "volume").reindex_like(self.close)
        """The shares that the market traded on each day, or None if that is not known."""
        self.traded: pd.DataFrame | None = None
        """What a share cost at each close, for the symbols of which that is known."""
        self.splits: pd.DataFrame | None = None
        """New shares for one old share on each ex-date, and 1 on other days. None if no traded prices were
        given.
        """
        self.dividends: pd.DataFrame | None = None
        """The dividend per share on each ex-date, after any split of that day. None if no traded prices were
        given.
        """
        self._unlisted_splits: frozenset[str] = frozenset()
        """The symbols whose supposedly unadjusted closes may be split-adjusted, since their file lists no
        splits.
        """
        if traded is not None:
            self._keep(*_traded_with_events(self.close, traded, splits, dividends))
        elif splits is not None or dividends is not None:
            raise InputError("splits and dividends need the traded prices too")
        warn_of_units(self.close, self.open)

    @property
    def symbols(self) -> list[str]:
        """The symbols that have prices, sorted."""
        return list(self.close.columns)

    def until(self, end: date) -> "Prices":
        """The prices up to a date.

        Args:
            end: The last date to keep.

        Raises:
            InputError: If the prices begin after `end`.
        """
        if (end := trading_day(end, "end")) < (first := self.close.index[0].date()):
            raise InputError(f"end is {end}, but the prices begin on {first}")
        prices = self.adjusted()
        prices.close = self.close.loc[: pd.Timestamp(end)].dropna(how="all", axis="columns")
        prices.open = self.open.reindex_like(prices.close)
        prices.volume = None if self.volume is None else self.volume.reindex_like(prices.close)
        if self.traded is not None and self.splits is not None and self.dividends is not None:
            prices._keep(self.traded, self.splits, self.dividends)
        return prices

    def adjusted(self) -> "Prices":
        """A copy without traded prices, splits and dividends.

        A backtest of the copy trades at the adjusted prices.
        """
        prices = copy(self)  # Copying avoids repeating the constructor's price checks and warnings.
        prices.traded = prices.splits = prices.dividends = None
        return prices

    def _keep(self, traded: pd.DataFrame, splits: pd.DataFrame, dividends: pd.DataFrame) -> None:
        if symbols := [symbol for symbol in traded.columns if symbol in self.close.columns]:
            tables = (table.loc[self.close.index, symbols] for table in (traded, splits, dividends))
            self.traded, self.splits, self.dividends = tables


def by_date(table: pd.DataFrame, noun: str) -> pd.DataFrame:
    """A checked copy of `table` in floats, with sorted symbols and sorted dates that have no time or zone."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"expected a DataFrame of {noun}s, not {type(table).__name__}")
    dates = trading_days(table.index, noun)
    if not all(isinstance(symbol, str) for symbol in table.columns):
        raise InputError(f"each column of {noun}s must be named by a symbol")
    if table.columns.has_duplicates:
        repeated = table.columns[table.columns.duplicated()][0]
        raise InputError(f"{repeated} has more than one column of {noun}s")
    try:
        values = _floats(table)
    except (TypeError, ValueError) as error:
        raise InputError(f"each {noun} must be a number: {error}") from None
    order = table.columns.argsort()  # Sorting the columns here avoids a second copy of the table.
    own = pd.DataFrame(values.T[order].T, dates, list(table.columns[order]), copy=False)
    return _without_repeats(own, noun).sort_index()


def _floats(table: pd.DataFrame) -> Floats:
    """The table as floats, with NaN for NA.

    Numeric columns are converted without `na_value`, which pandas 2.2 refuses for integers.
    """
    if all(isinstance(kind, np.dtype) and kind.kind in "fiu" for kind in set(table.dtypes)):
        return table.to_numpy(dtype=float)
    return table.to_numpy(dtype=object, na_value=np.nan).astype(float)


def _without_repeats(table: pd.DataFrame, noun: str) -> pd.DataFrame:
    """Drop a row that repeats, as overlapping downloads produce.

    Two different rows for one date are refused.
    """
    if table.index.has_duplicates:
        table = table[~table.reset_index(allow_duplicates=True).duplicated().to_numpy()]
        for day in table.index[table.index.duplicated()][:1]:
            raise InputError(f"{day:%Y-%m-%d} has more than one row of {noun}s")
    return table


def _checked(table: pd.DataFrame, noun: str) -> pd.DataFrame:
    table = by_date(table, noun)
    values = table.to_numpy()
    for row, column in np.argwhere((values <= 0) | np.isinf(values))[:1]:
        raise bad_price(table.columns[column], table.index[row].date(), values[row, column], noun)
    return table


def checked_events(table: pd.DataFrame, noun: str) -> pd.DataFrame:
    """Check a table of splits, which must be positive, or of payments, which may be 0. NaN means no event."""
    if noun == "split":
        return _checked(_with_ratios_read(table), noun)
    table = by_date(table, noun)
    values = table.to_numpy()
    for row, column in np.argwhere((values < 0) | np.isinf(values))[:1]:
        place = f"{table.columns[column]} on {table.index[row]:%Y-%m-%d}"
        raise InputError(f"the {noun} of {place} must be 0 or a positive number, not {values[row, column]:g}")
    return table


def _with_ratios_read(splits: pd.DataFrame) -> pd.DataFrame:
    """The table of splits, with each text such as `2:1` replaced by its number."""
    if not isinstance(splits, pd.DataFrame) or all(map(pd.api.types.is_numeric_dtype, splits.dtypes)):
        return splits
    return splits.map(lambda cell: ratio_in(cell) or cell or np.nan if isinstance(cell, str) else cell)


def _traded_with_events(
    close: pd.DataFrame, traded: pd.DataFrame, splits: pd.DataFrame | None, dividends: pd.DataFrame | None
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    traded = _checked(traded, "traded price").dropna(how="all", axis="columns")
    for symbol in traded.columns.difference(close.columns):
        raise InputError(f"{symbol} has traded prices, but no adjusted ones")
    traded = traded.reindex(close.index).where(close[traded.columns].notna())
    for unmatched in traded.columns[traded.isna().all()]:
        raise InputError(f"{unmatched} has no date with both a traded price and an adjusted one")
    stated = _stated(splits, "split", 1, traded), _stated(dividends, "dividend", 0, traded)
    days = close.index.union(stated[0].index).union(stated[1].index)
    rows = days.get_indexer(close.index)
    all_splits = stated[0].reindex(index=days, columns=traded.columns).fillna(1).to_numpy()
    all_dividends = stated[1].reindex(index=days, columns=traded.columns).fillna(0).to_numpy()
    adjusted, cost = close[traded.columns].to_numpy(), traded.to_numpy()
    found_splits, found_dividends = np.ones(cost.shape), np.zeros(cost.shape)
    for at, symbol in enumerate(traded.columns):
        bars, has_bar = np.flatnonzero(cost[:, at] > 0), np.zeros(len(days), dtype=bool)
        has_bar[rows[bars]] = True
        own = on_bars(has_bar, all_splits[:, at], all_dividends[:, at])
        closes = SymbolCloses(symbol, pd.DatetimeIndex(close.index[bars]), adjusted[bars, at], cost[bars, at])
        found_splits[bars, at], found_dividends[bars, at] = closes.events(
            *(events if symbol in table else None for events, table in zip(own, stated, strict=True))
        )
    # Fill a missing traded price with the adjusted close times the previous bar's traded / adjusted ratio.
    filled = traded.fillna((traded / adjusted).ffill().bfill() * adjusted)
    axes = traded.index, traded.columns
    return filled, pd.DataFrame(found_splits, *axes), pd.DataFrame(found_dividends, *axes)


def _stated(events: pd.DataFrame | None, noun: str, none: float, traded: pd.DataFrame) -> pd.DataFrame:
    """The columns of a table of splits or dividends that are not empty."""
    if events is None:
        return traded.iloc[:, :0]
    events = checked_events(events, noun).dropna(how="all", axis="columns")
    for symbol in events.columns.difference(traded.columns):
        if (events[symbol].dropna() != none).any():
            raise InputError(f"{symbol} has {noun}s, but no traded prices")
    return events


def bad_price(symbol: str, day: date, price: float, noun: str) -> InputError:
    """The error for a price that is not a positive number. `noun` names it, such as "price" or "open"."""
    return InputError(f"the {noun} of {symbol} on {day} must be a positive number, not {price:g}")
