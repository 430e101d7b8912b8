"""Finding the trading day of a bar.

Backtrader converts times to UTC, which can move a bar to another date.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any, Self

import backtrader as bt
import numpy as np
import pandas as pd

from tradecost.core import are_previous_evenings
from tradecost.errors import InputError

ORDINAL_OF_1970 = 719_163

_SECONDS_A_DAY = 86_400
_HALF_A_DAY = timedelta(hours=12)
# Backtrader puts a daily bar without a time in the last minute of its day.
_LAST_MINUTE = 1 - 60 / _SECONDS_A_DAY
_ALL_DAYS = range(date(1800, 1, 1).toordinal(), date(2200, 1, 1).toordinal())
_STAMP_SESSION_ENDS = (bt.feeds.GenericCSVData, bt.feeds.YahooFinanceCSVData, bt.feeds.BacktraderCSVData)


def trading_days(stamps: Any, noun: str) -> pd.DatetimeIndex:
    """The trading day of each timestamp in an index or a column: its date in its own time zone.

    Raises InputError if a value is not a date. `noun`, such as "price", names the table in that message.
    """
    index = pd.Index(stamps)
    # `read_csv` leaves dates as text. Only the ISO form is accepted, since 01/02/2020 could be read two ways.
    if index.inferred_type == "string":
        index = pd.to_datetime(index, format="%Y-%m-%d", errors="coerce")
    if not _holds_times(index):
        raise InputError(f"the table of {noun}s must be indexed by date")
    return _as_meant(index).normalize()


class FeedClock:
    """Converts one feed's bar times from UTC, in which Backtrader stores them, back to local times.

    The local time is in the feed's `tz` if it has one, and otherwise as written in the user's data. A date
    without a time of day is never shifted.
    """

    def __init__(self, feed: Any) -> None:
        self._may_be_dates = feed._timeframe >= bt.TimeFrame.Days
        # Backtrader stamps a bar that is resampled to days with the session's end. A weekly or a replayed bar
        # keeps the time of the last source bar that went into it.
        moves_bars = any(getattr(each, "doadjusttime", False) for each, _, _ in feed._filters)
        is_resampled = moves_bars and feed._timeframe == bt.TimeFrame.Days
        while isinstance(feed, bt.DataClone):
            feed = feed.data
        self._zone, self._input_zone = vars(feed).get("_tz"), vars(feed).get("_tzinput")
        at_session_end = is_resampled or _stamps_session_ends(feed)
        # Backtrader's default session ends so near midnight that a change of zone can round it into the next
        # day.
        self._margin = 1 / _SECONDS_A_DAY if at_session_end and feed.p.sessionend > time(23, 59) else 0.0
        self._moves_twice = at_session_end and not is_resampled and isinstance(feed, bt.feeds.GenericCSVData)
        self._written: dict[int, float] = {}
        self._known: dict[float, float] = {}
        index = None if at_session_end else _index_of(feed)
        if index is not None and (self._zone or not pd.api.types.is_datetime64_dtype(index)):
            written = _as_written(index) if self._zone else _as_meant(index)
            self._may_be_dates = bool((written == written.normalize()).all())
            in_utc = _numbers(pd.to_datetime(index, utc=True).tz_localize(None))
            self._written = dict(zip(map(_second, in_utc), _numbers(written), strict=True))
        self._resampled = _ResampledDays.of(feed, self._zone, self._input_zone) if is_resampled else None
        self.is_utc = not (self._zone or self._input_zone or self._written or self._resampled)

    def local(self, stamp: float) -> float:
        """Convert a UTC time to the feed's local time.

        Both are days, with the time of day as the fraction.
        """
        if self.is_utc:
            return stamp
        if stamp not in self._known:
            resampled = self._resampled
            self._known[stamp] = resampled.day(stamp) if resampled else self._local(stamp - self._margin)
        return self._known[stamp]

    def _local(self, stamp: float) -> float:
        loaded = _in_zone(stamp, self._input_zone)
        written = self._written.get(_second(loaded), loaded)
        if not self._zone or (self._may_be_dates and not 0 < written % 1 < _LAST_MINUTE):
            return written
        # `GenericCSVData` stamps a daily bar with the session's end in `tz`, then shifts it by `tzinput` too.
        return _in_zone(loaded if self._moves_twice else stamp, self._zone)


class _ResampledDays:
    """Recovers the original date of a daily bar that went through Backtrader's `resampledata`.

    Resampling stamps the bar with the session end of its date in UTC, which may be a day before or after the
    bar's own date: Monday 00:00 in Berlin is Sunday in UTC.
    """

    def __init__(self, feed: Any, days: Sequence[float], stamp_of: Callable[[int], float]) -> None:
        """Store the source bars' dates, `days`, and a function `stamp_of` that gives the UTC time which
        Backtrader had for the n-th bar before resampling.
        """
        self._feed, self._days, self._stamp_of = feed, days, stamp_of

    @classmethod
    def of(cls, feed: Any, zone: Any, input_zone: Any) -> Self | None:
        """Build the lookup of a resampled feed's original dates, or return None if resampling cannot shift
        them.

        Dates cannot shift for intraday bars, for a feed with a trading calendar, or without a time zone.
        """
        if vars(feed).get("_calendar") is not None:
            return None
        if (index := _index_of(feed)) is not None:
            return cls._of_table(feed, index, zone, input_zone)
        if not (_stamps_session_ends(feed) and (zone or input_zone)):
            return None
        own_zone = zone if isinstance(feed, bt.feeds.GenericCSVData) else None

        def stamp_of(at: int) -> float:
            end = bt.date2num(datetime.combine(date.fromordinal(_ALL_DAYS[at]), feed.p.sessionend))
            return _from_zone(_from_zone(end, own_zone), input_zone)

        return cls(feed, _ALL_DAYS, stamp_of)

    @classmethod
    def _of_table(cls, feed: Any, index: pd.Index, zone: Any, input_zone: Any) -> Self | None:
        if not (zone or input_zone) and pd.api.types.is_datetime64_dtype(index):
            return None
        in_utc = _numbers(pd.to_datetime(index, utc=True).tz_localize(None))
        written = _numbers(_as_written(index) if zone else _as_meant(index))
        if len({int(each) for each in written}) < len(written):
            return None
        stamps = [_from_zone(each, input_zone) for each in in_utc]
        if zone and any(each % 1 for each in written):
            written = [_in_zone(each, zone) for each in stamps]
        return cls(feed, written, stamps.__getitem__)

    def day(self, stamp: float) -> float:
        after = bisect_right(range(len(self._days)), _second(stamp), key=self._session_end)
        return float(self._days[max(after - 1, 0)])

    def _session_end(self, at: int) -> int:
        """The end of the trading session of the bar at index `at`, in seconds, computed as Backtrader's
        resampling does.
        """
        moment = bt.num2date(self._stamp_of(at))
        end = bt.num2date(self._feed.date2num(datetime.combine(moment, self._feed.p.sessionend)))
        while end < moment:
            end += timedelta(days=1)
        return _second(bt.date2num(end))


def _stamps_session_ends(feed: Any) -> bool:
    return isinstance(feed, _STAMP_SESSION_ENDS) and feed.p.timeframe >= bt.TimeFrame.Days


def _holds_times(index: pd.Index) -> bool:
    return index.inferred_type in ("datetime64", "datetime", "date") and not index.hasnans


def _as_written(index: pd.Index) -> pd.DatetimeIndex:
    if not isinstance(index, pd.DatetimeIndex):
        # pandas keeps times as plain objects if their UTC offsets differ, as in summer and winter.
        stamps = [each.replace(tzinfo=None) if isinstance(each, datetime) else each for each in index]
        return pd.DatetimeIndex(stamps, name=index.name)
    return index.tz_localize(None)


def _as_meant(index: pd.Index) -> pd.DatetimeIndex:
    """Drop the time zone from bar times, keeping each bar on its exchange's date.

    Daily bars stamped Sunday to Thursday at 23:00 UTC are midnights in Berlin, so they become Monday to
    Friday.
    """
    written = _as_written(index)
    if isinstance(index, pd.DatetimeIndex) and str(index.tz) == "UTC":
        days = (written + _HALF_A_DAY).normalize()
        if are_previous_evenings(written.day_of_week[days > written]) and days.is_unique:
            return days
    return written


def _index_of(feed: Any) -> pd.Index | None:
    if not isinstance(feed, bt.feeds.PandasData):
        return None
    table, column = feed.p.dataname, feed._colmapping["datetime"]
    index = pd.Index(table.index if column is None else table.iloc[:, column])
    return index if _holds_times(index) else None


def _numbers(times: pd.DatetimeIndex) -> list[float]:
    days = (times.to_numpy() - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
    return list((days + ORDINAL_OF_1970).tolist())


def _second(stamp: float) -> int:
    return round(stamp * _SECONDS_A_DAY)


def _in_zone(stamp: float, zone: Any) -> float:
    return float(bt.date2num(bt.num2date(stamp, zone))) if zone else stamp


def _from_zone(stamp: float, zone: Any) -> float:
    return float(bt.date2num(zone.localize(bt.num2date(stamp)))) if zone else stamp
