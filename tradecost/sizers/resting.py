"""The strategy's own stop and limit orders, which a plan may leave without the position that they protect."""

import math
from collections import defaultdict
from collections.abc import Mapping

import backtrader as bt

from tradecost.brokers import broker_of
from tradecost.core import SHARE_TOLERANCE
from tradecost.data import Market
from tradecost.errors import log
from tradecost.sizers.opinion import AT_MARKET


class RestingOrders:
    """Warns of orders that would close more than a plan has left, and so open the opposite position."""

    def __init__(self, strategy: bt.Strategy) -> None:
        self._strategy = strategy
        self._reduced: dict[str, float] = {}
        """The side, 1 for long or -1 for short, of each position that the latest plan makes smaller."""
        self._filled: dict[int, bt.Order] = {}
        """The resting orders that have filled since that plan was sent."""
        self._warned: set[int] = set()

    def expect(self, orders: Mapping[str, float], held: Mapping[str, float]) -> None:
        """Note a plan that is about to be sent."""
        self._reduced = {s: math.copysign(1, held[s]) for s in orders if orders[s] * held.get(s, 0.0) < 0}

    def hear(self, order: bt.Order) -> None:
        if self._reduced and order.executed.size and _rests(order):
            self._filled[order.ref] = order

    def check(self) -> None:
        """Call when the plan has ended, and the strategy has had its chance to cancel its orders."""
        if not self._reduced:
            return
        market = Market.of(self._strategy)
        # An inactive order is part of a bracket, and waits for a position of its own.
        waiting = (each for each in broker_of(self._strategy).open_orders() if _rests(each) and each.active())
        closing = defaultdict(list)
        for order in (self._filled | {each.ref: each for each in waiting}).values():
            if self._reduced.get(symbol := market.symbol(order.data), 0) * order.created.size < 0:
                closing[symbol].append(order)
        for symbol, orders in closing.items():
            self._check_position(symbol, orders)
        self._reduced, self._filled = {}, {}

    def _check_position(self, symbol: str, orders: list[bt.Order]) -> None:
        market, side = Market.of(self._strategy), self._reduced[symbol]
        filled = {order.ref: abs(order.executed.size) for order in orders if order.ref in self._filled}
        left = side * self._strategy.getposition(market.feeds[symbol]).size + sum(filled.values())
        # A stop and a limit order are usually two ways out of the same shares, so each kind is summed alone.
        for kind in ("stop", "limit"):
            alike = {each.ref: each for each in orders if (each.exectype == each.Limit) == (kind == "limit")}
            open_size = sum(abs(each.executed.remsize) for each in alike.values() if each.alive())
            size = open_size + sum(filled.get(ref, 0.0) for ref in alike)
            if size * (1 - SHARE_TOLERANCE) > max(left, 0.0) and not alike.keys() <= self._warned:
                self._warned |= alike.keys()
                verb, opposite = ("sell", "short") if side > 0 else ("buy", "long")
                log.warning(
                    f"{market.quotes().date}: the sizer has reduced {symbol}, and your {kind} order to "
                    f"{verb} it is for more than is left, so its fill makes the account {opposite}. The "
                    "sizer leaves your orders alone: cancel or resize them when rebalance returns a plan."
                )


def _rests(order: bt.Order) -> bool:
    return order.exectype not in (*AT_MARKET, bt.Order.Historical)
