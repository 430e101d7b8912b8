"""Turning `Prices` into Backtrader feeds that load and advance much faster than `PandasData`."""

import math
from array import array
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import compress
from typing import Any

import backtrader as bt
import numpy as np
import pandas as pd

from tradecost.core import Floats, Mask
from tradecost.data.feeds.clocks import ORDINAL_OF_1970
from tradecost.data.feeds.traded_prices import traded_bars
from tradecost.data.prices import Prices

_num2date = lru_cache(maxsize=16)(bt.num2date)  # Cached, as all of a bar's orders share one time.


class _Steps:
    __slots__ = ("count",)

    def __init__(self) -> None:
        self.count = 0


class _SteppingLine(bt.LineBuffer):
    """A Backtrader line, such as a feed's closes, that shares a bar counter with the feed's other lines.

    Adding 1 to the counter advances the whole feed, which is faster than advancing each line.
    """

    steps: _Steps
    own_index: int
    own_length: int

    def __getitem__(self, ago: int) -> float:
        value: float = self.array[self.own_index + self.steps.count + ago]
        return value

    def datetime(self, ago: int = 0, tz: Any = None, naive: bool = True) -> Any:
        return super().datetime(ago, tz, naive) if tz or self._tz else _num2date(self[ago])

    @property
    def _idx(self) -> int:
        return self.own_index + self.steps.count

    @_idx.setter
    def _idx(self, index: int) -> None:
        self.own_index = index - self.steps.count

    @property
    def lencount(self) -> int:
        return self.own_length + self.steps.count

    @lencount.setter
    def lencount(self, length: int) -> None:
        self.own_length = length - self.steps.count


class BulkData(bt.feeds.PandasData):
    """A `PandasData` feed that loads whole columns at once, and advances with little work.

    It takes the same parameters, such as `dataname`. With filters, date limits, a time zone, a date column or
    no preloading, it behaves as plain `PandasData`. It does not update the `tick_` attributes, which only
    replayed and live feeds need.
    """

    columns: dict[str, Floats] | None = None
    """The feed's times, opens and closes as arrays, or None if Backtrader loaded the bars one by one."""
    _lacks_volume = False
    """True if it is known that no bar of this feed has a volume."""

    def start(self) -> None:
        """Prepare the feed for a run, dropping any earlier run's cached prices. Backtrader calls this."""
        super().start()
        self.columns, self._lacks_volume = None, False
        _make_volume_plottable(self)

    def clone(self, **kwargs: Any) -> Any:
        """A copy of this feed for resampling or replaying, as in Backtrader.

        Args:
            **kwargs: Feed parameters for the copy, passed on to Backtrader's `clone`.
        """
        _make_volume_plottable(copy := super().clone(**kwargs))
        return copy

    def preload(self) -> None:
        """Load all of the DataFrame's bars at once.

        A feed with filters, date limits, a time zone or the like is loaded bar by bar, as in Backtrader.
        """
        if (columns := self._bulk_columns()) is None:
            super().preload()
            return
        for name, values in columns.items():
            getattr(self.lines, name).array = array("d", values.tobytes())
        self.columns = {name: np.array(columns[name]) for name in ("datetime", "open", "close")}
        self._lacks_volume = bool(np.isnan(columns["volume"]).all())
        # Backtrader resolves `feed.close` only after a failed attribute lookup, which is slow, so store the
        # lines.
        self.__dict__.update({name: getattr(self, name) for name in columns})
        self._steps, self._times = _Steps(), self.lines.datetime
        for line in self.lines.lines:
            line.__class__, line.steps = _SteppingLine, self._steps
        self._idx = len(self.p.dataname) - 1
        self._tick_nullify()
        self.home()

    def __len__(self) -> int:
        length: int = self._times.own_length + self._steps.count if self.columns else len(self.lines)
        return length

    def advance_peek(self) -> Any:
        """The time of the next bar as a `bt.date2num` number, or infinity after the last bar."""
        if not self.columns:
            return super().advance_peek()
        try:
            return self._times.array[self._times.own_length + self._steps.count]
        except IndexError:
            return math.inf

    def advance(self, size: int = 1, datamaster: Any = None, ticks: bool = True) -> None:
        """Move the feed forward. Backtrader calls this.

        Args:
            size: The number of bars to move by.
            datamaster: Another feed whose time this one must not pass, or None.
            ticks: Whether to update the `tick_` attributes. Ignored if the bars were loaded in bulk and there
                is no `datamaster`.
        """
        if self.columns and datamaster is None:
            self._steps.count += size
        else:
            super().advance(size, datamaster, ticks)

    def _bulk_columns(self) -> dict[str, Floats] | None:
        table, params, clock = self.p.dataname, self.p, self.lines.datetime
        limited = any(option is not None for option in (params.fromdate, params.todate, params.tzinput))
        if limited or self._filters or clock.extension or clock.useislice or params.datetime is not None:
            return None
        index = table.index
        if not isinstance(index, pd.DatetimeIndex) or index.tz is not None or index.hasnans:
            return None
        if not all(isinstance(kind, np.dtype) and kind.kind in "fiu" for kind in table.dtypes):
            return None
        days = index.to_numpy().astype("datetime64[D]")
        if (days == index.to_numpy()).all():
            times = days.astype(float) + ORDINAL_OF_1970
        else:
            times = np.array([bt.date2num(stamp) for stamp in index.to_pydatetime()])
        values, missing = table.to_numpy(dtype=float), np.full(len(table), np.nan)
        sources = {name: self._colmapping[name] for name in self.getlinealiases()}
        columns = {name: missing if at is None else values[:, at] for name, at in sources.items()}
        return columns | {"datetime": times}


def _make_volume_plottable(feed: Any) -> None:
    """Plot a missing volume as 0, because Backtrader's plot crashes on NaN.

    The line itself keeps NaN, since a volume of 0 would mean that nothing traded.
    """
    feed.lines.volume.plotrange = partial(_range_without_nan, feed.lines.volume)


def _range_without_nan(line: bt.LineBuffer, start: int, end: int) -> list[float]:
    return [0.0 if math.isnan(value) else value for value in bt.LineBuffer.plotrange(line, start, end)]


def step_together(feeds: Sequence[Any]) -> Iterator[float] | None:
    """An iterator that advances all feeds to each bar time in turn, and yields that time.

    None unless every feed is a plain `BulkData` that was loaded in bulk and has rising times.
    """
    if not (feeds and all(type(feed) is BulkData and feed.columns for feed in feeds)):
        return None
    own_times = [feed.columns["datetime"] for feed in feeds]
    if not all((np.diff(each) > 0).all() for each in own_times):
        return None
    times = np.unique(np.concatenate(own_times))
    has_bar = np.zeros((len(times), len(feeds)), dtype=bool)
    for column, each in enumerate(own_times):
        has_bar[np.searchsorted(times, each), column] = True
    return _stepped([feed._steps for feed in feeds], times, has_bar)


def _stepped(feeds: list[_Steps], times: Floats, has_bar: Mask) -> Iterator[float]:
    for time, row in zip(times.tolist(), has_bar, strict=True):
        for steps in compress(feeds, row.tolist()):
            steps.count += 1
        yield time


def add_feeds(cerebro: bt.Cerebro, prices: Prices | pd.DataFrame) -> None:
    """Add one feed for each symbol to a Cerebro, named after the symbol.

    The feeds' lines are adjusted prices. A `SimulatedBroker` also finds the traded prices, where there are
    any.

    Args:
        cerebro: The Cerebro to add them to.
        prices: `Prices`, or a DataFrame of closes with a row for each date and a column for each symbol.

    Raises:
        InputError: If a DataFrame is not a valid table of prices.
    """
    prices = prices if isinstance(prices, Prices) else Prices(prices)
    closes, opens = prices.close.to_numpy(), prices.open.to_numpy()
    volumes = np.full(closes.shape, np.nan) if prices.volume is None else prices.volume.to_numpy()
    names = pd.Index(["open", "high", "low", "close", "volume"])
    for column, symbol in enumerate(prices.symbols):
        listed = ~np.isnan(closes[:, column])
        first, last, volume = (values[listed, column] for values in (opens, closes, volumes))
        bars = np.column_stack([first, np.maximum(first, last), np.minimum(first, last), last, volume])
        dates = prices.close.index if listed.all() else prices.close.index[listed]
        feed = BulkData(dataname=pd.DataFrame(bars, dates, names, copy=False))
        feed._traded_bars = traded_bars(prices, symbol)
        feed._has_unlisted_splits = symbol in prices._unlisted_splits
        cerebro.adddata(feed, name=symbol)
