"""The simulated stock exchange: its clock, trading calendar and prices."""

import time
from bisect import bisect_right
from collections.abc import Collection, Iterator
from datetime import date, datetime, timedelta
from datetime import time as clock_time
from typing import NamedTuple

from tradecost.brokers.alpaca import NEW_YORK
from tradecost.brokers.live import MarketHours
from tradecost.core import canonical
from tradecost.data import Prices

DAILY_VOLUME = 1_000_000
"""The number of shares that every symbol trades on every day."""


class Bar(NamedTuple):
    day: date
    open: float
    close: float

    def scaled(self, factor: float) -> "Bar":
        return Bar(self.day, self.open * factor, self.close * factor)


def _bars(days: list[date], opens: list[float], closes: list[float]) -> list[Bar]:
    return [bar for bar in map(Bar, days, opens, closes) if bar.close > 0]


class Exchange:
    """A stock exchange that replays a table of daily prices.

    It is open on the dates in the table, and on all weekdays before and after the table. A symbol trades
    at the day's closing price throughout that day, so a paper run gets the fills that a backtest gets.
    """

    def __init__(self, prices: Prices, early_closes: Collection[date], *, running: bool) -> None:
        days = [stamp.date() for stamp in prices.close.index]
        self.bars: dict[str, list[Bar]] = {}
        self.raw_bars: dict[str, list[Bar]] = {}
        """Daily bars without adjustment for splits and dividends. Orders fill at the adjusted `bars`."""
        for symbol in prices.symbols:
            name, opens, closes = canonical(symbol), prices.open[symbol], prices.close[symbol]
            self.bars[name] = self.raw_bars[name] = _bars(days, opens.tolist(), closes.tolist())
            if prices.traded is not None and symbol in prices.traded:
                traded = prices.traded[symbol]
                self.raw_bars[name] = _bars(days, (opens / closes * traded).tolist(), traded.tolist())
        self.overrides: dict[str, float] = {}
        """Prices that a test has set by hand. They take the place of the daily bars' closes."""
        self.delisted: dict[str, float] = {}
        """The last price of each symbol that has stopped trading."""
        self._days = set(days)
        self._first, self._last = min(self._days), max(self._days)
        self._early_closes = set(early_closes)
        self._real_time = time.monotonic if running else lambda: 0.0
        self.set_time(datetime.combine(self._last, clock_time(10), NEW_YORK))

    @property
    def now(self) -> datetime:
        return datetime.fromtimestamp(self._offset + self._real_time(), NEW_YORK)

    def set_time(self, when: datetime) -> None:
        self._offset = when.timestamp() - self._real_time()

    def advance(self, seconds: float) -> None:
        self._offset += seconds

    def sessions(self, start: date) -> Iterator[MarketHours]:
        """Yield the opening hours of every trading day from `start` on, without end."""
        day = start
        while True:
            if day in self._days or (day.weekday() < 5 and not self._first < day < self._last):
                times = clock_time(9, 30), clock_time(13 if day in self._early_closes else 16)
                yield MarketHours(*(datetime.combine(day, at, NEW_YORK) for at in times))
            day += timedelta(days=1)

    def session_at(self, moment: datetime) -> MarketHours:
        """Return the hours of the trading session in progress at `moment`, or else of the next session."""
        return next(hours for hours in self.sessions(moment.date()) if hours.close > moment)

    @property
    def last_day(self) -> date:
        """The latest date whose prices clients may see: yesterday until the market opens, and then today."""
        now = self.now
        return now.date() if now.time() >= clock_time(9, 30) else now.date() - timedelta(days=1)

    def history(self, symbol: str, start: date, end: date, *, adjusted: bool = True) -> list[Bar]:
        """Return a symbol's daily bars from `start` to `end`, including today's once the market opens."""
        bars, end = self.bars if adjusted else self.raw_bars, min(end, self.last_day)
        return [bar for bar in bars.get(symbol, []) if start <= bar.day <= end]

    def last_trade_time(self, symbol: str) -> datetime:
        """Return when a symbol last traded: now, or the close of its last daily bar if that is earlier."""
        bar = None if symbol in self.overrides else self._last_bar(symbol)
        return min(self.now, next(self.sessions(bar.day)).close) if bar else self.now

    def price(self, symbol: str, day: date | None = None) -> float:
        """Return a symbol's price now or on `day`, or zero if the symbol is unknown or delisted."""
        if symbol in self.delisted:
            return 0.0
        return self.overrides.get(symbol, bar.close if (bar := self._last_bar(symbol, day)) else 0.0)

    def mark(self, symbol: str) -> float:
        """Return the price at which a position is valued, which for a delisted symbol is its last price."""
        return self.delisted.get(symbol) or self.price(symbol)

    def rescale(self, symbol: str, factor: float) -> None:
        """Multiply a symbol's prices by `factor`: all adjusted bars, and the raw bars from today on."""
        today = self.now.date()
        self.bars[symbol] = [bar.scaled(factor) for bar in self.bars[symbol]]
        self.raw_bars[symbol] = [
            bar.scaled(factor) if bar.day >= today else bar for bar in self.raw_bars[symbol]
        ]
        if symbol in self.overrides:
            self.overrides[symbol] *= factor

    def add_symbol(self, symbol: str, like: str, factor: float, *, history: bool) -> None:
        """List a new symbol at `factor` times the prices of `like`, with its past bars if `history`."""
        price, first = self.price(like) * factor, date.min if history else self.now.date()
        self.bars[symbol] = [bar for bar in self.bars[like] if bar.day >= first]
        self.raw_bars[symbol] = [bar for bar in self.raw_bars[like] if bar.day >= first]
        self.delisted.pop(symbol, None)
        self.overrides.pop(symbol, None)
        self.rescale(symbol, factor)
        if like in self.overrides or not self.price(symbol):
            self.overrides[symbol] = price

    def delist(self, symbol: str, *, keep_history: bool) -> None:
        """End a symbol's trading. Without `keep_history`, the exchange forgets the symbol altogether."""
        self.delisted[symbol], today = self.mark(symbol), self.now.date()
        for history in (self.bars, self.raw_bars):
            if keep_history:
                history[symbol] = [bar for bar in history[symbol] if bar.day < today]
            else:
                del history[symbol]

    def _last_bar(self, symbol: str, day: date | None = None) -> Bar | None:
        bars = self.bars.get(symbol, [])
        shown = bisect_right(bars, day or self.last_day, key=lambda bar: bar.day)
        return bars[shown - 1] if shown else None
