"""The Backtrader broker of a live run. It shows the account to the strategy, and collects today's orders."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import backtrader as bt

from tradecost.brokers.live.records import PaperOrder
from tradecost.brokers.protocol import PLANNED, Broker, LiveContext
from tradecost.core import Portfolio, canonical
from tradecost.data import Feed, Market, Quotes
from tradecost.errors import InputError


class ReplayBroker(Broker, bt.BrokerBase):
    """Rejects orders placed on warm-up bars, and keeps today's in `pending` for the live run to send."""

    startingcash = 0.0
    _is_closed = False

    def load(
        self, session: LiveContext, cash: float, shares: Mapping[str, float], prices: Mapping[str, float]
    ) -> None:
        """Show the account to the strategy, and drop any pending orders. A run calls this before each plan.

        Args:
            session: What the sizer and the strategy must know of the run.
            cash: The cash that the strategy may spend.
            shares: The shares held, by the venue's symbol.
            prices: The price of one share, by the venue's symbol.
        """
        for order in filter(bt.Order.alive, self.open_orders() if self.session else ()):
            order.cancel()
        self.session, self._cash, self._is_closed = session, cash, False
        names = {symbol: name for name, symbol in session.symbols.items()}
        self._shares = {names.get(symbol, symbol): held for symbol, held in shares.items()}
        self._prices = {names.get(symbol, symbol): price for symbol, price in prices.items()}
        self._market = Market(self.cerebro.datas)
        self.pending: list[bt.Order] = []
        self._notifications: deque[bt.Order] = deque()
        self.positions: dict[Feed, bt.Position] = defaultdict(bt.Position)
        for name, feed in self._market.feeds.items():
            if held := self._shares.get(name):
                self.positions[feed] = bt.Position(held, self._prices[name])
        self.startingcash = self.getvalue()

    def start(self) -> None:
        """Begin the Cerebro's run. Raises `InputError` if no account has been loaded."""
        if self.session is None:
            raise InputError(f"call {type(self).__name__}.run(cerebro) in place of cerebro.run()")
        super().start()

    def balances(self) -> tuple[Mapping[str, float], float]:
        """Return the shares held, by feed name, and the cash that the strategy may spend."""
        return dict(self._shares), self._cash

    def prices_at(self, quotes: Quotes) -> Mapping[str, float]:
        """Return the price of one share by feed name: the venue's if it has one, or else the bar's close.

        Args:
            quotes: The feeds' prices on the current bar.
        """
        return {**quotes.listed, **self._prices}

    def open_orders(self) -> Iterable[bt.Order]:
        """Return today's orders, which wait for the live run to send them."""
        return self.pending

    def getcash(self) -> float:
        """Return the cash that the strategy may spend."""
        return self._cash

    def getvalue(self, datas: Sequence[Feed] | None = None) -> float:
        """Return the value of the whole account, or of some of its positions.

        Args:
            datas: The feeds whose positions to value, without the cash. By default, everything is valued.
        """
        names = map(self._market.symbol, datas) if datas else self._shares
        value = sum(self._shares[name] * self._prices[name] for name in names if name in self._shares)
        return value if datas else value + self._cash

    get_cash, get_value = getcash, getvalue

    def getposition(self, data: Feed) -> bt.Position:
        """Return the position in one symbol. Its price is today's, and not the cost basis.

        Args:
            data: The symbol's feed.
        """
        return self.positions[data]

    def symbol(self, feed: Feed) -> str:
        """Return the symbol under which the venue trades a feed's stock.

        Args:
            feed: One of the Cerebro's data feeds.
        """
        name = self._market.symbol(feed)
        return self.session.symbols[name] if self.session else canonical(name)

    def buy(self, owner: bt.Strategy, data: Feed, size: float, **options: Any) -> bt.Order:
        """Queue a market buy for the live run to send, and return it. On a warm-up bar it is rejected.

        Args:
            owner: The strategy that places the order.
            data: The feed of the symbol to trade.
            size: The number of shares, as a positive number.
            **options: Backtrader's order keywords. `tradeid` is kept, and prices and `valid` are ignored.

        Raises:
            InputError: Today's order is not a market order, or has a `parent` or an `oco`.
        """
        return self._place(bt.BuyOrder, owner, data, size, options)

    def sell(self, owner: bt.Strategy, data: Feed, size: float, **options: Any) -> bt.Order:
        """Queue a market sale for the live run to send, and return it. On a warm-up bar it is rejected.

        Args:
            owner: The strategy that places the order.
            data: The feed of the symbol to trade.
            size: The number of shares, as a positive number.
            **options: Backtrader's order keywords. `tradeid` is kept, and prices and `valid` are ignored.

        Raises:
            InputError: Today's order is not a market order, or has a `parent` or an `oco`.
        """
        return self._place(bt.SellOrder, owner, data, size, options)

    def cancel(self, order: bt.Order) -> None:
        """Take an order out of today's queue, so that it is never sent.

        Args:
            order: An order that `buy` or `sell` returned.
        """
        if order in self.pending:
            self.pending.remove(order)
            order.cancel()

    def get_notification(self) -> bt.Order | None:
        """Return the next rejected order that Backtrader should announce, or None."""
        return self._notifications.popleft() if self._notifications else None

    def planned_symbols(self) -> set[str]:
        """Return the symbols whose orders all come from the sizer, which sells short only if told to."""
        planned = {self.symbol(order.data) for order in self.pending}
        return planned - {self.symbol(order.data) for order in self.pending if not order.info.get(PLANNED)}

    def net_orders(self, filled_today: Mapping[str, float]) -> dict[str, float]:
        """Return the pending orders as signed shares by the venue's symbol.

        Args:
            filled_today: The signed shares that earlier runs have filled today. They are taken off the
                strategy's own orders, which a second run would repeat. The sizer's plan allows for them.
        """
        net: dict[str, float] = defaultdict(float)
        own: dict[str, float] = defaultdict(float)
        for order in self.pending:
            (net if order.info.get(PLANNED) else own)[self.symbol(order.data)] += order.created.size
        for symbol, shares in own.items():
            done = filled_today.get(symbol, 0.0)
            net[symbol] += min(max(shares - done, min(shares, 0.0)), max(shares, 0.0))
        return {symbol: shares for symbol, shares in net.items() if shares}

    def notify_results(self, results: Sequence[PaperOrder]) -> None:
        """Apply the venue's `results` to the pending orders, and call each strategy's `notify_order`.

        Backtrader itself notifies nobody after the last bar. Orders placed from here on are rejected.

        Args:
            results: The orders that the live run planned for the venue, with their fills.
        """
        orders, fills, self._is_closed = list(self.pending), [], True
        for order in orders:
            symbol = self.symbol(order.data)
            parts = [result for result in results if result.symbol == symbol]
            for part in parts:
                if filled := order.created.size * part.filled / sum(each.shares for each in parts):
                    order.executed.add(order.created.dt, filled, part.fill_price)
                    self.positions[order.data].update(filled, part.fill_price)
                    fills.append((self._market.symbol(order.data), filled, part.fill_price))
            is_complete = parts and not any(part.left for part in parts)
            order.status = order.Completed if is_complete else order.Canceled
        account = Portfolio(self._shares, self._prices, self._cash).after(fills)
        self._shares, self._cash = dict(account.shares), account.cash
        for order in orders:
            order.owner.notify_order(order)

    def _place(
        self, kind: type, owner: bt.Strategy, data: Feed, size: float, options: dict[str, Any]
    ) -> bt.Order:
        order = kind(owner=owner, data=data, size=size, tradeid=options.get("tradeid", 0))
        order.addcomminfo(self.getcommissioninfo(data))
        is_market = options.get("exectype") in (None, bt.Order.Market)
        if self._is_closed or self.session is None or self._market.quotes().date != self.session.date:
            order.reject(self)
            self._notifications.append(order.clone())
        elif not is_market or options.get("parent") or options.get("oco"):
            raise InputError(
                "only plain market orders can be sent in a live run; remove exectype, parent and oco"
            )
        else:
            order.accept(self)
            self.pending.append(order)
        return order
