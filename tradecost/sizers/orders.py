"""Sending a plan's orders through Backtrader, and tracking them until they are filled or refused."""

import math
from collections.abc import Mapping

import backtrader as bt

from tradecost.accounting import exact_shares
from tradecost.brokers import LOT, PLANNED, SPENDS, Broker
from tradecost.core import Portfolio, legs_in_sequence
from tradecost.data import Feed, Market, Quotes
from tradecost.errors import InputError, log
from tradecost.policy import Refusal
from tradecost.sizers.backtrader_internals import add_hidden_analyzer, fill_if_the_run_ends
from tradecost.sizers.stop_orders import StopOrderCheck
from tradecost.sizers.weights import MARKET_ORDER_TYPES, StrategyWeights


class OrderSender:
    """Places the orders of one sizer, and records those that the broker refuses."""

    def __init__(self, strategy: bt.Strategy, weights: StrategyWeights) -> None:
        self.refusals: list[Refusal] = []
        self._strategy = strategy
        self._sizes: dict[str, float] = {}
        self._orders: dict[int, bt.Order] = {}
        self._stops = StopOrderCheck(strategy)
        if strategy is not None:
            # Backtrader does not notify sizers of orders, so an analyzer forwards the notifications.
            add_hidden_analyzer(strategy, _Listener, sender=self, receivers=(self, self._stops, weights))

    def has_open_orders(self, quotes: Quotes, broker: Broker) -> bool:
        """Whether the sizer has open orders, or another market order is about to change the account."""
        if not (others := broker.open_orders()) and not self._orders:
            return False
        market = Market.of(self._strategy)
        return any(order.alive() for order in self._orders.values()) or any(
            order.exectype in MARKET_ORDER_TYPES and not quotes.has_stopped(market.symbol(order.data))
            for order in others
        )

    def send(self, orders: Mapping[str, float], portfolio: Portfolio, broker: Broker) -> None:
        """Place a plan's orders, as signed shares by symbol, through the strategy's `buy` and `sell`."""
        feeds = Market.of(self._strategy).feeds
        for symbol in orders:
            broker.check_fillable(symbol, feeds[symbol])
        self._stops.note_plan(orders, portfolio.shares)
        try:
            for leg in legs_in_sequence(orders, portfolio):
                self._sizes = {leg.symbol: broker.order_size(leg.symbol, leg.shares)}
                place = self._strategy.buy if leg.shares > 0 else self._strategy.sell
                if (order := place(data=feeds[leg.symbol])) is not None:
                    lot = portfolio.lots.get(leg.symbol, 0)
                    order.info.update({PLANNED: True, SPENDS: leg.spends, LOT: lot})
                    self._orders[order.ref] = order
        finally:
            self._sizes = {}
        fill_if_the_run_ends(self._strategy, list(self._orders.values()))

    def take_size(self, feed: Feed, *, buy: bool) -> float:
        """Answer Backtrader's `getsizing`: the size of the order that the sizer is placing, else 0."""
        symbol = Market.of(self._strategy).symbol(feed)
        shares = self._sizes.get(symbol, 0)
        return abs(self._sizes.pop(symbol)) if shares and (shares > 0) == buy else 0

    def cancel_if_stuck(self, quotes: Quotes) -> None:
        """Cancel the plan's open orders if one of them is for a symbol that has stopped trading."""
        if not self._orders:
            return
        market = Market.of(self._strategy)
        waiting = [order for order in self._orders.values() if order.alive()]
        symbols = [market.symbol(order.data) for order in waiting]
        if stuck := list(filter(quotes.has_stopped, symbols)):
            log.warning("%s: cancelled the open orders, because %s has no prices", quotes.date, stuck[0])
            for order in waiting:
                self._strategy.cancel(order)

    def notify_order(self, order: bt.Order) -> None:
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
        """Warn of stop orders larger than their positions, after the strategy's chance to cancel them."""
        if not self._orders:
            self._stops.check()


class _Listener(bt.Analyzer):
    params = (("sender", None), ("receivers", ()))

    def notify_order(self, order: bt.Order) -> None:
        for receiver in self.p.receivers:
            receiver.notify_order(order)

    def notify_cashvalue(self, cash: float, value: float) -> None:
        self.p.sender.after_notifications()
