"""Warning when a plan shrinks a position below the size of the strategy's own stop or limit orders."""

import math
from collections import defaultdict
from collections.abc import Mapping

import backtrader as bt

from tradecost.brokers import broker_of
from tradecost.core import SHARE_TOLERANCE
from tradecost.data import Market
from tradecost.errors import log
from tradecost.sizers.weights import MARKET_ORDER_TYPES


class StopOrderCheck:
    """Warns when a rebalance leaves a stop or limit order larger than the position that it should close."""

    def __init__(self, strategy: bt.Strategy) -> None:
        self._strategy = strategy
        self._reduced: dict[str, float] = {}
        """The side, 1 for long or -1 for short, of each position that the latest plan makes smaller."""
        self._filled: dict[int, bt.Order] = {}
        """The strategy's stop and limit orders that have filled since the latest plan was sent."""
        self._warned: set[int] = set()

    def note_plan(self, orders: Mapping[str, float], held: Mapping[str, float]) -> None:
        """Before a rebalance's orders are sent, remember which positions they will reduce."""
        self._reduced = {s: math.copysign(1, held[s]) for s in orders if orders[s] * held.get(s, 0.0) < 0}

    def notify_order(self, order: bt.Order) -> None:
        if self._reduced and order.executed.size and _is_stop_or_limit(order):
            self._filled[order.ref] = order

    def check(self) -> None:
        """Warn of each stop or limit order that is now larger than its position.

        Call this after the rebalance has filled and the strategy has been notified of the fills.
        """
        if not self._reduced:
            return
        market, broker = Market.of(self._strategy), broker_of(self._strategy)
        # Inactive orders are the exits of a bracket whose entry has not filled, so they close nothing yet.
        waiting = {
            each.ref: each for each in broker.open_orders() if _is_stop_or_limit(each) and each.active()
        }
        closing = defaultdict(list)
        for order in (self._filled | waiting).values():
            if self._reduced.get(symbol := market.symbol(order.data), 0) * order.created.size < 0:
                closing[symbol].append(order)
        for symbol, orders in closing.items():
            self._check_position(symbol, orders)
        self._reduced, self._filled = {}, {}

    def _check_position(self, symbol: str, orders: list[bt.Order]) -> None:
        market, side = Market.of(self._strategy), self._reduced[symbol]
        filled = {order.ref: abs(order.executed.size) for order in orders if order.ref in self._filled}
        left = side * self._strategy.getposition(market.feeds[symbol]).size + sum(filled.values())
        # A stop loss and a take-profit limit usually cover the same shares, so they are not added together.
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


def _is_stop_or_limit(order: bt.Order) -> bool:
    return order.exectype not in (*MARKET_ORDER_TYPES, bt.Order.Historical)
