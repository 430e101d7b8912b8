"""Sending each order at most once, and following it until it ends."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from tradecost.brokers.live.account import PaperAccount
from tradecost.brokers.live.orders.expected_balances import ExpectedBalances
from tradecost.brokers.live.records import IN_DOUBT, SHARE_DUST, OrderState, PaperOrder
from tradecost.brokers.live.venue import (
    DuplicateOrderError,
    OrderRejectedError,
    OrderReport,
    OrderRequest,
    OrderStatus,
    UnansweredError,
    shares_of,
)
from tradecost.core import Costs
from tradecost.errors import BrokerError

_SECONDS_TO_APPEAR = 3.0
_SECONDS_TO_RULE_OUT = 30.0
_SECONDS_TO_FILL = 60.0
_FEW_ORDERS = 3


class OrderTracker:
    """The orders of one plan at Alpaca."""

    def __init__(self, account: PaperAccount, expected: ExpectedBalances) -> None:
        self._account, self._expected, self._plan = account, expected, expected.plan
        self._venue = account.venue
        self._missing_since: dict[str, float] = {}

    def send(self, order: PaperOrder, shares: float, limit: float | None) -> None:
        """One attempt. It leaves the order planned only if Alpaca says that it never arrived."""
        side = self._plan.side(order)
        preferred = OrderRequest(
            client_id=order.client_id, symbol=order.symbol, side=side, shares=shares, limit=limit
        )
        for request in _with_fallbacks(preferred, order.plan_price):
            if (refusal := self._submit(order, request)) is None:
                return
        self.drop(order, str(refusal))

    def drop(self, order: PaperOrder, why: str) -> None:
        order.state, order.status = OrderState.ENDED, why
        self._account.journal.save(order)

    def reconcile(self) -> None:
        """Learn what became of the orders that an earlier run left without an answer."""
        for order in self._plan.in_state(OrderState.UNKNOWN):
            self._ask(order)

    def rule_out_late_arrivals(self) -> bool:
        """Before giving up an order that was attempted: a new plan's ids would not stop it from doubling."""
        attempted = [order for order in self._plan.in_state(OrderState.PLANNED) if order.sent]
        for order in attempted:
            self._ask(order, _SECONDS_TO_RULE_OUT)
        return all(order.state == OrderState.PLANNED for order in attempted)

    def await_fills(self) -> None:
        """Wait while the open orders make progress, and then cancel the rest."""
        while True:
            before = [order.filled for order in self._plan.orders]
            if self._account.wait_until(self._all_ended, _SECONDS_TO_FILL):
                return
            if before == [order.filled for order in self._plan.orders]:
                self.cancel_all()
                return

    def cancel_all(self) -> None:
        """An order can fill until Alpaca says that it has ended, so wait for that."""

        def cancelled() -> bool:
            for order in self._plan.in_state(OrderState.OPEN):
                if order.alpaca_id and order.status != "pending_cancel":
                    self._venue.cancel(order.alpaca_id)
            return self._all_ended()

        if not self._all_ended() and not self._account.wait_until(cancelled, _SECONDS_TO_FILL):
            for order in self._plan.in_state(OrderState.OPEN):
                self.drop(order, f"{IN_DOUBT}it could not be cancelled")

    def _submit(self, order: PaperOrder, request: OrderRequest) -> str | None:
        """Alpaca's reason, if it refuses the order."""
        order.state, order.sent, order.limit_price = OrderState.UNKNOWN, request.shares, request.limit
        self._account.journal.save(order)
        try:
            self._record(order, self._venue.submit(request))
        except UnansweredError as error:
            order.status = str(error)
            self._ask(order)
        except OrderRejectedError as error:
            # The refusal may be of a repeat, or of shares that an earlier attempt has already tied up.
            if found := self._venue.order(order.client_id):
                self._record(order, found)
            elif isinstance(error, DuplicateOrderError):
                order.state, order.status = OrderState.OPEN, f"at {self._venue.name}, but not shown"
                self._account.journal.save(order)
                raise BrokerError(
                    f"{self._venue.name} has the id {order.client_id}, but does not show its order"
                ) from None
            else:
                return str(error)
        return None

    def _ask(self, order: PaperOrder, seconds: float = _SECONDS_TO_APPEAR) -> None:
        def appeared() -> bool:
            if found := self._venue.order(order.client_id):
                self._record(order, found)
            return found is not None

        if self._account.wait_until(appeared, seconds):
            return
        listed = {found.client_id: found for found in self._venue.orders("all", self._plan.created)}
        if order.client_id in listed:
            self._record(order, listed[order.client_id])
        else:
            # Should it still arrive, its id makes Alpaca refuse the next attempt.
            order.state = OrderState.PLANNED
            self._account.journal.save(order)

    def _all_ended(self) -> bool:
        waiting = self._plan.in_state(OrderState.OPEN)
        unshown = any(not order.alpaca_id or order.client_id in self._missing_since for order in waiting)
        listed = (
            self._venue.orders("all", self._plan.created) if len(waiting) > _FEW_ORDERS or unshown else []
        )
        known = {found.client_id: found for found in listed if found.status != OrderStatus.REPLACED}
        for order in waiting:
            now = self._account.timer.monotonic()
            if found := known.get(order.client_id) or self._venue.order(order.client_id):
                self._missing_since.pop(order.client_id, None)
                self._record(order, found)
            elif now - self._missing_since.setdefault(order.client_id, now) >= _SECONDS_TO_RULE_OUT:
                self._judge_by_position(order)
        return not self._plan.in_state(OrderState.OPEN)

    def _judge_by_position(self, order: PaperOrder) -> None:
        """Alpaca has lost an order that it took, so only the account can tell what has filled."""
        shown = shares_of(self._venue.positions()).get(order.symbol, 0.0)
        more = round(shown - self._expected.positions[order.symbol], 9)
        fits = more * order.sent > 0 and abs(order.filled + more) <= abs(order.sent) + SHARE_DUST
        others = self._account.fills_of_others(self._plan.created)
        if fits and all(other.symbol != order.symbol for other in others):
            price = (self._expected.cash - self._venue.account().cash) / more
            price = price if math.isclose(price, order.plan_price, rel_tol=0.05) else order.plan_price
            order.fill_price = (order.filled * order.fill_price + more * price) / (order.filled + more)
            order.filled += more
            order.fee = self._expected.costs.of(order.symbol).fee(order.filled, order.fill_price)
        is_filled = abs(order.sent - order.filled) <= SHARE_DUST
        self.drop(order, "filled" if is_filled else f"{IN_DOUBT}{self._venue.name} no longer shows it")

    def _record(self, order: PaperOrder, found: OrderReport) -> None:
        ended = found.has_ended and found.status != OrderStatus.REPLACED
        state = OrderState.ENDED if ended else OrderState.OPEN
        _record(self._account, order, found, self._expected.costs, state, found.status_text)


def follow_given_up(account: PaperAccount, session: date, costs: Costs) -> None:
    """Book what has come of orders that we stopped waiting for, and cancel any that is still open."""
    for order in account.journal.given_up(session):
        if found := account.venue.order(order.client_id):
            if not found.has_ended:
                found = _cancelled(account, found)
            if abs(found.filled) > abs(order.filled):
                account.let_fills_show([found], account.venue.clock().now)
            status = found.status_text if found.has_ended else f"{IN_DOUBT}it could not be cancelled"
            _record(account, order, found, costs, OrderState.ENDED, status)


def _cancelled(account: PaperAccount, order: OrderReport) -> OrderReport:
    """The order as it then stands. Its symbol is frozen until it has ended, so that is worth a wait."""

    def has_ended() -> bool:
        nonlocal order
        if order.status != OrderStatus.CANCELLING:
            account.venue.cancel(order.id)
        order = account.venue.order(order.client_id) or order
        return order.has_ended

    account.wait_until(has_ended, _SECONDS_TO_FILL)
    return order


def _record(
    account: PaperAccount, order: PaperOrder, found: OrderReport, costs: Costs, state: OrderState, status: str
) -> None:
    # A reply from behind the times must not undo a fill that we have seen.
    if abs(found.filled) < abs(order.filled) - SHARE_DUST:
        return
    seen = state, found.id, status, found.filled, found.price
    if seen != (order.state, order.alpaca_id, order.status, order.filled, order.fill_price):
        order.state, order.alpaca_id, order.status, order.filled, order.fill_price = seen
        order.fee = costs.of(order.symbol).fee(order.filled, order.fill_price)
        if status == "filled":  # An order for an amount of money has its shares only now.
            order.sent = order.filled
        account.journal.save(order)


def _with_fallbacks(request: OrderRequest, price: float) -> Iterator[OrderRequest]:
    """The request, and then other forms of it to try if the venue rejects a limit order for fractional shares.

    The first fallback buys for an amount of money, and the second buys only the whole shares. Neither can
    spend more than the original request.
    """
    yield request
    if request.limit and not float(request.shares).is_integer():
        notional = math.floor(request.shares * min(price, request.limit) * 100) / 100
        yield replace(request, limit=None, notional=notional)
        if request.shares > 1:
            yield replace(request, shares=float(math.floor(request.shares)))
