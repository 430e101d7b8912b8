"""Sending a plan's orders, and following them until they end."""

import math
from collections.abc import Mapping

import backtrader as bt

from tradecost.accounting import exact_shares
from tradecost.brokers import LOT, PLANNED, SPENDS, Broker, fill_if_the_run_ends
from tradecost.core import Portfolio, legs_in_sequence
from tradecost.data import Feed, Market, Quotes
from tradecost.errors import InputError, log
from tradecost.policy import Refusal
from tradecost.sizers.opinion import AT_MARKET, Opinion
from tradecost.sizers.resting import RestingOrders


class OrderSender:
    """The orders of one sizer."""

    def __init__(self, strategy: bt.Strategy, opinion: Opinion) -> None:
        self.refusals: list[Refusal] = []
        self._strategy = strategy
        self._legs: dict[str, float] = {}
        self._orders: dict[int, bt.Order] = {}
        self._resting = RestingOrders(strategy)
        if strategy is not None:
            # Sizers are told nothing about orders, but a strategy's analyzers are.
            strategy._addanalyzer_slave(_Listener, sender=self, hearers=(self, self._resting, opinion))

    def is_busy(self, quotes: Quotes, broker: Broker) -> bool:
        """Whether our orders are open, or anyone's market order is about to change the account."""
        if not (others := broker.open_orders()) and not self._orders:
            return False
        market = Market.of(self._strategy)
        return any(order.alive() for order in self._orders.values()) or any(
            order.exectype in AT_MARKET and not quotes.has_stopped(market.symbol(order.data))
            for order in others
        )

    def send(self, orders: Mapping[str, float], portfolio: Portfolio, broker: Broker) -> None:
        feeds = Market.of(self._strategy).feeds
        for symbol in orders:
            broker.check_fillable(symbol, feeds[symbol])
        self._resting.expect(orders, portfolio.shares)
        try:
            for leg in legs_in_sequence(orders, portfolio):
                self._legs = {leg.symbol: broker.order_size(leg.symbol, leg.shares)}
                place = self._strategy.buy if leg.shares > 0 else self._strategy.sell
                if (order := place(data=feeds[leg.symbol])) is not None:
                    lot = portfolio.lots.get(leg.symbol, 0)
                    order.info.update({PLANNED: True, SPENDS: leg.spends, LOT: lot})
                    self._orders[order.ref] = order
        finally:
            self._legs = {}
        fill_if_the_run_ends(self._strategy, list(self._orders.values()))

    def take_leg(self, feed: Feed, *, buy: bool) -> float:
        """The size of the plan's order for this feed and side. Each is handed out once."""
        symbol = Market.of(self._strategy).symbol(feed)
        shares = self._legs.get(symbol, 0)
        return abs(self._legs.pop(symbol)) if shares and (shares > 0) == buy else 0

    def cancel_if_stuck(self, quotes: Quotes) -> None:
        """Give up a plan that waits for a symbol which has stopped trading."""
        if not self._orders:
            return
        market = Market.of(self._strategy)
        waiting = [order for order in self._orders.values() if order.alive()]
        symbols = [market.symbol(order.data) for order in waiting]
        if stuck := list(filter(quotes.has_stopped, symbols)):
            log.warning("%s: cancelled the open orders, because %s has no prices", quotes.date, stuck[0])
            for order in waiting:
                self._strategy.cancel(order)

    def hear(self, order: bt.Order) -> None:
        if order.executed.size and order.executed.price == 0:
            market = Market.of(self._strategy)
            raise InputError(
                f"the open of {market.symbol(order.data)} on {market.quotes().date} is 0, and the broker "
                "filled an order at it; copy the close into the open, as add_feeds does"
            )
        if order.alive() or self._orders.pop(order.ref, None) is None:
            return
        market = Market.of(self._strategy)
        symbol, day = market.symbol(order.data), market.quotes().date
        if math.isnan(order.executed.price):
            raise InputError(f"the price of {symbol} on {day} is NaN, and the broker filled an order at it")
        if order.status in (order.Margin, order.Rejected):
            cause = "not enough cash" if order.status == order.Margin else order.info.get("cause", "rejected")
            self.refusals.append(Refusal(date=day, symbol=symbol, shares=order.created.size, cause=cause))
            size = f"{exact_shares(order.created.size):+f}"
            log.warning("%s: the broker refused %s %s: %s", day, size, symbol, cause)

    def after_notifications(self) -> None:
        """The strategy has now heard of this bar's fills."""
        if not self._orders:
            self._resting.check()


class _Listener(bt.Analyzer):
    params = (("sender", None), ("hearers", ()))

    def notify_order(self, order: bt.Order) -> None:
        for hearer in self.p.hearers:
            hearer.hear(order)

    def notify_cashvalue(self, cash: float, value: float) -> None:
        self.p.sender.after_notifications()
