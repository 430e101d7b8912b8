"""Sending each order at most once, and following it at the venue until it ends.

An order is stored as `UNKNOWN` before it is sent. If the reply is lost, or the process dies, the order stays
unknown until the venue has been asked for it by its client id.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from tradecost.brokers.live import venue
from tradecost.brokers.live.account import PaperAccount
from tradecost.brokers.live.orders.expected_balances import ExpectedBalances
from tradecost.brokers.live.records import SHARE_DUST, OrderOutcome, OrderState, PaperOrder
from tradecost.brokers.live.venue import OrderReport, OrderRequest, OrderStatus, shares_of
from tradecost.core import Costs
from tradecost.errors import BrokerError

_SECONDS_TO_APPEAR = 3.0
_SECONDS_TO_RULE_OUT = 30.0
_SECONDS_TO_FILL = 60.0
_FEW_ORDERS = 3
"""Up to this many open orders are polled one by one. For more, one request lists them all."""
_OUTCOMES = {OrderStatus.FILLED: OrderOutcome.FILLED, OrderStatus.CANCELLED: OrderOutcome.CANCELLED}
_NOT_CANCELLED = OrderOutcome.IN_DOUBT, "in doubt: it could not be cancelled"


class OrderTracker:
    """Sends, polls and cancels the orders of one plan, and stores every change of them in the journal."""

    def __init__(self, account: PaperAccount, expected: ExpectedBalances) -> None:
        self._account, self._venue = account, account.venue
        self._expected, self._plan = expected, expected.plan
        self._missing_since: dict[str, float] = {}
        self._statuses: dict[str, OrderStatus] = {}

    def send(self, order: PaperOrder, shares: float, limit: float | None) -> None:
        """Try once to send an order. It stays `PLANNED` only if the venue has no trace of it."""
        client_id, side = order.client_id, self._plan.side(order)
        first = OrderRequest(client_id=client_id, symbol=order.symbol, side=side, shares=shares, limit=limit)
        for request in _with_fallbacks(first, order.plan_price):
            if (rejection := self._submit(order, request)) is None:
                return
        self._end(order, OrderOutcome.OTHER, str(rejection))

    def drop(self, order: PaperOrder, why: str) -> None:
        """End an order without sending it. `why` is the status text that the user will read."""
        self._end(order, OrderOutcome.NOT_SENT, why)

    def resolve_unknown(self) -> None:
        """Ask the venue what became of the orders that an earlier run sent without getting an answer."""
        for order in self._plan.in_state(OrderState.UNKNOWN):
            self._look_up(order)

    def rule_out_late_arrivals(self) -> bool:
        """Wait to see whether an attempt that seemed lost reaches the venue late. Return True if none does.

        This must come before a plan is abandoned, or a late order could fill on top of the new plan's order.
        """
        attempted = [order for order in self._plan.in_state(OrderState.PLANNED) if order.sent]
        for order in attempted:
            self._look_up(order, _SECONDS_TO_RULE_OUT)
        return all(order.state == OrderState.PLANNED for order in attempted)

    def await_fills(self) -> None:
        """Wait until every open order has ended. After a minute without any fill, cancel what is left."""
        while True:
            before = [order.filled for order in self._plan.orders]
            if self._account.wait_until(self._all_ended, _SECONDS_TO_FILL):
                return
            if before == [order.filled for order in self._plan.orders]:
                self.cancel_all()
                return

    def cancel_all(self) -> None:
        """Cancel the open orders, and wait for the venue to confirm, since they can fill until it does."""

        def cancelled() -> bool:
            for order in self._plan.in_state(OrderState.OPEN):
                if order.alpaca_id and self._statuses.get(order.client_id) != OrderStatus.CANCELLING:
                    self._venue.cancel(order.alpaca_id)
            return self._all_ended()

        if not self._all_ended() and not self._account.wait_until(cancelled, _SECONDS_TO_FILL):
            for order in self._plan.in_state(OrderState.OPEN):
                self._end(order, *_NOT_CANCELLED)

    def _submit(self, order: PaperOrder, request: OrderRequest) -> str | None:
        """Store the order and then send it. Return the venue's reason if it rejects the order."""
        order.state, order.sent, order.limit_price = OrderState.UNKNOWN, request.shares, request.limit
        self._account.journal.save(order)
        try:
            self._update(order, self._venue.submit(request))
        except venue.UnansweredError as error:
            order.status = str(error)
            self._look_up(order)
        except venue.OrderRejectedError as error:
            # The venue may be rejecting this attempt because an earlier attempt got through.
            if report := self._venue.order(order.client_id):
                self._update(order, report)
            elif isinstance(error, venue.DuplicateOrderError):
                order.state, order.status = OrderState.OPEN, f"at {self._venue.name}, but not shown"
                self._account.journal.save(order)
                why = f"{self._venue.name} has the id {order.client_id}, but does not show its order"
                raise BrokerError(why) from None
            else:
                return str(error)
        return None

    def _look_up(self, order: PaperOrder, seconds: float = _SECONDS_TO_APPEAR) -> None:
        """Search the venue for an order for `seconds`, and set it back to `PLANNED` if it is not there.

        Sending it again is safe, since the venue accepts only one order under its client id.
        """

        def appeared() -> bool:
            if report := self._venue.order(order.client_id):
                self._update(order, report)
            return report is not None

        if self._account.wait_until(appeared, seconds):
            return
        listed = {report.client_id: report for report in self._venue.orders("all", self._plan.created)}
        if order.client_id in listed:
            self._update(order, listed[order.client_id])
        else:
            order.state = OrderState.PLANNED
            self._account.journal.save(order)

    def _all_ended(self) -> bool:
        """Poll the venue once for the open orders, and return whether none is open any more."""
        waiting = self._plan.in_state(OrderState.OPEN)
        unshown = any(not order.alpaca_id or order.client_id in self._missing_since for order in waiting)
        needs_list = len(waiting) > _FEW_ORDERS or unshown
        listed = self._venue.orders("all", self._plan.created) if needs_list else []
        known = {report.client_id: report for report in listed if report.status != OrderStatus.REPLACED}
        for order in waiting:
            now = self._account.timer.monotonic()
            if report := known.get(order.client_id) or self._venue.order(order.client_id):
                self._missing_since.pop(order.client_id, None)
                self._update(order, report)
            elif now - self._missing_since.setdefault(order.client_id, now) >= _SECONDS_TO_RULE_OUT:
                self._infer_from_position(order)
        return not self._plan.in_state(OrderState.OPEN)

    def _infer_from_position(self, order: PaperOrder) -> None:
        """End an order that the venue accepted but no longer shows, taking its fills from the position."""
        shown = shares_of(self._venue.positions()).get(order.symbol, 0.0)
        more = round(shown - self._expected.positions[order.symbol], 9)
        fits = more * order.sent > 0 and abs(order.filled + more) <= abs(order.sent) + SHARE_DUST
        external = self._account.external_fills(self._plan.created)
        if fits and all(other.symbol != order.symbol for other in external):
            price = (self._expected.cash - self._venue.account().cash) / more
            price = price if math.isclose(price, order.plan_price, rel_tol=0.05) else order.plan_price
            order.fill_price = (order.filled * order.fill_price + more * price) / (order.filled + more)
            order.filled += more
            order.fee = self._expected.costs.of(order.symbol).fee(order.filled, order.fill_price)
        if abs(order.sent - order.filled) <= SHARE_DUST:
            self._end(order, OrderOutcome.FILLED, "filled")
        else:
            self._end(order, OrderOutcome.IN_DOUBT, f"in doubt: {self._venue.name} no longer shows it")

    def _update(self, order: PaperOrder, report: OrderReport) -> None:
        self._statuses[order.client_id] = report.status
        ended = report.has_ended and report.status != OrderStatus.REPLACED
        state = OrderState.ENDED if ended else OrderState.OPEN
        _store(self._account, order, report, self._expected.costs, state)

    def _end(self, order: PaperOrder, outcome: OrderOutcome, status: str) -> None:
        order.state, order.outcome, order.status = OrderState.ENDED, outcome, status
        self._account.journal.save(order)


def follow_up_abandoned(account: PaperAccount, session: date, costs: Costs) -> None:
    """Book late fills of orders that earlier runs stopped waiting for, and cancel those still open."""
    for order in account.journal.abandoned_orders(session):
        if report := account.venue.order(order.client_id):
            if not report.has_ended:
                report = _cancel_and_wait(account, report)
            if abs(report.filled) > abs(order.filled):
                account.wait_for_balances([report], account.venue.clock().now)
            _store(account, order, report, costs, OrderState.ENDED)


def _cancel_and_wait(account: PaperAccount, report: OrderReport) -> OrderReport:
    """Cancel an order and return its last report. Its symbol cannot be traded until the order has ended."""

    def has_ended() -> bool:
        nonlocal report
        if report.status != OrderStatus.CANCELLING:
            account.venue.cancel(report.id)
        report = account.venue.order(report.client_id) or report
        return report.has_ended

    account.wait_until(has_ended, _SECONDS_TO_FILL)
    return report


def _store(
    account: PaperAccount, order: PaperOrder, report: OrderReport, costs: Costs, state: OrderState
) -> None:
    """Copy the venue's report into the order and the journal.

    A report with fewer fills than the order already has is out of date, and is ignored. An order that the
    engine ends while the venue still reports it as working is in doubt.
    """
    if abs(report.filled) < abs(order.filled) - SHARE_DUST:
        return
    outcome, status = _OUTCOMES.get(report.status, OrderOutcome.OTHER), report.status_text
    if state == OrderState.ENDED and not report.has_ended:
        outcome, status = _NOT_CANCELLED
    seen = state, report.id, outcome, status, report.filled, report.price
    if seen != (order.state, order.alpaca_id, order.outcome, order.status, order.filled, order.fill_price):
        order.state, order.alpaca_id, order.outcome, order.status, order.filled, order.fill_price = seen
        order.fee = costs.of(order.symbol).fee(order.filled, order.fill_price)
        if outcome == OrderOutcome.FILLED:
            order.sent = order.filled  # An order for an amount of money has no exact size until it fills.
        account.journal.save(order)


def _with_fallbacks(request: OrderRequest, price: float) -> Iterator[OrderRequest]:
    """The request, and other forms of it to try if the venue rejects a limit order for fractional shares.

    The first fallback buys for an amount of money, and the second buys only the whole shares. Neither can
    spend more than the original request.
    """
    yield request
    if request.limit and not float(request.shares).is_integer():
        notional = math.floor(request.shares * min(price, request.limit) * 100) / 100
        yield replace(request, limit=None, notional=notional)
        if request.shares > 1:
            yield replace(request, shares=float(math.floor(request.shares)))
