"""What a strategy wants to hold: the weights that it gave last, and what it has traded by hand since."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import backtrader as bt

from tradecost.brokers import PLANNED, broker_of, portfolio_at
from tradecost.core import BySymbol, FrozenNumbers, is_blank_row, within_the_account
from tradecost.data import Market, Quotes
from tradecost.errors import InputError, prefixed
from tradecost.policy import Trend
from tradecost.sizers.symbols import by_feed_name, check_feeds

Aim: TypeAlias = BySymbol | Callable[[], BySymbol | None] | None
AT_MARKET = (bt.Order.Market, bt.Order.Close)


class Opinion:
    """A fill of the strategy's own order makes what is then held the weight of that symbol."""

    def __init__(self, strategy: bt.Strategy) -> None:
        self.weights: Mapping[str, float] | None = None
        self._strategy = strategy
        self._given_at, self._later_refs = 0.0, 0
        self._heard: set[tuple[int, float]] = set()
        self._given: Mapping[str, float] | None = None
        self._aim: Aim = None
        self._trend = Trend()

    def __getstate__(self) -> dict[str, object]:
        """`optstrategy` pickles a finished strategy. Its aim may be a lambda, and is no longer asked."""
        return vars(self) | {"_aim": None}

    def give(self, weights: BySymbol, aim: Aim, quotes: Quotes, *, may_lead: bool) -> None:
        if weights is not self.weights or not isinstance(weights, FrozenNumbers):
            try:
                self.weights = self._checked(weights)
            except InputError as error:
                raise InputError(f"on {quotes.date}, {error}") from None
        self._given_at, self._later_refs = quotes.time, next_order_ref()
        self._given, self._aim = self.weights, aim
        if may_lead and aim is None:
            self._trend.add(len(self._strategy), self.weights)

    def aim(self) -> Mapping[str, float] | None:
        """The strategy's own, or else the trend of its weights. A trade by hand makes either out of date."""
        if self.weights is not self._given:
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
        """With the fills at this bar's close, of which Backtrader tells the strategy only on the next."""
        if isinstance(broker := self._strategy.broker, bt.brokers.BackBroker):
            for order in broker.notifs:
                if order is not None and order.owner is self._strategy:
                    self.hear(order)
        return self.weights

    def hear(self, order: bt.Order) -> None:
        if order.info.get(PLANNED) or self.weights is None or not self._is_later_fill(order):
            return
        self._heard.add((order.ref, order.executed.size))
        market, broker = Market.of(self._strategy), broker_of(self._strategy)
        account, symbol = portfolio_at(market.quotes(), broker), market.symbol(order.data)
        held = account.weights.get(symbol, 0.0) if account.value > 0 else 0.0
        self.weights = within_the_account({**self.weights, symbol: held}, broker.futures)

    def _is_later_fill(self, order: bt.Order) -> bool:
        """A market order was the strategy's word when it was placed, and a stop or a limit when it fills."""
        done = order.executed
        if not done.size or order.exectype == bt.Order.Historical or (order.ref, done.size) in self._heard:
            return False
        has_rested = order.exectype not in AT_MARKET and done.dt > self._given_at
        return bool(has_rested or order.ref >= self._later_refs)


def next_order_ref() -> int:
    """Backtrader numbers orders from a counter, which shows its state only in its `repr`."""
    return int(repr(bt.Order.refbasis).removeprefix("count(").removesuffix(")"))
