"""Backtrader's side of a paper run: a broker that shows one account, and only collects today's orders."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import backtrader as bt

from tradecost.brokers.live.records import PaperOrder
from tradecost.brokers.protocol import PLANNED, Broker, LiveSession
from tradecost.core import canonical
from tradecost.data import Feed, Market, Quotes
from tradecost.errors import InputError


class ReplayBroker(Broker, bt.BrokerBase):
    """Orders of warm-up bars are rejected. Today's wait in `pending`, and nothing here sends them."""

    startingcash = 0.0
    _over = False

    def load(
        self, session: LiveSession, cash: float, shares: Mapping[str, float], prices: Mapping[str, float]
    ) -> None:
        """Take on the account, once the feeds are in place, and again before each further plan."""
        for order in filter(bt.Order.alive, self.open_orders() if self.session else ()):
            order.cancel()
        self.session, self._cash, self._over = session, cash, False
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
        if self.session is None:
            raise InputError("call AlpacaBroker.run(cerebro) in place of cerebro.run()")
        super().start()

    def balances(self) -> tuple[Mapping[str, float], float]:
        return dict(self._shares), self._cash

    def prices_at(self, quotes: Quotes) -> Mapping[str, float]:
        return {**quotes.listed, **self._prices}

    def open_orders(self) -> Iterable[bt.Order]:
        return self.pending

    def getcash(self) -> float:
        return self._cash

    def getvalue(self, datas: Sequence[Feed] | None = None) -> float:
        names = map(self._market.symbol, datas) if datas else self._shares
        value = sum(self._shares[name] * self._prices[name] for name in names if name in self._shares)
        return value if datas else value + self._cash

    get_cash, get_value = getcash, getvalue

    def getposition(self, data: Feed) -> bt.Position:
        return self.positions[data]

    def symbol(self, feed: Feed) -> str:
        name = self._market.symbol(feed)
        return self.session.symbols[name] if self.session else canonical(name)

    def buy(self, owner: bt.Strategy, data: Feed, size: float, **options: Any) -> bt.Order:
        return self._place(bt.BuyOrder, owner, data, size, options)

    def sell(self, owner: bt.Strategy, data: Feed, size: float, **options: Any) -> bt.Order:
        return self._place(bt.SellOrder, owner, data, size, options)

    def cancel(self, order: bt.Order) -> None:
        if order in self.pending:
            self.pending.remove(order)
            order.cancel()

    def get_notification(self) -> bt.Order | None:
        return self._notifications.popleft() if self._notifications else None

    def planned_symbols(self) -> set[str]:
        """Those that only the sizer trades today. It has checked that any short sale was asked for."""
        planned = {self.symbol(order.data) for order in self.pending}
        return planned - {self.symbol(order.data) for order in self.pending if not order.info.get(PLANNED)}

    def net_orders(self, filled_today: Mapping[str, float]) -> dict[str, float]:
        """The sizer plans from the account. A strategy's own orders would repeat, so today's fills count."""
        net: dict[str, float] = defaultdict(float)
        own: dict[str, float] = defaultdict(float)
        for order in self.pending:
            (net if order.info.get(PLANNED) else own)[self.symbol(order.data)] += order.created.size
        for symbol, shares in own.items():
            done = filled_today.get(symbol, 0.0)
            net[symbol] += min(max(shares - done, min(shares, 0.0)), max(shares, 0.0))
        return {symbol: shares for symbol, shares in net.items() if shares}

    def notify_results(self, results: Sequence[PaperOrder]) -> None:
        """Backtrader tells a strategy nothing after the last bar, so tell it here. It can order no more."""
        orders, self._over = list(self.pending), True
        for order in orders:
            symbol = self.symbol(order.data)
            parts = [result for result in results if result.symbol == symbol]
            for part in parts:
                if filled := order.created.size * part.filled / sum(each.shares for each in parts):
                    order.executed.add(order.created.dt, filled, part.fill_price)
                    self.positions[order.data].update(filled, part.fill_price)
                    self._shares[self._market.symbol(order.data)] = self.positions[order.data].size
                    self._cash -= filled * part.fill_price
            is_complete = parts and not any(part.left for part in parts)
            order.status = order.Completed if is_complete else order.Canceled
        for order in orders:
            order.owner.notify_order(order)

    def _place(
        self, kind: type, owner: bt.Strategy, data: Feed, size: float, options: dict[str, Any]
    ) -> bt.Order:
        order = kind(owner=owner, data=data, size=size, tradeid=options.get("tradeid", 0))
        order.addcomminfo(self.getcommissioninfo(data))
        is_market = options.get("exectype") in (None, bt.Order.Market)
        if self._over or self.session is None or self._market.quotes().date != self.session.date:
            order.reject(self)
            self._notifications.append(order.clone())
        elif not is_market or options.get("parent") or options.get("oco"):
            raise InputError("only plain market orders can be sent to Alpaca")
        else:
            order.accept(self)
            self.pending.append(order)
        return order
