"""Carrying a stored plan out: sells, short sales, and then the covers and buys that the cash allows."""

import math
from datetime import timedelta

from tradecost.brokers.live.account import PaperAccount
from tradecost.brokers.live.orders.expected_balances import ExpectedBalances
from tradecost.brokers.live.orders.limit_orders import Bid, Bidder
from tradecost.brokers.live.orders.tracking import OrderTracker
from tradecost.brokers.live.records import SHARE_DUST, OrderState, PaperOrder, PaperPlan, PlanState
from tradecost.brokers.live.venue import (
    MAX_PRICE_AGE,
    LatestPrice,
    MarketClock,
    OrderSide,
    shares_of,
)
from tradecost.errors import BrokerError

LAST_CALL = timedelta(seconds=60)
"""No order goes out this near the close, since a late one would wait for the next open."""

_ATTEMPTS = 4
_SECONDS_TO_SETTLE = 30.0
# An interrupted plan is made again if one of its prices has moved this much.
_OUTDATING_MOVE = 0.01


class Execution:
    """One plan. Each method can be cut off at any point, and a later `recover` picks up from there."""

    def __init__(self, account: PaperAccount, plan: PaperPlan, bidder: Bidder) -> None:
        self._account, self._plan, self._bidder = account, plan, bidder
        self._expected = ExpectedBalances(plan, bidder.costs)
        self._tracker = OrderTracker(account, self._expected)
        self._last_call = -math.inf

    def recover(self, clock: MarketClock, *, allowed: bool) -> None:
        """Complete today's plan, if it is still `allowed` and up to date. Cancel an older one."""
        self._tracker.reconcile()
        if not clock.is_open or clock.session != self._plan.session:
            self._tracker.cancel_all()
            self._end(PlanState.CANCELLED, "not sent before the close")
            return
        self._tracker.await_fills()
        self._await_fills_shown()
        if not self._plan.in_state(OrderState.PLANNED) or (allowed and not self._is_outdated()):
            self.complete(can_replan=True)
        elif self._tracker.rule_out_late_arrivals():
            self._end(PlanState.INCOMPLETE, "not sent, since the plan was outdated")
        else:
            self.recover(clock, allowed=allowed)

    def complete(self, *, can_replan: bool) -> None:
        """If a sale fails, a new plan spreads the smaller cash better than cutting the last buys would."""
        for side in (OrderSide.SELL, OrderSide.SHORT):
            if sells := self._ready(side):
                self._await_fills_shown()
                self._check_clock()
                if changed := self._expected.differences(self._positions()):
                    raise BrokerError(f"the position in {changed[0]} has changed since the plan was made")
                self._send([Bid(order, order.shares) for order in sells])
        for side in (OrderSide.COVER, OrderSide.BUY):
            while not (can_replan and self._lacks_a_sale()) and (buys := self._ready(side)):
                self._await_fills_shown()
                self._send(self._next_bids(buys))
        # Until Alpaca shows the fills, another run would plan the same orders again.
        self._await_fills_shown()
        self._end(PlanState.INCOMPLETE, "not sent, since a sale failed")

    def _lacks_a_sale(self) -> bool:
        return any(order.left for order in self._plan.in_state(OrderState.ENDED) if order.shares < 0)

    def _ready(self, side: OrderSide) -> list[PaperOrder]:
        """The unsent orders of one kind. One that crosses zero is dropped unless the old side is closed."""
        positions = self._expected.positions
        for order in self._plan.unsent(side) if side in (OrderSide.SHORT, OrderSide.BUY) else ():
            if positions[order.symbol] * order.shares < 0 and abs(positions[order.symbol]) > SHARE_DUST:
                self._tracker.drop(order, "not sent, since the old position is not closed")
        return self._plan.unsent(side)

    def _send(self, wave: list[Bid]) -> None:
        for bid in wave:
            for _ in range(_ATTEMPTS):
                if self._account.timer.monotonic() >= self._last_call:
                    raise BrokerError("the market is closing")
                self._tracker.send(*bid)
                if bid.order.state != OrderState.PLANNED:
                    break
            else:
                raise BrokerError(
                    f"{self._account.venue.name} would not take the order for {bid.order.symbol}"
                )
        self._tracker.await_fills()

    def _next_bids(self, buys: list[PaperOrder]) -> list[Bid]:
        ticks, funds = self._fresh_ticks(buys), self._account.funds()
        for order in buys:
            if order.symbol not in ticks:
                self._tracker.drop(order, "not sent, since it has no fresh price")
            elif order.symbol in funds.busy:
                self._tracker.drop(order, "not sent, since someone else has an open order in it")
        if not (buys := [order for order in buys if order.state == OrderState.PLANNED]):
            return []
        budget = min(funds.cash, self._expected.cash) - max(self._plan.set_aside, funds.reserved)
        budget -= sum(order.at_risk for order in self._plan.orders)
        retries = {
            order.symbol for order in self._account.journal.orders_in(self._plan.session) if order.has_failed
        }
        bids = self._bidder.next_bids(buys, {s: tick.offer for s, tick in ticks.items()}, budget, retries)
        order, shares, _ = bids[0]
        if shares < order.shares and shares * ticks[order.symbol].price < self._bidder.rules.least_buy:
            self._tracker.drop(order, "not sent, for lack of cash")
            return []
        return bids

    def _check_clock(self) -> MarketClock:
        asked, clock = self._account.timer.monotonic(), self._account.venue.clock()
        if not clock.is_open or clock.session != self._plan.session:
            raise BrokerError("the market has closed")
        self._last_call = asked + (clock.next_close - LAST_CALL - clock.now).total_seconds()
        return clock

    def _fresh_ticks(self, orders: list[PaperOrder]) -> dict[str, LatestPrice]:
        now = self._check_clock().now
        ticks = self._account.venue.latest_prices({order.symbol for order in orders}, now)
        return {symbol: tick for symbol, tick in ticks.items() if tick.time >= now - MAX_PRICE_AGE}

    def _positions(self) -> dict[str, float]:
        return shares_of(self._account.venue.positions())

    def _await_fills_shown(self) -> None:
        def caught_up() -> bool:
            lagging = set(self._expected.lagging(self._positions()))
            if lagging:
                # Someone else's trade can look like a fill that has not shown up yet.
                lagging -= {order.symbol for order in self._account.fills_of_others(self._plan.created)}
            return not lagging and not self._expected.cash_lags(self._account.venue.account().cash)

        filled = any(order.filled for order in self._plan.orders)
        if filled and not self._account.wait_until(caught_up, _SECONDS_TO_SETTLE):
            raise BrokerError(
                f"{self._account.venue.name}'s positions and cash do not show all the fills yet"
            )

    def _is_outdated(self) -> bool:
        unsent = self._plan.in_state(OrderState.PLANNED)
        funds, ticks = self._account.funds(), self._fresh_ticks(unsent)
        return (
            bool(self._expected.differences(self._positions()))
            or not self._expected.cash_agrees(funds.cash)
            or self._lacks_a_sale()
            or any(order.symbol in funds.busy or order.symbol not in ticks for order in unsent)
            or any(
                abs(ticks[order.symbol].price / order.plan_price - 1) > _OUTDATING_MOVE for order in unsent
            )
        )

    def _end(self, otherwise: PlanState, why_unsent: str) -> None:
        """A plan is done if all that was sent has filled, and cuts to its buys are within the buffer."""
        orders = self._plan.orders
        charged = self._expected.charged(self._account.venue.account().cash)
        all_sent = not self._plan.in_state(OrderState.PLANNED)
        for order in self._plan.in_state(OrderState.PLANNED):
            self._tracker.drop(order, why_unsent)
        unfilled = ((order.sent if order.shares > 0 else order.shares) - order.filled for order in orders)
        all_filled = all(abs(shares) <= SHARE_DUST for shares in unfilled)
        cut = sum(order.left * order.plan_price for order in orders if order.left > 0)
        done = (
            all_sent
            and all_filled
            and cut <= max(self._bidder.cash_buffer * self._plan.value, self._bidder.rules.least_buy)
        )
        self._account.journal.end_plan(self._plan, PlanState.DONE if done else otherwise, charged)
