"""Executing a stored plan: the sales go first, and the buys wait until the sales have filled and paid."""

import math
from datetime import timedelta

from tradecost.brokers.live.account import PaperAccount
from tradecost.brokers.live.orders.expected_balances import ExpectedBalances
from tradecost.brokers.live.orders.limit_orders import LimitPricer, SizedOrder
from tradecost.brokers.live.orders.tracking import OrderTracker
from tradecost.brokers.live.records import SHARE_DUST, OrderState, PaperOrder, PaperPlan, PlanState
from tradecost.brokers.live.venue import MAX_PRICE_AGE, LatestPrice, MarketClock, OrderSide, shares_of
from tradecost.errors import BrokerError

CLOSE_CUTOFF = timedelta(seconds=60)
"""No order is sent this near the close, because one that arrived late would be queued for the next open."""

_ATTEMPTS = 4
_SECONDS_TO_SETTLE = 30.0
_OUTDATING_MOVE = 0.01
"""An interrupted plan is replaced if the price of one of its unsent orders has moved by this fraction."""


class Execution:
    """Executes one plan. If the process dies at any point, a later run's `recover` continues from there."""

    def __init__(self, account: PaperAccount, plan: PaperPlan, pricer: LimitPricer) -> None:
        self._account, self._venue, self._plan, self._pricer = account, account.venue, plan, pricer
        self._expected = ExpectedBalances(plan, pricer.costs)
        self._tracker = OrderTracker(account, self._expected)
        self._cutoff = -math.inf

    def recover(self, clock: MarketClock, *, allowed: bool) -> None:
        """End a plan that an earlier run left open.

        A plan of an earlier session is cancelled. Today's plan is completed if sending is `allowed` and the
        account and the prices are still as the plan assumed. Otherwise its unsent orders are dropped.
        """
        self._tracker.resolve_unknown()
        if not clock.is_open or clock.session != self._plan.session:
            self._tracker.cancel_all()
            self._end(PlanState.CANCELLED, "not sent before the close")
            return
        self._tracker.await_fills()
        self._await_balances()
        if not self._plan.in_state(OrderState.PLANNED) or (allowed and not self._is_outdated()):
            self.complete(can_replan=True)
        elif self._tracker.rule_out_late_arrivals():
            self._end(PlanState.INCOMPLETE, "not sent, since the plan was outdated")
        else:
            self.recover(clock, allowed=allowed)

    def complete(self, *, can_replan: bool) -> None:
        """Send the sells, the short sales, the covers and the buys. Each group's fills are awaited in turn.

        If a sale fails and the caller `can_replan`, no buy is sent: a new plan spreads the smaller cash over
        the symbols better than cutting the last buys would.
        """
        for side in (OrderSide.SELL, OrderSide.SHORT):
            if sells := self._ready(side):
                self._await_balances()
                self._check_clock()
                if changed := self._expected.differences(self._positions()):
                    raise BrokerError(f"the position in {changed[0]} has changed since the plan was made")
                self._send_and_await_fills([SizedOrder(order, order.shares) for order in sells])
        for side in (OrderSide.COVER, OrderSide.BUY):
            while not (can_replan and self._has_failed_sale()) and (buys := self._ready(side)):
                self._await_balances()
                self._send_and_await_fills(self._affordable(buys))
        # A run that started before the venue's positions showed the fills would plan the same orders again.
        self._await_balances()
        self._end(PlanState.INCOMPLETE, "not sent, since a sale failed")

    def _has_failed_sale(self) -> bool:
        return any(order.left for order in self._plan.in_state(OrderState.ENDED) if order.shares < 0)

    def _ready(self, side: OrderSide) -> list[PaperOrder]:
        """A plan's unsent orders of one kind: sells, short sales, covers or buys.

        Going from long to short, or back, takes two orders. The second is dropped if the first has not closed
        the old position.
        """
        positions = self._expected.positions
        for order in self._plan.unsent(side) if side in (OrderSide.SHORT, OrderSide.BUY) else ():
            if positions[order.symbol] * order.shares < 0 and abs(positions[order.symbol]) > SHARE_DUST:
                self._tracker.drop(order, "not sent, since the old position is not closed")
        return self._plan.unsent(side)

    def _send_and_await_fills(self, batch: list[SizedOrder]) -> None:
        for order, shares, limit in batch:
            for _ in range(_ATTEMPTS):
                if self._account.timer.monotonic() >= self._cutoff:
                    raise BrokerError("the market is closing, so no more orders are sent today")
                self._tracker.send(order, shares, limit)
                if order.state != OrderState.PLANNED:
                    break
            else:
                raise BrokerError(
                    f"{self._venue.name} would not take the order for {order.symbol}; run again"
                )
        self._tracker.await_fills()

    def _affordable(self, buys: list[PaperOrder]) -> list[SizedOrder]:
        """The next buys to send together: as many as the cash covers at their limit prices.

        A buy is dropped if it has no fresh price, if someone else has an open order in its symbol, or if the
        cash left for it is below the venue's minimum order.
        """
        latest, funds = self._fresh_prices(buys), self._account.funds()
        for order in buys:
            if order.symbol not in latest:
                self._tracker.drop(order, "not sent, since it has no fresh price")
            elif order.symbol in funds.busy:
                self._tracker.drop(order, "not sent, since someone else has an open order in it")
        if not (buys := [order for order in buys if order.state == OrderState.PLANNED]):
            return []
        budget = min(funds.cash, self._expected.cash) - max(self._plan.set_aside, funds.reserved)
        budget -= sum(order.at_risk for order in self._plan.orders)
        retries = {o.symbol for o in self._account.journal.orders_in(self._plan.session) if o.has_failed}
        batch = self._pricer.next_batch(buys, {s: each.offer for s, each in latest.items()}, budget, retries)
        order, shares, _ = batch[0]
        if shares < order.shares and shares * latest[order.symbol].price < self._venue.rules.least_buy:
            self._tracker.drop(order, "not sent, for lack of cash")
            return []
        return batch

    def _check_clock(self) -> MarketClock:
        """Check that the plan's session is still open, and note on the local timer when sending must stop."""
        asked, clock = self._account.timer.monotonic(), self._venue.clock()
        if not clock.is_open or clock.session != self._plan.session:
            raise BrokerError("the market has closed")
        self._cutoff = asked + (clock.next_close - CLOSE_CUTOFF - clock.now).total_seconds()
        return clock

    def _fresh_prices(self, orders: list[PaperOrder]) -> dict[str, LatestPrice]:
        now = self._check_clock().now
        latest = self._venue.latest_prices({order.symbol for order in orders}, now)
        return {symbol: each for symbol, each in latest.items() if each.time >= now - MAX_PRICE_AGE}

    def _positions(self) -> dict[str, float]:
        return shares_of(self._venue.positions())

    def _await_balances(self) -> None:
        """Wait until the venue's positions and cash include all the fills of the plan so far."""

        def caught_up() -> bool:
            if lagging := set(self._expected.lagging(self._positions())):
                # A manual trade in the same symbol can make a position look as if it lagged behind our fill.
                lagging -= {order.symbol for order in self._account.external_fills(self._plan.created)}
            return not lagging and not self._expected.cash_lags(self._venue.account().cash)

        filled = any(order.filled for order in self._plan.orders)
        if filled and not self._account.wait_until(caught_up, _SECONDS_TO_SETTLE):
            raise BrokerError(
                f"{self._venue.name}'s positions and cash do not show all the fills yet; run again"
            )

    def _is_outdated(self) -> bool:
        unsent = self._plan.in_state(OrderState.PLANNED)
        funds, latest = self._account.funds(), self._fresh_prices(unsent)
        return (
            bool(self._expected.differences(self._positions()))
            or not self._expected.cash_agrees(funds.cash)
            or self._has_failed_sale()
            or any(order.symbol in funds.busy or order.symbol not in latest for order in unsent)
            or any(abs(latest[o.symbol].price / o.plan_price - 1) > _OUTDATING_MOVE for o in unsent)
        )

    def _end(self, otherwise: PlanState, why_unsent: str) -> None:
        """Drop the unsent orders, and store the plan as `DONE`, or else in the state `otherwise`.

        A plan is done if every order was sent and filled, and its buys were reduced by no more than the cash
        buffer in total.
        """
        orders, unsent = self._plan.orders, self._plan.in_state(OrderState.PLANNED)
        charged = self._expected.charged(self._venue.account().cash)
        for order in unsent:
            self._tracker.drop(order, why_unsent)
        unfilled = ((order.sent if order.shares > 0 else order.shares) - order.filled for order in orders)
        all_filled = all(abs(shares) <= SHARE_DUST for shares in unfilled)
        cut = sum(order.left * order.plan_price for order in orders if order.left > 0)
        allowed_cut = max(self._pricer.cash_buffer * self._plan.value, self._venue.rules.least_buy)
        is_done = not unsent and all_filled and cut <= allowed_cut
        self._account.journal.end_plan(self._plan, PlanState.DONE if is_done else otherwise, charged)
