"""A test's controls over the simulated venue: its clock, its prices, and what the account's owner does."""

import threading
from collections.abc import Collection
from datetime import date, datetime

import pandas as pd

from tradecost.brokers.alpaca import NEW_YORK
from tradecost.core import FREE, Costs
from tradecost.data import Prices
from tradecost.testing.account import Account, SimulatedOrder
from tradecost.testing.conditions import Conditions
from tradecost.testing.corporate_actions import CorporateActions
from tradecost.testing.exchange import Exchange


class Simulator(CorporateActions):
    """A simulated exchange with one account. `AlpacaSimulator` documents the arguments.

    `SimulatedVenue(simulator)` is the `Venue` through which a run trades on it. Attributes with an underscore
    are shared within this package: the underscore keeps them out of `AlpacaSimulator`'s public interface.
    """

    def __init__(
        self,
        prices: Prices | pd.DataFrame,
        *,
        cash: float = 100_000.0,
        costs: Costs = FREE,
        early_closes: Collection[date] = (),
        running: bool = False,
    ) -> None:
        self.conditions = Conditions()
        """The settings for partial fills, halts, stale prices and other troubles."""
        prices = prices if isinstance(prices, Prices) else Prices(prices)
        self._exchange = Exchange(prices, early_closes, running=running)
        self.account = Account(self._exchange, self.conditions, cash, costs)
        """The account's true `cash`, `least_cash`, `positions` and `orders`, whatever clients are shown."""
        self._lock = threading.RLock()
        self._actions = []

    @property
    def now(self) -> datetime:
        """The simulated time, in New York's time zone."""
        return self._exchange.now

    def set_time(self, when: datetime | str) -> None:
        """Set the simulated clock, and fill or expire the orders that are due by then.

        Args:
            when: A datetime, or ISO text such as "2021-03-10 15:45". Without a zone, it is New York time.

        Raises:
            ValueError: The text is not an ISO date and time.
        """
        when = datetime.fromisoformat(when) if isinstance(when, str) else when
        with self._lock:
            self._exchange.set_time(when if when.tzinfo else when.replace(tzinfo=NEW_YORK))
            self.account.process_orders()

    def sleep(self, seconds: float, /) -> None:
        """Move the simulated clock forward by `seconds` at once, and fill or expire the orders then due."""
        with self._lock:
            self._exchange.advance(seconds)
            self.account.process_orders()

    def monotonic(self) -> float:
        """Return the simulated time in seconds, so that the simulator can stand in for the `time` module."""
        return self.now.timestamp()

    def set_price(self, symbol: str, price: float) -> None:
        """Trade `symbol` at `price` a share from now on, whatever its daily bars say."""
        self._exchange.overrides[symbol] = price

    def deposit(self, amount: float) -> None:
        """Add `amount` to the account's cash. A negative amount is a withdrawal."""
        with self._lock:
            self.account.cash += amount

    def trade(self, symbol: str, shares: float, *, limit: float | None = None) -> SimulatedOrder:
        """Place an order as the account's owner would by hand, and return it.

        Args:
            symbol: The symbol to trade.
            shares: The number of shares to buy, or a negative number to sell.
            limit: A limit price. An order with one stays open until it is cancelled, and never fills.

        Raises:
            BrokerError: The account refuses the order, for example for lack of buying power.
        """
        order = SimulatedOrder(symbol=symbol, shares=shares, submitted=self.now, limit=limit)
        with self._lock:
            self.account.place(order)
            self.account.process_orders()
            return order

    def forget(self, client_id: str) -> None:
        """Make the venue lose an order: it is no longer shown and fills no more, but its id stays taken.

        Args:
            client_id: The order's client id. Over HTTP, a request for the order is answered with 404.

        Raises:
            KeyError: The account has no order with this client id.
        """
        with self._lock:
            order = self.account.orders[client_id]
            order.forgotten, order.status = True, "canceled" if order.is_open else order.status
