"""Keeping Backtrader's positions and orders in step with the book.

The book counts real shares at traded prices. Backtrader's feeds hold prices that are adjusted for splits and
dividends, so its sizes must count adjusted shares, or a size times the close would not be the position's
value. A symbol's factor is its adjusted shares per real share. It is 1 for a feed without traded prices.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from datetime import date

import backtrader as bt

from tradecost import accounting
from tradecost.brokers.protocol import PLANNED
from tradecost.core import SHARE_TOLERANCE, FrozenNumbers, Future, Spellings, symbols_of
from tradecost.data import Feed, Market, Quotes, TradedPrices

# Converting between real and split-adjusted shares leaves float error, so results keep 12 digits.
_DIGITS = 12
_UNFILLED = (bt.Order.Submitted, bt.Order.Accepted)


class AdjustedPositions:
    """Converts between the shares really held and Backtrader's sizes, which match its adjusted prices.

    It also applies each bar's splits and dividends, to both the account's book and Backtrader's positions.
    """

    def __init__(
        self, broker: bt.BrokerBase, book: accounting.Book, market: Market, futures: Mapping[str, Future]
    ) -> None:
        self._broker, self._book, self._market = broker, book, market
        stocks = {symbol: feed for symbol, feed in market.feeds.items() if symbol not in futures}
        self._traded = TradedPrices(stocks)
        self.traded_symbols = self._traded.symbols
        self._closes, self._factors = self._traded.on(date.min)
        self._today = date.min
        self._trade_sizes: dict[Feed, float] = {}
        self._sized: tuple[object, object, dict[str, float]] = None, None, {}

    def advance(
        self, quotes: Quotes, orders: Iterable[bt.Order], fractional: bool | Collection[str]
    ) -> Mapping[str, float]:
        """Book a new bar's splits and dividends, and resize Backtrader's positions and open `orders`.

        A split leaves fractions of a share only in `fractional` symbols, and pays cash for them elsewhere.

        Returns:
            The bar's traded prices.
        """
        self._today = quotes.date
        if not self.traded_symbols:
            return quotes.listed
        before, old_factors = self._sizes(), self._factors
        self._closes, self._factors = self._traded.on(quotes.date)
        splits = self._book_actions(quotes.date, fractional)
        after = self._sizes()

        def resized(symbol: str, size: float) -> float:
            return size / before[symbol] * after.get(symbol, 0.0) if symbol in before else size

        for feed, position in self._broker.positions.items():
            if position.size:
                position.size = resized(self._market.symbol(feed), position.size)
        for order in list(orders):
            symbol, size = self._market.symbol(order.data), order.executed.remsize
            if symbol in old_factors and order.info.get(PLANNED) and size != -before.get(symbol, 0.0):
                shares, ratio = _rounded(size / old_factors[symbol]), splits.get(symbol, 1.0)
                keeps_fraction = ratio == 1 or _trades_fractions(symbol, fractional)
                shares = shares * ratio if keeps_fraction else accounting.split_shares(shares, ratio)
                order.executed.remsize = self.size_of(symbol, shares)
            elif closing := _closing_part(order, before.get(symbol, 0.0)):
                # An exit order is resized with its position, so that a stop loss still closes all of it.
                order.executed.remsize = resized(symbol, closing) + (size - closing)
            if not order.executed.remsize:
                self._broker.cancel(order)
        listed = quotes.listed
        return FrozenNumbers(zip(listed, map(self._closes.get, listed, listed.values()), strict=True))

    def book_direct_edits(self) -> None:
        """If a strategy has edited Backtrader's positions directly, change the real share counts too."""
        held, booked = self._market.holdings(self._broker), self._sizes()
        for symbol in held | booked if held != booked else ():
            if not math.isclose(size := held.get(symbol, 0.0), booked.get(symbol, 0.0)):
                added = size / self._factors.get(symbol, 1.0) - self._book.shares.get(symbol, 0.0)
                self._book.record(accounting.Adjustment(0.0, {symbol: added}, date=self._today))

    def size_of(self, symbol: str, shares: float) -> float:
        """Convert real shares to the adjusted shares that Backtrader calls a size."""
        return shares * self._factors[symbol] if symbol in self._factors else shares

    def shares_of(self, symbol: str, size: float) -> float:
        """Convert Backtrader's size to real shares. A size that closes the position converts exactly."""
        if symbol not in self._factors:
            return size
        held = self._book.shares.get(symbol, 0.0)
        return -held if size == -self.size_of(symbol, held) else _rounded(size / self._factors[symbol])

    def traded_price(self, symbol: str, price: float) -> float:
        """Convert a feed's adjusted price to the price of one real share."""
        return _rounded(price * self._factors[symbol]) if symbol in self._factors else price

    def apply_fill(self, order: bt.Order, size: float, price: float, fee: float) -> None:
        """Update Backtrader's position and order for a fill that is already in the account's book.

        The size and the price are adjusted for splits and dividends, like the feed's prices.
        """
        feed, symbol = order.data, self._market.symbol(order.data)
        position = self._broker.positions[feed]
        before, basis = position.size, position.price
        held, average, opened, closed = position.update(size, price, feed.datetime.datetime())
        position.adjbase = price
        closing, opening = (fee, 0.0) if closed else (0.0, fee)
        if symbol in self._factors:
            exact = self.size_of(symbol, self._book.shares.get(symbol, 0.0))
            if abs(held - exact) <= SHARE_TOLERANCE * abs(size):
                held = position.size = exact
            # Backtrader closes a `Trade` only when the sizes of its fills sum to zero. Dividends resize
            # the position but not the trade, so the closing size is scaled back to the trade's units.
            in_trade = self._trade_sizes.get(feed) or before
            closed = closed and closed / before * in_trade
            self._trade_sizes[feed] = (in_trade if before else 0.0) + closed + opened
        profit = -closed * (price - basis) * self._book.multiplier(symbol)
        order.addcomminfo(self._broker.getcommissioninfo(feed))
        order.execute(
            *(feed.datetime[0], size, price),
            *(closed, -closed * basis, closing),
            *(opened, opened * price, opening),
            *(None, profit, held, average),
        )

    def _book_actions(self, today: date, fractional: bool | Collection[str]) -> dict[str, float]:
        """Book the dividends and splits that are due by `today`, and return the splits' ratios by symbol."""
        splits = {}
        for day, symbol, ratio, dividend in self._traded.take_due(today):
            if dividend:
                self._book.record(accounting.Dividend(day, symbol, dividend * ratio))
            if ratio != 1:
                splits[symbol] = ratio
                price = None if _trades_fractions(symbol, fractional) else self._closes[symbol]
                self._book.record(accounting.Split(day, symbol, ratio, price))
        return splits

    def _sizes(self) -> dict[str, float]:
        """The book's holdings in adjusted shares. They are cached, because each bar asks several times."""
        shares, factors = self._book.frozen_shares(), self._factors
        if self._sized[0] is not shares or self._sized[1] is not factors:
            sizes = {symbol: held * factors.get(symbol, 1.0) for symbol, held in shares.items()}
            self._sized = shares, factors, sizes
        return self._sized[2]


def _closing_part(order: bt.Order, held: float) -> float:
    """The part of an order's size that closes the `held` position.

    It is 0 for the exits of a bracket whose entry has not filled, because they close a future position.
    """
    size: float = order.executed.remsize
    if size * held >= 0 or (order.parent is not None and order.parent.status in _UNFILLED):
        return 0.0
    return size if abs(size) <= abs(held) or math.isclose(size, -held) else -held


def _trades_fractions(symbol: str, fractional: bool | Collection[str]) -> bool:
    if isinstance(fractional, Collection):
        return Spellings(symbols_of(fractional, "fractional")).find(symbol) is not None
    return bool(fractional)


def _rounded(number: float) -> float:
    return float(f"{number:.{_DIGITS}g}")
