"""The simulated account: its orders, positions and cash, and the rules by which orders are accepted."""

import uuid
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from tradecost.brokers.live import DuplicateOrderError, OrderRejectedError
from tradecost.core import Costs
from tradecost.testing.conditions import Conditions
from tradecost.testing.exchange import Exchange

_SUB_PENNY = "sub-penny increment does not fulfill minimum pricing criteria"


class OrderForbiddenError(OrderRejectedError):
    """An order is valid in itself, but the account lacks the permission, shares or buying power for it."""


@dataclass(kw_only=True)
class SimulatedOrder:
    """An order as the simulated venue keeps it. `shares` and `filled` are negative for a sale."""

    symbol: str
    shares: float
    submitted: datetime
    client_id: str = field(default_factory=lambda: str(uuid.uuid4()))
    id: str = field(default_factory=lambda: str(uuid.uuid4()))
    limit: float | None = None
    """The limit price of a good-till-cancelled order placed by hand. Such an order never fills."""
    day_limit: float | None = None
    """The limit price of a day order, which fills as soon as the market price is at least as good."""
    notional: float | None = None
    """The money to spend on a buy that is sized in money. Its `shares` are an estimate until it fills."""
    closes_position: bool = False
    """Whether the order is meant to reduce a position, and so is refused if there is none to reduce."""
    status: str = "accepted"
    filled: float = 0.0
    price: float = 0.0
    """The average price of the order's fills so far."""
    filled_at: datetime | None = None
    parts: int = 0
    """How many partial fills the order has had."""
    replaced_by: str | None = None
    rested: bool = False
    """Whether the order has had to wait, for a trading halt to end or for its limit price."""
    cancel_due: datetime | None = None
    """When a requested cancellation takes effect."""
    forgotten: bool = False
    """Whether the venue has lost the order, and no longer shows it to clients."""

    @property
    def is_open(self) -> bool:
        return self.status in ("accepted", "new", "partially_filled", "pending_cancel")


class Account:
    """The true state of the simulated account, which a test compares with what a client believes.

    It is a margin account, like Alpaca's paper account: a buy that the cash does not cover is financed
    with a loan of up to the account's equity. `least_cash` is the lowest that the cash has been after any
    fill, so it is negative if a client ever borrowed. `positions` holds shares by symbol.
    """

    def __init__(self, exchange: Exchange, conditions: Conditions, cash: float, costs: Costs) -> None:
        self.id = str(uuid.uuid4())
        self.cash = self.least_cash = cash
        self.positions: dict[str, float] = {}
        self.orders: dict[str, SimulatedOrder] = {}
        """Every accepted order by its client id, oldest first."""
        self._exchange, self._conditions, self._costs = exchange, conditions, costs
        self._open: list[SimulatedOrder] = []
        self._lagging: list[tuple[float, str, float, float]] = []
        """Fills that clients cannot see yet: the timestamp when they can, symbol, shares and cash paid."""

    def reported_balances(self) -> tuple[float, dict[str, float]]:
        """Return the cash and positions that clients see, which lack the fills of the last `lag` seconds."""
        now = self._exchange.now.timestamp()
        self._lagging = [fill for fill in self._lagging if fill[0] > now]
        cash, positions = self.cash, dict(self.positions)
        for _, symbol, shares, outlay in self._lagging:
            cash += outlay
            positions[symbol] = round(positions.get(symbol, 0.0) - shares, 9)
        return cash, {symbol: shares for symbol, shares in positions.items() if shares}

    @property
    def equity(self) -> float:
        """The cash plus the market value of all positions."""
        return self.cash + sum(shares * self._exchange.mark(name) for name, shares in self.positions.items())

    @property
    def buying_power(self) -> float:
        """The most that a new buy may cost: cash plus a loan of the equity, less what open buys need."""
        buys = (order for order in self._open if order.is_open and order.shares > 0)
        return self.equity + self.cash - sum(map(self._value_left, buys))

    def visible_orders(self, which: str) -> list[SimulatedOrder]:
        """Return the "open", "closed" or "all" orders that the venue has not lost, oldest first."""
        orders = (order for order in self.orders.values() if not order.forgotten)
        return [order for order in orders if which == "all" or order.is_open == (which == "open")]

    def find(self, key: str) -> SimulatedOrder | None:
        """Return the order with this client id or venue id, unless the venue has lost it."""
        by_id = (order for order in reversed(self.orders.values()) if order.id == key)
        order = self.orders.get(key) or next(by_id, None)
        return order if order and not order.forgotten else None

    def place(self, order: SimulatedOrder) -> SimulatedOrder:
        """Accept a new order and return it, or raise `OrderRejectedError`. It fills in `process_orders`."""
        if order.notional:
            order.shares = round(order.notional / (self._exchange.price(order.symbol) or 1), 9)
        self._check(order)
        self.orders[order.client_id] = order
        self._open.append(order)
        return order

    def cancel(self, order: SimulatedOrder) -> None:
        """Start to cancel an order. Raises `OrderRejectedError` if it has ended or is being cancelled."""
        if order.status == "pending_cancel" or not order.is_open:
            raise OrderRejectedError("order is not cancelable")
        delay = self._conditions.slow_cancel
        order.status = "pending_cancel" if delay else "canceled"
        order.cancel_due = self._exchange.now + timedelta(seconds=delay)

    def withdraw_orders(self, symbol: str) -> None:
        """Prepare for a corporate action: cancel the symbol's open orders, and report its lagging fills."""
        self.process_orders()
        for order in self._open:
            if order.symbol == symbol:
                order.status = "canceled"
        self._lagging = [fill for fill in self._lagging if fill[1] != symbol]

    def add_shares(self, symbol: str, shares: float) -> None:
        """Add signed `shares` to a position without changing the cash, and drop a position that ends at 0."""
        self.positions[symbol] = round(self.positions.get(symbol, 0.0) + shares, 9)
        if not self.positions[symbol]:
            del self.positions[symbol]

    def process_orders(self) -> None:
        """Fill, reject, expire or cancel the open orders, as far as that is due by the simulated time."""
        now = self._exchange.now
        for order in self._open:
            if order.is_open and order.limit is None:
                self._process_day_order(order, min(now, order.cancel_due or now))
            if order.is_open and order.cancel_due:
                order.status = "canceled" if now >= order.cancel_due else "pending_cancel"
        self._open = [order for order in self._open if order.is_open]

    def _process_day_order(self, order: SimulatedOrder, now: datetime) -> None:
        conditions, hours = self._conditions, self._exchange.session_at(order.submitted)
        if now < hours.open:
            return
        side, limit = 1 if order.shares > 0 else -1, order.day_limit
        # A test may move the clock past the day of a limit order. Its limit is still compared with the
        # price of its own day, not with a later one.
        price = self._exchange.price(order.symbol, hours.open.date() if limit else None)
        price *= 1 + side * conditions.slippage
        halted, closed = order.symbol in conditions.halted or not price, now >= hours.close
        if not halted and conditions.rejections[order.symbol] > 0 and not order.parts:
            conditions.rejections[order.symbol] -= 1
            order.status = "rejected"
        elif halted or (limit and (round(side * (price - limit), 9) > 0 or (closed and order.rested))):
            order.status, order.rested = "expired" if closed else order.status, True
        else:
            seconds_open = (now - max(order.submitted, hours.open)).total_seconds()
            while order.is_open and order.parts <= seconds_open:
                self._fill_part(order, price, max(1, conditions.fill_parts - order.parts))

    def _value_left(self, order: SimulatedOrder) -> float:
        if order.notional:
            return order.notional - order.filled * order.price
        price = order.limit or order.day_limit or self._exchange.price(order.symbol)
        return (order.shares - order.filled) * price

    def _fill_part(self, order: SimulatedOrder, price: float, parts_left: int) -> None:
        if order.notional:
            order.shares = round(order.filled + self._value_left(order) / price, 9)
        symbol, left = order.symbol, round(order.shares - order.filled, 9)
        shares = int(left / parts_left) if parts_left > 1 else left
        order.parts += 1
        if not shares:
            return
        spent = self._costs.of(symbol).outlay(order.filled, order.price)
        paid = order.filled * order.price + shares * price
        order.price = paid / (order.filled + shares) if order.filled else price
        order.filled = round(order.filled + shares, 9)
        order.filled_at, order.status = self._exchange.now, "filled" if shares == left else "partially_filled"
        outlay = self._costs.of(symbol).outlay(order.filled, order.price) - spent
        self.cash -= outlay
        self.least_cash = min(self.least_cash, self.cash)
        self.add_shares(symbol, shares)
        self._lagging.append((order.filled_at.timestamp() + self._conditions.lag, symbol, shares, outlay))

    def _check(self, order: SimulatedOrder) -> None:
        symbol, shares, conditions = order.symbol, order.shares, self._conditions
        others = (other for other in self._open if other.symbol == symbol and other.is_open)
        waiting = [other.shares - other.filled for other in others]
        held, value = self.positions.get(symbol, 0.0), self._value_left(order)
        tradable = self._exchange.price(symbol) and symbol not in conditions.untradable
        after, whole = round(held + sum(waiting) + shares, 9), float(shares).is_integer()
        can_short = conditions.shorting_enabled and symbol not in conditions.hard_to_borrow
        splits_a_share = (order.notional or not whole) and symbol in conditions.indivisible
        limit = order.day_limit or 0
        off_tick = round(limit, 2 if limit >= 1 else 4) != limit
        barred_limit = limit and not whole and not conditions.fractional_limits
        invalid, forbidden = OrderRejectedError, OrderForbiddenError
        for is_refused, error, reason in (
            (off_tick, invalid, f"invalid limit_price {limit}. {_SUB_PENNY}"),
            (order.client_id in self.orders, DuplicateOrderError, "client_order_id must be unique"),
            (order.closes_position and shares * held >= 0, invalid, "position intent mismatch"),
            (conditions.blocked, forbidden, "account is not authorized to trade"),
            (not value or not tradable, invalid, f"asset {symbol} is not tradable"),
            (splits_a_share, forbidden, f"asset {symbol} is not fractionable"),
            (barred_limit, invalid, "fractional orders must be market orders"),
            # Alternate between Alpaca's two errors for a buy under $1, since clients must handle both.
            (0 < value < 1, invalid if len(self.orders) % 2 else forbidden, "cost basis must be at least 1"),
            (any(other * shares < 0 for other in waiting), forbidden, "potential wash trade detected"),
            (held * after < 0, forbidden, "insufficient qty available for order"),
            (shares < 0 and after < 0 and not can_short, forbidden, f"asset {symbol} cannot be sold short"),
            (after < 0 and not whole, invalid, "fractional orders cannot be sold short"),
            (value > 0 and held >= 0 and value > self.buying_power, forbidden, "insufficient buying power"),
        ):
            if is_refused:
                raise error(reason)
