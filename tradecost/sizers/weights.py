"""What a strategy wants to hold: its latest weights, amended by the orders that it has placed itself."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import backtrader as bt

from tradecost.brokers import PLANNED, broker_of, portfolio_at
from tradecost.core import BySymbol, FrozenNumbers, is_blank_row, scaled_to_account
from tradecost.data import Market, Quotes
from tradecost.errors import InputError, prefixed
from tradecost.policy import Trend
from tradecost.sizers.backtrader_internals import next_order_ref
from tradecost.sizers.symbols import by_feed_name, check_feeds

Aim: TypeAlias = BySymbol | Callable[[], BySymbol | None] | None
MARKET_ORDER_TYPES = (bt.Order.Market, bt.Order.Close)


class StrategyWeights:
    """The target weights that a strategy last gave to its sizer, and its forecast of them, called the aim.

    When one of the strategy's own orders fills, such as a stop loss, that symbol's weight becomes whatever
    is then held. Otherwise the sizer's next plan would undo the trade.
    """

    def __init__(self, strategy: bt.Strategy) -> None:
        self.current: Mapping[str, float] | None = None
        self._strategy = strategy
        self._given_at, self._first_later_ref = 0.0, 0
        self._counted_fills: set[tuple[int, float]] = set()
        self._given: Mapping[str, float] | None = None
        self._aim: Aim = None
        self._trend = Trend()

    def __getstate__(self) -> dict[str, object]:
        """Leave out the strategy's forecast of its weights when `optstrategy` pickles: it may be a lambda."""
        return vars(self) | {"_aim": None}

    def update(self, weights: BySymbol, aim: Aim, quotes: Quotes, *, may_lead: bool) -> None:
        """Store the weights and their forecast from `rebalance`. Raises `InputError` for bad weights."""
        if weights is not self.current or not isinstance(weights, FrozenNumbers):
            try:
                self.current = self._checked(weights)
            except InputError as error:
                raise InputError(f"on {quotes.date}, {error}") from None
        self._given_at, self._first_later_ref = quotes.time, next_order_ref()
        self._given, self._aim = self.current, aim
        if may_lead and aim is None:
            self._trend.add(len(self._strategy), self.current)

    def aim(self) -> Mapping[str, float] | None:
        """The weights expected soon: the strategy's own forecast, or else their recent trend extended.

        Returns None if there is neither, or if the strategy's own order, such as a stop loss, has filled
        since it gave the weights.
        """
        if self.current is not self._given:
            return None
        broker, market = broker_of(self._strategy), Market.of(self._strategy)
        if self._aim is None:
            return self._trend.aim(len(self._strategy), broker.futures)
        if (given := self._aim() if callable(self._aim) else self._aim) is None or is_blank_row(given):
            return None
        with prefixed(f"in the aim on {market.quotes().date}, "):
            check_feeds(aim := self._checked(given), market, broker.session)
        return aim

    def _checked(self, weights: BySymbol) -> Mapping[str, float]:
        return by_feed_name(weights, Market.of(self._strategy), broker_of(self._strategy).futures)

    def latest(self) -> Mapping[str, float] | None:
        """The target weights, updated for the strategy's own fills that Backtrader has yet to notify."""
        if isinstance(broker := self._strategy.broker, bt.brokers.BackBroker):
            for order in broker.notifs:
                if order is not None and order.owner is self._strategy:
                    self.notify_order(order)
        return self.current

    def notify_order(self, order: bt.Order) -> None:
        """If one of the strategy's own orders has filled, set that symbol's weight to what is now held."""
        if order.info.get(PLANNED) or self.current is None or not self._is_later_fill(order):
            return
        self._counted_fills.add((order.ref, order.executed.size))
        market, broker = Market.of(self._strategy), broker_of(self._strategy)
        account, symbol = portfolio_at(market.quotes(), broker), market.symbol(order.data)
        held = account.weights.get(symbol, 0.0) if account.value > 0 else 0.0
        self.current = scaled_to_account({**self.current, symbol: held}, broker.futures)

    def _is_later_fill(self, order: bt.Order) -> bool:
        """Whether the strategy's own order has a new fill that is more recent than its last target weights.

        A market order counts from when it was placed, and a stop or limit order from when it filled.
        """
        done = order.executed
        if not done.size or order.exectype == bt.Order.Historical:
            return False
        if (order.ref, done.size) in self._counted_fills:
            return False
        filled_later = order.exectype not in MARKET_ORDER_TYPES and done.dt > self._given_at
        return bool(filled_later or order.ref >= self._first_later_ref)
