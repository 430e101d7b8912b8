"""The Backtrader sizer: Backtrader's state goes to the policy, and its plan comes back as orders."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any

import backtrader as bt

from tradecost.brokers import Broker, broker_of, portfolio_at
from tradecost.core import (
    BySymbol,
    Costs,
    Plan,
    Portfolio,
    check_reusable,
    is_blank_row,
    lots_by_symbol,
    trading_day,
)
from tradecost.data import Feed, Market, Quotes
from tradecost.errors import InfeasibleError, InputError, log
from tradecost.optim.constraints import Constraint
from tradecost.policy import Circumstances, Decision, PlainPolicy, Policy, Reason, Refusal, Snapshot, Terms
from tradecost.sizers.fees import fee_warning
from tradecost.sizers.opinion import Aim, Opinion
from tradecost.sizers.orders import OrderSender
from tradecost.sizers.symbols import check_feeds


class TradeCostSizer(bt.Sizer):
    """Turns a strategy's weights into the cheapest orders that end within gamma of them.

    The strategy calls `rebalance`. A subclass may override `should_rebalance`, `costs_for`,
    `constraints_for`, `make_plan` and `notify_plan`. The parameters are those of `Terms`.
    """

    params = tuple(vars(Terms()).items())

    _policy_class = Policy

    def set(self, strategy: bt.Strategy | None, broker: bt.BrokerBase) -> None:
        """Begin on an account. `plan` gives a strategy only to a subclass."""
        # State begins here, so that a subclass's __init__ need not call ours.
        super().set(strategy, broker)
        self.decisions: list[Decision] = []
        """Why each bar traded or held."""
        self._decided_at: float | None = None
        self._carried: tuple[float, tuple[Constraint, ...]] | None = None
        """The time and the constraints of a call that met open orders."""
        self._compared_costs: Costs | None = None
        self._has_warned_of_fees = self._has_warned_of_calls = False
        for cached in ("_policy", "_lots", "_opinion"):
            self.__dict__.pop(cached, None)
        check_reusable(self.p.constraints, "constraints")
        if isinstance(self.p.fractional, Iterator):
            check_reusable(self.p.fractional, "fractional")
        self._sender = OrderSender(strategy, self._opinion)
        account = broker if strategy is None else broker_of(strategy)
        self._session = account.session
        if notes := account.sizer_notes:
            notes.fractional, notes.is_waiting = self.p.fractional, True
        self._policy.circumstances = _circumstances(account)
        self._policy.check_terms()
        if self._session:
            self.last_review = self._session.last_review
            self._session.notes.constraints += tuple(self.p.constraints)

    @property
    def start(self) -> dt.date | None:
        """The first day to trade, if there is a limit."""
        start = self.p.start and trading_day(self.p.start, "start")
        return max(start or dt.date.min, self._session.date) if self._session else start

    @property
    def weights(self) -> Mapping[str, float] | None:
        """The strategy's latest weights. A symbol that it has since traded by hand has the weight it left."""
        return self._opinion.weights

    @weights.setter
    def weights(self, weights: Mapping[str, float] | None) -> None:
        self._opinion.weights = weights

    @property
    def snapshot(self) -> Snapshot | None:
        """What the trigger last saw."""
        return self._policy.snapshot

    @snapshot.setter
    def snapshot(self, snapshot: Snapshot | None) -> None:
        self._policy.snapshot = snapshot

    @property
    def last_review(self) -> dt.date | None:
        """When the trigger was last asked."""
        return self._policy.last_review

    @last_review.setter
    def last_review(self, day: dt.date | None) -> None:
        self._policy.last_review = day

    @property
    def refusals(self) -> list[Refusal]:
        """The orders that the broker refused."""
        return list(self._sender.refusals)

    def rebalance(
        self, weights: BySymbol | None, *, constraints: Iterable[Constraint] = (), aim: Aim = None
    ) -> Plan | None:
        """Decide this bar, and return the plan if one was sent.

        None as `weights` is no opinion, and so are weights that are all NaN before the first real ones.
        `constraints` hold for this bar, beside the sizer's own.
        `aim` is where the weights are heading, or a function that says so, which is called only for a plan
        that may lead. Without one, that is their recent trend.
        A call that meets open orders is carried to the next bar, unless that brings newer weights.
        """
        quotes = Market.of(self.strategy).quotes()
        if weights is not None and self._opinion.weights is None and is_blank_row(weights):
            weights = None
        if self._has_planned(quotes):
            if weights is not None and not self._has_warned_of_calls:
                self._has_warned_of_calls = True
                log.warning(
                    "%s: rebalance has made this bar's plan, so later calls on the bar are ignored. "
                    "Give it all the weights in one call.",
                    quotes.date,
                )
            return None
        if weights is not None:
            if self._opinion.weights is None:
                self._check_sole_voice()
            self._opinion.give(weights, aim, quotes, may_lead=bool(self.p.lead))
        return self._take_turn(quotes, tuple(constraints), has_weights=weights is not None)

    def should_rebalance(self, snapshot: Snapshot) -> bool:
        """Whether to make a plan on this bar."""
        return self._policy.should_rebalance(snapshot)

    def costs_for(self, snapshot: Snapshot) -> Costs:
        """The fees to plan with."""
        return self._policy.costs_for(snapshot)

    def constraints_for(self, snapshot: Snapshot) -> Iterable[Constraint]:
        """The limits on this bar's plan."""
        return self._policy.constraints_for(snapshot)

    def make_plan(self, snapshot: Snapshot) -> Plan:
        """The orders for this bar. They are checked against the account and the limits before any is sent."""
        return self._policy.make_plan(snapshot)

    def notify_plan(self, plan: Plan) -> None:
        """Called with each plan, once its orders have been sent."""

    def _getsizing(self, comminfo: bt.CommInfoBase, cash: float, data: Feed, isbuy: bool) -> float:
        return self._sender.take_leg(data, buy=isbuy)

    @cached_property
    def _policy(self) -> Policy:
        own_plans = type(self).make_plan is not TradeCostSizer.make_plan or "make_plan" in vars(self)
        return self._policy_class(self.p, self, own_plans=own_plans)

    @cached_property
    def _opinion(self) -> Opinion:
        return Opinion(self.strategy)

    @cached_property
    def _lots(self) -> BySymbol:
        return lots_by_symbol(self.p.lots, Market.of(self.strategy).symbols, broker_of(self.strategy).futures)

    def _has_planned(self, quotes: Quotes) -> bool:
        return self._decided_at == quotes.time and self.decisions[-1].plan is not None

    def _check_sole_voice(self) -> None:
        for other in self.strategy.cerebro.runningstrats:
            is_rival = other is not self.strategy and other.broker is self.strategy.broker
            if is_rival and isinstance(other.sizer, TradeCostSizer) and other.sizer.weights is not None:
                raise InputError(
                    f"two strategies, {type(other).__name__} and {type(self.strategy).__name__}, give "
                    "weights for one account, and would undo each other; combine their weights in one "
                    "strategy: multiply each one's by its share of the account, and add them up"
                )

    def _take_turn(self, quotes: Quotes, limits: tuple[Constraint, ...], *, has_weights: bool) -> Plan | None:
        """Decide, in place of any earlier decision to hold on this bar, and send the plan."""
        broker = broker_of(self.strategy)
        if self._decided_at == quotes.time:
            self.decisions.pop()
        self._decided_at = None
        weights = self._opinion.weights if has_weights else None
        if not has_weights and broker.cash_owed and not self._carried:
            weights = self._opinion.latest()
        try:
            decision = self._decide(weights, limits, broker, quotes)
        except InfeasibleError as error:
            raise InfeasibleError(f"on {quotes.date}, {error}") from None
        self.decisions.append(decision)
        self._decided_at = quotes.time
        if has_weights and decision.reason is Reason.ORDERS_OPEN:
            self._carried = quotes.time, limits
            _after_next(self.strategy, self._resume)
        elif has_weights:
            self._carried = None
        if self._session:
            notes = self._session.notes
            notes.decision, notes.weights, notes.last_review = decision, self.weights, self.last_review
            if weights is not None:
                notes.decide_again = partial(self._take_turn, quotes, limits, has_weights=True)
        if decision.plan:
            self._sender.send(decision.plan.orders, portfolio_at(quotes, broker, self._lots), broker)
            self.notify_plan(decision.plan)
        return decision.plan

    def _resume(self) -> None:
        """Make the carried call, now that the strategy has had its chance to make a newer one."""
        if self._carried is None:
            return
        (time, limits), quotes = self._carried, Market.of(self.strategy).quotes()
        if time == quotes.time:
            _after_next(self.strategy, self._resume)
        else:
            self._carried = None
            self._take_turn(quotes, limits, has_weights=self._opinion.latest() is not None)

    def _compare_fees(self, broker: Broker) -> None:
        self._compared_costs = broker.costs
        if self._has_warned_of_fees or type(self).costs_for is not TradeCostSizer.costs_for:
            return
        if warning := fee_warning(self.p.costs, broker, Market.of(self.strategy).symbols):
            self._has_warned_of_fees = True
            log.warning("%s", warning)

    def _decide(
        self,
        weights: Mapping[str, float] | None,
        limits: tuple[Constraint, ...],
        broker: Broker,
        quotes: Quotes,
    ) -> Decision:
        if (start := self.start) and quotes.date < start:
            return Decision(date=quotes.date, reason=Reason.WARMING_UP)
        self._sender.cancel_if_stuck(quotes)
        if weights is None:
            return Decision(date=quotes.date, reason=Reason.NO_WEIGHTS)
        if broker.sizer_notes:
            broker.sizer_notes.is_waiting = False
        if broker.costs is not self._compared_costs:
            self._compare_fees(broker)
        check_feeds(weights, Market.of(self.strategy), broker.session)
        portfolio = portfolio_at(quotes, broker, self._lots)
        self._policy.circumstances = _circumstances(
            broker,
            orders_open=self._sender.is_busy(quotes, broker),
            resting={
                symbol for symbol in quotes.resting if weights.get(symbol) or symbol in portfolio.shares
            },
            constraints=limits,
            in_detail=self._in_detail,
            aim=self._opinion.aim,
        )
        return self._policy.decide(self._policy.look(quotes.date, portfolio, weights))

    def _in_detail(self, snapshot: Snapshot) -> Portfolio:
        portfolio, weights = snapshot.portfolio, snapshot.target
        wanted = (symbol for each in (snapshot.weights, weights) for symbol in each if each[symbol])
        involved = {*portfolio.shares, *wanted}
        lots = dict(portfolio.lots)
        if self._session:
            # Alpaca shorts only whole shares, but a fraction that is held long can be sold first.
            shorts = (s for s in involved if min(weights.get(s, 0), portfolio.shares.get(s, 0)) < 0)
            lots = dict.fromkeys(shorts, 1.0) | lots
        broker, volumes = (
            broker_of(self.strategy),
            Market.of(self.strategy).volumes(involved - portfolio.untradable),
        )
        real = {symbol: volume / broker.order_size(symbol, 1.0) for symbol, volume in volumes.items()}
        return portfolio.replace(volumes=real, lots=lots)


class PlainSizer(TradeCostSizer):
    """Trades every symbol back to its weight, whatever that costs. It ignores gamma and limits."""

    _policy_class = PlainPolicy


def _circumstances(broker: Broker, **of_the_bar: Any) -> Circumstances:
    return Circumstances(
        costs=broker.costs,
        cash_buffer=broker.cash_buffer,
        fills_at_once=broker.fills_at_once,
        withdrawal=broker.cash_owed,
        overdue=bool(broker.session and broker.session.overdue),
        forced=bool(broker.session and broker.session.forced),
        has_traded=bool(broker.session and broker.session.has_traded),
        **of_the_bar,
    )


def _after_next(strategy: bt.Strategy, call: Callable[[], None]) -> None:
    """Call once, when the strategy's turn is over and before its analyzers measure the bar."""
    strategy._next_analyzers = partial(_call_then_analyze, strategy, call)


def _call_then_analyze(strategy: bt.Strategy, call: Callable[[], None], *args: Any, **options: Any) -> None:
    del strategy._next_analyzers
    call()
    type(strategy)._next_analyzers(strategy, *args, **options)


def opinion_of(sizer: TradeCostSizer) -> Mapping[str, float] | None:
    return sizer._opinion.latest()


def policy_of(sizer: TradeCostSizer) -> Policy:
    return sizer._policy


def sizer_of(strategy: bt.Strategy) -> TradeCostSizer:
    if not isinstance(sizer := strategy.sizer, TradeCostSizer):
        name = type(strategy).__name__
        raise InputError(f"{name} needs a TradeCostSizer: call cerebro.addsizer(TradeCostSizer)")
    return sizer
