"""All feeds' closes in one array of times by symbols, which is much faster to read than the feeds' lines."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from tradecost.core import Floats
from tradecost.data.feeds.spacing import LONGEST_GAP, longest_gaps


class Panel:
    """Prices by time and symbol.

    Each row uses only the bars up to its own time, so it holds no future price.
    """

    def __init__(self, feeds: Sequence[Any]) -> None:
        self.times: Floats = np.unique(np.concatenate([feed.columns["datetime"] for feed in feeds]))
        closes = np.full((len(self.times), len(feeds)), np.nan)
        has_bar = np.zeros(closes.shape, dtype=bool)
        for column, feed in enumerate(feeds):
            rows = np.searchsorted(self.times, feed.columns["datetime"])
            closes[rows, column], has_bar[rows, column] = feed.columns["close"], True
        # Pick a few feeds that between them cover every bar time. Only they are asked for the current time.
        self.clocks = [feeds[column] for column in np.unique((has_bar * has_bar.sum(axis=0)).argmax(axis=1))]
        latest = np.maximum.accumulate(np.where(np.isnan(closes), 0, np.arange(len(closes))[:, None]))
        days = np.floor(self.times)
        self.prices: Floats = np.take_along_axis(closes, latest, axis=0)
        self.ages: Floats = np.where(np.isnan(self.prices), np.inf, days[:, None] - days[latest])
        self.closes: Floats = np.where(self.ages <= LONGEST_GAP, self.prices, np.nan)
        has_long_gap = ((self.ages > LONGEST_GAP) & (self.ages < np.inf)).any(axis=0)
        for column in np.flatnonzero(has_long_gap).tolist():
            own_days = feeds[column].columns["datetime"]
            allowed = longest_gaps(own_days)[has_bar[:, column].cumsum() - 1]
            self.closes[:, column] = np.where(self.ages[:, column] <= allowed, self.prices[:, column], np.nan)
        self.rows = {time: row for row, time in enumerate(self.times.tolist())}
        for table in (self.prices, self.ages, self.closes):
            table.flags.writeable = False

    @classmethod
    def of(cls, feeds: Sequence[Any]) -> Self | None:
        """Build one price table from all feeds, or return None unless all are preloaded `BulkData` feeds with
        valid prices and no times of day.
        """
        loaded = [vars(feed).get("columns") for feed in feeds]
        is_clean = loaded and all(columns and _is_clean(columns) for columns in loaded)
        return cls(feeds) if is_clean else None


def _is_clean(columns: dict[str, Floats]) -> bool:
    times, close = columns["datetime"], columns["close"]
    opens_are_good = not ((columns["open"] < 0) | np.isinf(columns["open"])).any()
    daily = len(times) > 0 and (times % 1 == 0).all() and (np.diff(times) > 0).all()
    return bool(daily and opens_are_good and ((close > 0) & np.isfinite(close)).all())
