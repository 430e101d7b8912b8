"""Unadjusted share prices, splits and dividends, kept beside Backtrader feeds whose lines hold adjusted
prices.
"""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from tradecost.data.prices import Prices


class SplitAndDividend(NamedTuple):
    """The split and the dividend of one symbol on one ex-date."""

    date: date
    symbol: str
    split: float
    """New shares for one old share, or 1 if there is no split."""
    dividend: float
    """The cash dividend per share. If there is a split on the same day, it is per new share."""


class TradedPrices:
    """The traded prices and corporate actions of the feeds that have them.

    Days must be asked for in order.
    """

    def __init__(self, feeds: Mapping[str, Any]) -> None:
        given = {symbol: vars(feed).get("_traded_bars") for symbol, feed in feeds.items()}
        bars = {symbol: own for symbol, own in given.items() if own is not None}
        self.symbols = list(bars)
        self._actions = deque(sorted(action for symbol in bars for action in _actions(symbol, bars[symbol])))
        if bars:
            # Days before a symbol's first bar get that bar's prices, so that a position which the user put in
            # the broker beforehand can be valued.
            table = pd.concat(bars, axis=1, sort=True).ffill().bfill()
            self._days = [day.toordinal() for day in pd.DatetimeIndex(table.index).date]
            self._closes = table.xs("close", axis=1, level=1).to_numpy()
            self._factors = table.xs("factor", axis=1, level=1).to_numpy()

    def on(self, day: date) -> tuple[dict[str, float], dict[str, float]]:
        """Two dicts by symbol for a day: the latest unadjusted close, and that close divided by the adjusted
        one.

        The second is 2 before a 2-for-1 split: one real share then equals two shares at the adjusted price.
        """
        if not self.symbols:
            return {}, {}
        row = max(bisect_right(self._days, day.toordinal()) - 1, 0)
        closes, factors = self._closes[row].tolist(), self._factors[row].tolist()
        return dict(zip(self.symbols, closes, strict=True)), dict(zip(self.symbols, factors, strict=True))

    def take_due(self, day: date) -> Iterator[SplitAndDividend]:
        """Yield the splits and dividends with an ex-date up to `day`, oldest first and each only once."""
        while self._actions and self._actions[0].date <= day:
            yield self._actions.popleft()


def traded_bars(prices: Prices, symbol: str) -> pd.DataFrame | None:
    """One symbol's traded closes, adjustment factors, splits and dividends by date, or None if it
    has none.
    """
    if prices.traded is None or prices.splits is None or prices.dividends is None:
        return None
    if symbol not in prices.traded:
        return None
    close = prices.traded[symbol]
    events = {"split": prices.splits[symbol], "dividend": prices.dividends[symbol]}
    return pd.DataFrame({"close": close, "factor": close / prices.close[symbol], **events}).dropna()


def _actions(symbol: str, bars: pd.DataFrame) -> Iterator[SplitAndDividend]:
    # Nobody held the symbol before its first bar, so skip that bar's dividend or split.
    later = bars.iloc[1:]
    found = later[(later["split"] != 1) | (later["dividend"] != 0)]
    for stamp, split, dividend in zip(found.index, found["split"], found["dividend"], strict=True):
        yield SplitAndDividend(stamp.date(), symbol, split, dividend)
