"""Reading Backtrader's feeds as arrays by symbol, without ever showing a bar from the future."""

import datetime as dt
import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import compress, islice
from typing import Any, TypeAlias

import backtrader as bt
import numpy as np

from tradecost.core import Floats, FrozenNumbers
from tradecost.data.feeds.clocks import FeedClock
from tradecost.data.feeds.panel import Panel
from tradecost.data.feeds.spacing import LONG_WEEKEND, LONGEST_GAP, SPACING_BARS, longest_gaps, spacings
from tradecost.data.prices import bad_price
from tradecost.errors import InputError

Feed: TypeAlias = Any

VOLUME_BARS = 20


class Quotes:
    """Each symbol's latest price at one moment. The arrays follow `symbols`."""

    def __init__(
        self,
        time: float,
        day: int,
        symbols: list[str],
        prices: Floats,
        ages: Floats,
        closes: Floats,
        row: int | None = None,
    ) -> None:
        self.time = time
        """The time of the quotes as a `bt.date2num` number: days in UTC, with the time of day as the
        fraction.
        """
        self.date = dt.date.fromordinal(day)
        """The trading day of the quotes."""
        self.prices = prices
        """Each symbol's latest price, however old. It is NaN before the symbol's first bar."""
        self.ages = ages
        """For each symbol, the days since its latest bar: 0 if it has one today, and infinite before its
        first.
        """
        self.closes = closes
        """Each symbol's latest price, but NaN for a symbol that has stopped trading."""
        self.row = row
        """The row of these quotes in the table of all feeds' prices (`Panel`), or None if they were read from
        the feeds directly.
        """
        self.stale = {symbols[index]: ages.item(index) for index in ages.nonzero()[0].tolist()}
        """For each symbol without a bar today, the days since its last one."""
        self.halted = set(compress(symbols, ((ages > 0) & (closes > 0)).tolist())) if self.stale else set()
        """The symbols that have no bar today, but had one so recently that they still count as trading."""
        pairs: Iterable[tuple[str, float]] = zip(symbols, prices.tolist(), strict=True)
        self.listed = FrozenNumbers(compress(pairs, (ages < math.inf).tolist()) if self.stale else pairs)
        """The latest price of each symbol that has had a bar."""

    def has_stopped(self, symbol: str) -> bool:
        """Whether a symbol has had no bar for so long that it seems to be delisted."""
        return symbol in self.stale and symbol not in self.halted


class Market:
    """A Cerebro's feeds by symbol. The sizer, strategies and brokers read all prices through it."""

    def __init__(self, feeds: Sequence[Feed], strategy: bt.Strategy | None = None) -> None:
        self._strategy = strategy
        self._symbols = {feed: feed._name or f"data{index}" for index, feed in enumerate(feeds)}
        self.feeds: dict[str, Feed] = {}
        # A resampled feed has the same name as its source. Orders go to the one with the shortest bars.
        for feed in sorted(feeds, key=lambda feed: (self.symbol(feed), _period(feed))):
            first = self.feeds.setdefault(self.symbol(feed), feed)
            if first is not feed and _period(first) == _period(feed):
                raise InputError(f"two feeds are named {self.symbol(feed)}")
        self.symbols = list(self.feeds)
        self._clocks: dict[Feed, FeedClock] = {}
        self._latest: Quotes | None = None
        self._bars_seen = 0
        self._is_pinned = False

    @classmethod
    def of(cls, strategy: bt.Strategy) -> "Market":
        """The `Market` that a strategy shares with its sizer, its analyzers and a simulated broker."""
        market: Market | None = strategy.__dict__.get("_tradecost_market")
        if market is None:
            broker = strategy.broker
            market = vars(broker).get("_market") if isinstance(broker, bt.brokers.BackBroker) else None
            feed_ids = list(map(id, strategy.datas))
            if not (isinstance(market, Market) and list(map(id, market._symbols)) == feed_ids):
                market = cls(strategy.datas, strategy)
            strategy._tradecost_market = market
        return market

    def symbol(self, feed: Feed) -> str:
        """A feed's symbol: its name, or one like `data0` if it has none."""
        return self._symbols[feed]

    def date(self, feed: Feed, stamp: float) -> dt.date:
        """The trading day of a bar, given its feed and its time `stamp` as a `bt.date2num` number."""
        return dt.date.fromordinal(self._day(feed, stamp))

    def holdings(self, broker: bt.BrokerBase) -> dict[str, float]:
        """The broker's shares by symbol.

        It avoids `getposition`, which creates an empty position that can turn the broker's value into NaN.
        """
        shares: dict[str, float] = {}
        for feed, position in broker.positions.items():
            if size := position.size:
                symbol = self._symbols[feed]
                shares[symbol] = shares[symbol] + size if symbol in shares else float(size)
        return shares

    def quotes(self) -> Quotes:
        """The latest closes, or today's opens if the strategy is being called before the close, under
        cheat-on-open.
        """
        if self._is_pinned and self._latest:
            return self._latest
        panel, latest = self.panel, self._latest
        clocks = panel.clocks if panel else self.feeds.values()
        if panel and latest and self._bars_seen == sum(map(len, clocks)):
            time = latest.time
        else:
            # A preloaded feed that has not started yet would show its last bar, so it is left out.
            time = max([feed.datetime[0] for feed in clocks if len(feed)], default=1.0)
        if self._strategy is not None and self._is_opening(time):
            return self._read(time, at_open=True)
        if latest is None or latest.time != time:
            self._bars_seen = sum(map(len, clocks))
            if panel and (row := panel.rows.get(time)) is not None:
                latest = Quotes(
                    time, int(time), self.symbols, panel.prices[row], panel.ages[row], panel.closes[row], row
                )
            else:
                latest = self._read(time, at_open=False)
            self._latest = latest
        return latest

    def pin(self) -> None:
        """Cache the current bar's quotes, so that later reads need not check whether the feeds have moved.

        The loop that advances the feeds must call this again on each bar. No other code may call it.
        """
        self._is_pinned = False
        self._is_pinned = self.quotes() is self._latest

    def closes(self, bars: int) -> tuple[Floats, Floats]:
        """The price history of the latest `bars` bars at most: their local times, and all symbols' closes at
        each.

        A symbol that misses a few bars repeats its last close.
        """
        now = self.quotes()
        if (panel := self.panel) and now is self._latest:
            end = panel.rows.get(now.time, -1) + 1
            return panel.times[max(0, end - bars) : end], panel.closes[max(0, end - bars) : end]
        recent = [self._recent(feed, bars + LONGEST_GAP) for feed in self.feeds.values()]
        times = np.unique(np.concatenate([own_times for own_times, _ in recent]))[-bars:]
        closes = np.full((len(times), len(recent)), np.nan)
        for column, (own_times, own_closes) in enumerate(recent):
            if len(own_times):
                latest = np.searchsorted(own_times, times, side="right") - 1
                ages = times - own_times[latest]
                allowed = longest_gaps(own_times)[latest] if ages.max() > LONGEST_GAP else LONGEST_GAP
                known = (latest >= 0) & (ages <= allowed)
                closes[known, column] = own_closes[latest[known]]
        if len(times) and self._is_opening(now.time):
            closes[-1] = now.closes
        return self._local(times, [own_times for own_times, _ in recent]), closes

    def volumes(self, symbols: Iterable[str]) -> FrozenNumbers:
        """The mean daily volume over the latest 20 bars, for those of `symbols` whose feeds have volumes."""
        ago, means = -int(self._is_opening(self.quotes().time)), {}
        for symbol in symbols:
            feed = self.feeds[symbol]
            if vars(feed).get("_lacks_volume"):
                continue
            size = min(VOLUME_BARS, min(len(feed), feed.buflen()) + ago)
            if size > 0 and (known := [v for v in feed.lines.volume.get(ago, size) if v >= 0]):
                means[symbol] = sum(known) / len(known)
        return FrozenNumbers(means)

    def has_unlisted_splits(self, symbol: str) -> bool:
        """Whether a symbol's traded prices may already be adjusted for splits that its file does not list."""
        return bool(vars(self.feeds[symbol]).get("_has_unlisted_splits"))

    def has_ended(self, symbol: str) -> bool:
        """Whether a symbol without a bar today will never have one again."""
        feed = self.feeds[symbol]
        if feed.islive() or len(feed) > feed.buflen():
            return False
        today, to_come = self.quotes().date.toordinal(), feed.buflen() - len(feed)
        if to_come and not all(math.isnan(feed.close[ago]) for ago in range(1, to_come + 1)):
            return False
        if len(days := self._latest_days(feed)) and today < days[-1] + spacings(days)[-1] - LONG_WEEKEND:
            # Without preloading, a feed never holds future bars, so only a missed day shows that a symbol's
            # prices have ended.
            return False
        # Without preloading, a feed never holds bars beyond today's, so only a missed day shows that it has
        # ended.
        return bool(to_come) or self._day(feed, feed.datetime[0]) < today

    @cached_property
    def panel(self) -> Panel | None:
        """All feeds' closes in one table for fast reading, or None unless all are preloaded `BulkData` feeds
        with valid prices and no times of day.
        """
        return Panel.of(list(self.feeds.values()))

    def _clock(self, feed: Feed) -> FeedClock:
        """The converter from a feed's UTC times to its local times.

        It is made on first use, because a feed knows its time zones only once it has started.
        """
        return self._clocks.get(feed) or self._clocks.setdefault(feed, FeedClock(feed))

    def _day(self, feed: Feed, stamp: float) -> int:
        return int(self._clock(feed).local(stamp))

    def _local(self, times: Floats, times_by_feed: list[Floats]) -> Floats:
        """Convert each time to the local clock of the first feed that has a bar at that time."""
        if all(clock.is_utc for clock in self._clocks.values()):
            return times
        local = np.full(len(times), np.nan)
        for feed, own_times in zip(self.feeds.values(), times_by_feed, strict=True):
            if len(own_times) and (lacking := np.isnan(local)).any():
                own = lacking & np.isin(times, own_times)
                local[own] = list(map(self._clock(feed).local, times[own].tolist()))
        return local

    def _latest_days(self, feed: Feed) -> Floats:
        """The days of a feed's latest bars, oldest first: enough of them to tell the bar size."""
        agos = range(0, -min(len(feed), feed.buflen()), -1)
        priced = (ago for ago in agos if not math.isnan(feed.close[ago]))
        days = [self._day(feed, feed.datetime[ago]) for ago in islice(priced, SPACING_BARS)]
        return np.array(days[::-1], float)

    def _is_opening(self, time: float) -> bool:
        """Whether the strategy is being called at the bar's open, under cheat-on-open.

        The feeds then already show the bar's close, which must stay hidden.
        """
        strategy = self._strategy
        if strategy is None or not isinstance(strategy.broker, bt.brokers.BackBroker):
            return False
        return bool(strategy.broker.p.coo and (not len(strategy) or strategy.datetime[0] < time))

    def _read(self, time: float, *, at_open: bool) -> Quotes:
        prices, ages = np.full(len(self.feeds), np.nan), np.full(len(self.feeds), np.inf)
        feeds = list(self.feeds.values())
        current = (feed for feed in feeds if len(feed) and feed.datetime[0] == time)
        today = next((self._day(feed, time) for feed in current), int(time))
        for index, (symbol, feed) in enumerate(self.feeds.items()):
            if len(feed):
                self._check_bar(symbol, feed, time, today)
            for ago in range(0, -min(len(feed), feed.buflen()), -1):
                stamp = feed.datetime[ago]
                price = (feed.open if at_open and stamp == time else feed.close)[ago]
                if price > 0:
                    prices[index] = price
                    ages[index] = 0 if stamp == time else max(today - self._day(feed, stamp), 0)
                    break
        closes = prices.copy()
        for index in ((ages > LONGEST_GAP) & (ages < np.inf)).nonzero()[0].tolist():
            if ages[index] > longest_gaps(self._latest_days(feeds[index]))[-1]:
                closes[index] = np.nan
        return Quotes(time, today, self.symbols, prices, ages, closes)

    def _check_bar(self, symbol: str, feed: Feed, time: float, today: int) -> None:
        stamp = feed.datetime[0]
        # Some vendors write 0 for a missing open, so an open of 0 is no error.
        for noun, price in (("price", feed.close[0]), ("open", feed.open[0] or math.nan)):
            if price <= 0 or price == math.inf:
                raise bad_price(symbol, self.date(feed, stamp), price, noun)
        if min(len(feed), feed.buflen()) > 1 and feed.datetime[-1] > stamp:
            raise InputError(f"the dates of {symbol} run backwards; sort them oldest first")
        if stamp < time and self._day(feed, stamp) >= today and self._is_daily(feed):
            for name, other in self.feeds.items():
                if self._is_daily(other) and other.datetime[0] == time:
                    raise InputError(
                        f"the daily bars of {symbol} and {name} have different times of day, so Backtrader "
                        "would step twice a day; give the feeds plain dates, and CSV feeds "
                        "sessionend=datetime.time(0)"
                    )

    def _is_daily(self, feed: Feed) -> bool:
        """Whether a feed's dates show daily bars.

        Its `timeframe` says daily for any bars unless the user set it.
        """
        bars = min(len(feed), feed.buflen(), 3)
        return len({self._day(feed, feed.datetime[-ago]) for ago in range(bars)}) == 3

    def _recent(self, feed: Feed, bars: int) -> tuple[Floats, Floats]:
        size = min(bars, len(feed))
        if size > feed.buflen():
            raise InputError("a strategy that reads its history cannot run with exactbars")
        times, closes = np.array(feed.datetime.get(size=size)), np.array(feed.close.get(size=size))
        valid = ~np.isnan(closes)
        return times[valid], closes[valid]


def is_warm(strategy: bt.Strategy) -> bool:
    """Whether all of the strategy's indicators have the bars they need."""
    return all(len(indicator) >= indicator._minperiod for indicator in strategy.getindicators())


def _period(feed: Feed) -> tuple[int, int]:
    return feed._timeframe, feed._compression
