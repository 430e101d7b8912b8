"""A test's controls over the simulated venue: its clock, prices, corporate actions and the owner's trades."""

import math
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime

import pandas as pd

from tradecost.brokers.alpaca import NEW_YORK
from tradecost.brokers.live import CorporateAction
from tradecost.core import FREE, Costs
from tradecost.data import Prices
from tradecost.testing.account import Account, SimulatedOrder
from tradecost.testing.conditions import Conditions
from tradecost.testing.exchange import Exchange

_ALTERNATE_PART = 0.1
"""The fraction of a unit's value that a unit split gives to the alternate symbol, if that symbol is new."""


@dataclass
class SimulatedAction:
    """A corporate action that has already changed the prices.

    A paper account may convert the position, and announce the action, days later or never. So a test
    decides when each of these happens, with `apply` and `list`.
    """

    announcement: CorporateAction
    _convert: Callable[[], None]
    applied: bool = False
    listed: bool = True

    def apply(self) -> None:
        """Convert the account's position and pay any cash. A second call does nothing."""
        if not self.applied:
            self.applied = True
            self._convert()

    def list(self) -> None:
        """Add the action to the venue's list of corporate actions, under the date on which it happened."""
        self.listed = True


class Simulator:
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
        self._actions: list[SimulatedAction] = []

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
        """Move the simulated clock forward by `seconds` at once, and fill or expire the orders then due.

        Args:
            seconds: The simulated time to let pass.
        """
        with self._lock:
            self._exchange.advance(seconds)
            self.account.process_orders()

    def monotonic(self) -> float:
        """Return the simulated time in seconds, so that the simulator can stand in for the `time` module."""
        return self.now.timestamp()

    def set_price(self, symbol: str, price: float) -> None:
        """Trade `symbol` at `price` a share from now on, whatever its daily bars say.

        Args:
            symbol: The stock whose price to set.
            price: The new price of one share.
        """
        self._exchange.overrides[symbol] = price

    def deposit(self, amount: float) -> None:
        """Add `amount` to the account's cash. A negative amount is a withdrawal.

        Args:
            amount: The money to pay in, in dollars.
        """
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

    def split(
        self, symbol: str, ratio: float, *, applied: bool = True, listed: bool = True
    ) -> SimulatedAction:
        """Split a stock today. A holding of whole shares is paid cash for any fraction that results.

        Like every corporate action here, it cancels the symbol's open orders and changes its prices at once.

        Args:
            symbol: The stock to split.
            ratio: New shares for each old share: 2 for a 2-for-1 split, 0.1 for a 1-for-10 reverse split.
            applied: If False, the position stays as it was until you call `apply()` on the result.
            listed: If False, the venue does not announce the split until you call `list()` on the result.

        Raises:
            ValueError: The symbol has no price, or the ratio is not positive.
        """
        with self._starting_action(symbol, ratio=ratio) as exchange:
            exchange.rescale(symbol, 1 / ratio)
            kind = "forward split" if ratio > 1 else "reverse split"
            action = self._add_action(kind, symbol, {symbol: ratio}, applied=applied)
            action.listed = listed
            return action

    def stock_dividend(self, symbol: str, rate: float, *, applied: bool = True) -> SimulatedAction:
        """Pay a dividend in shares today, and lower the price to match.

        Args:
            symbol: The stock that pays the dividend.
            rate: New shares for each share held: 0.05 for a dividend of 5%.
            applied: If False, the position stays as it was until you call `apply()` on the result.

        Raises:
            ValueError: The symbol has no price, or the rate is not positive.
        """
        with self._starting_action(symbol, rate=rate) as exchange:
            exchange.rescale(symbol, 1 / (1 + rate))
            return self._add_action("stock dividend", symbol, {symbol: 1 + rate}, applied=applied)

    def spin_off(
        self, symbol: str, new_symbol: str, rate: float, price: float, *, applied: bool = True
    ) -> SimulatedAction:
        """Spin off a new company today. The parent's price falls by the value that is spun off.

        Args:
            symbol: The parent company.
            new_symbol: The new company.
            rate: Shares of the new company for each share of the parent.
            price: The price of one share of the new company.
            applied: If False, the position stays as it was until you call `apply()` on the result.

        Raises:
            ValueError: The parent has no price, an amount is not positive, or the spin-off is worth as
                much as the parent.
        """
        with self._starting_action(symbol, rate=rate, price=price) as exchange:
            if rate * price >= (before := exchange.price(symbol)):
                raise ValueError(f"The spin-off must be worth less than a share of {symbol}, at {before:g}.")
            exchange.add_symbol(new_symbol, symbol, price / before, history=False)
            exchange.rescale(symbol, 1 - rate * price / before)
            return self._add_action("spin-off", symbol, {symbol: 1, new_symbol: rate}, applied=applied)

    def unit_split(
        self,
        symbol: str,
        new_symbol: str,
        rate: float,
        alternate_symbol: str,
        alternate_rate: float,
        *,
        applied: bool = True,
    ) -> SimulatedAction:
        """Split a unit today into two securities, such as a share and a warrant.

        Args:
            symbol: The unit.
            new_symbol: The first security. It may be `symbol` itself.
            rate: Shares of the first security for each unit.
            alternate_symbol: The second security. If it has no price yet, it gets 10% of the unit's value.
            alternate_rate: Shares of the second security for each unit.
            applied: If False, the position stays as it was until you call `apply()` on the result.

        Raises:
            ValueError: The unit has no price, a rate is not positive, or the second security is worth as
                much as the unit.
        """
        with self._starting_action(symbol, rate=rate, alternate_rate=alternate_rate) as exchange:
            if not exchange.price(alternate_symbol):
                exchange.add_symbol(alternate_symbol, symbol, _ALTERNATE_PART / alternate_rate, history=False)
            factor = (1 - alternate_rate * exchange.price(alternate_symbol) / exchange.price(symbol)) / rate
            if factor <= 0:
                raise ValueError(f"{alternate_symbol} must be worth less than a unit of {symbol}.")
            if new_symbol == symbol:
                exchange.rescale(symbol, factor)
            else:
                if not exchange.price(new_symbol):
                    exchange.add_symbol(new_symbol, symbol, factor, history=True)
                exchange.delist(symbol, keep_history=True)
            rates = {new_symbol: rate, alternate_symbol: alternate_rate}
            return self._add_action("unit split", symbol, rates, applied=applied)

    def rename(self, old: str, new: str, *, applied: bool = True) -> SimulatedAction:
        """Change a stock's symbol today. Its price history moves to the new symbol.

        Args:
            old: The present symbol, which the venue no longer knows afterwards.
            new: The new symbol.
            applied: If False, the position keeps the old symbol until you call `apply()` on the result.

        Raises:
            ValueError: The old symbol has no price.
        """
        with self._starting_action(old) as exchange:
            exchange.add_symbol(new, old, 1, history=True)
            exchange.delist(old, keep_history=False)
            return self._add_action("name change", old, {new: 1}, applied=applied)

    def delist(self, symbol: str, *, cash: float | None = None) -> SimulatedAction:
        """End a stock's trading today.

        Args:
            symbol: The stock to delist.
            cash: What a cash merger pays for each share. Without it, the position stays in the account.

        Raises:
            ValueError: The symbol has no price.
        """
        with self._starting_action(symbol) as exchange:
            exchange.delist(symbol, keep_history=True)
            if cash is None:
                return self._add_action("delisting", symbol, {symbol: 1})
            return self._add_action("cash merger", symbol, {}, cash=cash)

    @contextmanager
    def _starting_action(self, symbol: str, **amounts: float) -> Iterator[Exchange]:
        """Check an action's arguments and cancel the symbol's orders, holding the lock for the block."""
        with self._lock:
            if not self._exchange.price(symbol):
                raise ValueError(f"{symbol} has no price in the simulator. Use a symbol that still trades.")
            for name, amount in amounts.items():
                if not 0 < amount < math.inf:
                    raise ValueError(f"The {name} must be a positive number, not {amount}.")
            self.account.withdraw_orders(symbol)
            yield self._exchange

    def _add_action(
        self, kind: str, symbol: str, rates: Mapping[str, float], cash: float = 0.0, applied: bool = True
    ) -> SimulatedAction:
        """Record an action, dated today, that turns each share of `symbol` into `rates` shares and `cash`."""
        account, today = self.account, self.now.date()
        entitled = 0.0 if kind == "delisting" else account.positions.get(symbol, 0.0)

        def convert() -> None:
            with self._lock:
                # Only shares that were held on the day of the action, and are still held, are converted.
                held = account.positions.get(symbol, 0.0)
                shares = min(entitled, held, key=abs) if entitled * held > 0 else 0.0
                account.add_shares(symbol, -shares)
                account.cash += shares * cash
                for new, rate in rates.items():
                    due = round(shares * rate, 9)
                    given = math.trunc(due) if float(shares).is_integer() else due
                    account.add_shares(new, given)
                    account.cash += (due - given) * self._exchange.mark(new)

        announcement = CorporateAction(kind=kind, day=today, symbol=symbol, shares=rates, cash=cash)
        self._actions.append(action := SimulatedAction(announcement, convert))
        if applied:
            action.apply()
        return action
