"""The Backtrader sizer. It passes the account to `tradecost.policy`, and sends the orders planned there."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, partial
from operator import attrgetter

import backtrader as bt

from tradecost import core, policy
from tradecost.brokers import Broker, SizerState, broker_of, portfolio_at
from tradecost.core import BySymbol, Costs, Plan, Portfolio
from tradecost.data import Feed, Market, Quotes
from tradecost.errors import InfeasibleError, InputError, TradecostError, log
from tradecost.optim.constraints import Constraint
from tradecost.policy import Decision, Hooks, Memory, PlanMaker, Reason, Refusal, Snapshot, Terms
from tradecost.sizers.backtrader_internals import call_after_next
from tradecost.sizers.circumstances import circumstances_at, portfolio_with_volumes
from tradecost.sizers.fees import fee_warning
from tradecost.sizers.orders import OrderSender
from tradecost.sizers.symbols import check_feeds
from tradecost.sizers.weights import Aim, StrategyWeights

_Limits = tuple[Constraint, ...]
_Weights = Mapping[str, float]
_Call = tuple[Quotes, _Limits]
"""A call of `rebalance` that may be repeated: the quotes of its bar, and the constraints passed to it."""


class TradeCostSizer(bt.Sizer):
    """Turns a strategy's weights into the cheapest orders that bring the account near enough to them.

    The strategy calls `rebalance`. A subclass may override `should_rebalance`, `costs_for`,
    `constraints_for`, `make_plan` and `notify_plan`. Distances are fractions of the account's value.

    Args:
        delta: Trade when the account's distance from the weights is greater than this.
        gamma: The distance that may remain after trading. It must not be greater than `delta`.
        costs: The fees to plan with. By default they are the broker's.
        trigger: When to trade. By default it is `Drift(delta)`.
        fractional: True to trade fractions of a share in every symbol, or the symbols that allow them.
        lots: Orders are multiples of this many shares. Give one number, or a number for each symbol.
        top_up: Whether to enlarge the cheapest plan's orders so that it ends nearer the weights.
        constraints: Limits that every plan must respect.
        objective: `LeastDeviation` to get as near the weights as possible, instead of minimising fees.
        solver: The solver's time limit and gap, and whether it must prove each plan the cheapest.
        cash_buffer: The fraction of the buys' value to keep in cash, in case prices rise before the
            fills. By default it is what the broker needs.
        start: The first day to trade. Earlier bars only warm the strategy up.
        lead: How far a plan may go from the weights toward the strategy's aim, as a fraction of `delta`.

    Attributes:
        decisions: A `Decision` for each bar on which `rebalance` was called, saying why it traded or held.
        snapshot: The account and the weights as they were when the trigger was last evaluated.
    """

    params = tuple(vars(Terms()).items())

    snapshot: Snapshot | None = None
    _memory, _circumstances = Memory(), policy.Circumstances()
    _is_plain = False

    def set(self, strategy: bt.Strategy | None, broker: bt.BrokerBase) -> None:
        """Attach the sizer to an account and reset its state. Backtrader calls this before the first bar.

        Args:
            strategy: The strategy to trade for. `tradecost plan` passes None, unless this is a subclass.
            broker: The broker that holds the account.

        Raises:
            InputError: A parameter is out of range, or conflicts with another.
        """
        # The sizer's state is created here, so that a subclass's `__init__` need not call `super()`.
        super().set(strategy, broker)
        self.decisions: list[Decision] = []
        self._decided_at: float | None = None
        self._deferred_call: _Call | None = None
        self._live_call: _Call | None = None
        self._compared_costs: Costs | None = None
        self._has_warned_of_fees = self._has_warned_of_calls = False
        for cached in ("_lots", "_strategy_weights"):
            self.__dict__.pop(cached, None)
        core.check_reusable(self.p.constraints, "constraints")
        if isinstance(self.p.fractional, Iterator):
            core.check_reusable(self.p.fractional, "fractional")
        self._sender = OrderSender(strategy, self._strategy_weights)
        account = broker if strategy is None else broker_of(strategy)
        account._attach_sizer(self.p.fractional)
        self._session, self._circumstances = account.session, circumstances_at(account)
        self.snapshot, self._memory = None, self._session.memory if self._session else Memory()
        policy.check_terms(self.p, account.costs)

    @property
    def start(self) -> dt.date | None:
        """The first day on which the sizer may trade, or None for any day. In a live run it is today."""
        start = self.p.start and core.trading_day(self.p.start, "start")
        return max(start or dt.date.min, self._session.date) if self._session else start

    @property
    def weights(self) -> Mapping[str, float] | None:
        """The strategy's latest target weights.

        If the strategy fills an order of its own, such as a stop loss, that symbol's target becomes whatever
        is then held.
        """
        return self._strategy_weights.current

    @weights.setter
    def weights(self, weights: Mapping[str, float] | None) -> None:
        self._strategy_weights.current = weights

    @property
    def last_review(self) -> dt.date | None:
        """The last day on which a rebalance was considered. Setting None makes a calendar trigger fire."""
        return self._memory.last_review

    @last_review.setter
    def last_review(self, day: dt.date | None) -> None:
        self._memory = self._memory._replace(last_review=day)

    @property
    def refusals(self) -> list[Refusal]:
        """The sizer's orders that the broker refused, oldest first."""
        return list(self._sender.refusals)

    def rebalance(
        self, weights: BySymbol | None, *, constraints: Iterable[Constraint] = (), aim: Aim = None
    ) -> Plan | None:
        """Decide whether to trade on this bar, and send the orders if so.

        While orders are open, the call is deferred to the next bar, unless that bar brings newer weights.

        Args:
            weights: The ideal fraction of the account's value for each symbol or feed. None leaves the
                account alone, and so do weights that are all NaN before the first real ones.
            constraints: Limits for this bar only, in addition to the sizer's own.
            aim: The weights that the strategy expects to have soon, or a function that returns them. It
                is used only for a plan with a lead. By default the weights' recent trend is extended.

        Returns:
            The plan that was sent, or None if the sizer held.

        Raises:
            InputError: The weights are invalid, or name a symbol that has no prices.
            InfeasibleError: No orders satisfy the constraints, or raise the cash for a withdrawal.
            PlanError: An overridden `make_plan` returned a plan that must not be sent.
        """
        quotes, is_first = Market.of(self.strategy).quotes(), self._strategy_weights.current is None
        if weights is not None and is_first and core.is_blank_row(weights):
            weights = None
        if self._decided_at == quotes.time and self.decisions[-1].plan is not None:
            if weights is not None and not self._has_warned_of_calls:
                self._has_warned_of_calls = True
                log.warning(
                    "%s: rebalance has made this bar's plan, so later calls on the bar are ignored. "
                    "Give it all the weights in one call.",
                    quotes.date,
                )
            return None
        if weights is not None:
            if is_first:
                _check_no_other_strategy_gives_weights(self.strategy)
            self._strategy_weights.update(weights, aim, quotes, may_lead=bool(self.p.lead))
        return self._decide_and_send(quotes, tuple(constraints), has_weights=weights is not None)

    def should_rebalance(self, snapshot: Snapshot) -> bool:
        """Return whether to plan orders on this bar. By default, that is whether the sizer's trigger fires.

        Args:
            snapshot: The date, the account, the strategy's weights and the drift from them.
        """
        return policy.trigger_of(self.p).fired(snapshot) is not None

    def costs_for(self, snapshot: Snapshot) -> Costs:
        """Return the fees to plan this bar's orders with: by default the sizer's `costs`, else the broker's.

        Args:
            snapshot: The date, the account, the strategy's weights and the drift from them.
        """
        return PlanMaker(self._circumstances, self.p, Hooks()).costs(snapshot)

    def constraints_for(self, snapshot: Snapshot) -> Iterable[Constraint]:
        """Return the limits on this bar's orders: the sizer's `constraints`, and those given to `rebalance`.

        Args:
            snapshot: The date, the account, the strategy's weights and the drift from them.
        """
        return tuple(PlanMaker(self._circumstances, self.p, Hooks()).constraints(snapshot))

    def make_plan(self, snapshot: Snapshot) -> Plan:
        """Return this bar's orders: by default the cheapest that cut the account's drift to `gamma` or less.

        The plan of a subclass is checked against the account and the constraints before any order is sent.

        Args:
            snapshot: The date, the account, and in `target` the weights to trade toward.

        Raises:
            InfeasibleError: No orders satisfy the constraints.
        """
        return PlanMaker(self._circumstances, self.p, self._hooks()).default_plan(snapshot)

    def notify_plan(self, plan: Plan) -> None:
        """Override this to be told when the sizer has sent a rebalance's orders. By default it does nothing.

        Args:
            plan: The orders that were sent, with their expected fees.
        """

    def _getsizing(self, comminfo: bt.CommInfoBase, cash: float, data: Feed, isbuy: bool) -> float:
        return self._sender.take_size(data, buy=isbuy)

    def _live_state(self) -> SizerState:
        """Tell a live run what the sizer last decided. This is part of the `LiveSizer` protocol."""
        return SizerState(
            decision=self.decisions[-1] if self.decisions else None,
            weights=self.weights,
            memory=self._memory,
            constraints=tuple(self.p.constraints),
            can_decide_again=self._live_call is not None,
        )

    def _decide_again(self, memory: Memory | None) -> None:
        """Repeat the last `rebalance` call on the live account as it is now, for the `LiveSizer` protocol.

        Args:
            memory: The state between bars to decide from, or None to carry on from the last decision.
        """
        if self._live_call:
            self._memory = memory or self._memory
            self._decide_and_send(*self._live_call, has_weights=True)

    @cached_property
    def _strategy_weights(self) -> StrategyWeights:
        return StrategyWeights(self.strategy)

    @cached_property
    def _lots(self) -> BySymbol:
        symbols = Market.of(self.strategy).symbols
        return core.lots_by_symbol(self.p.lots, symbols, broker_of(self.strategy).futures)

    @cached_property
    def _default_hooks(self) -> tuple[object, ...]:
        return tuple(hook.__get__(self) for hook in _DEFAULT_HOOKS)

    def _hooks(self) -> Hooks:
        """The sizer's overridable methods, for `policy.decide`. For speed, none unless one is overridden."""
        given = self.should_rebalance, self.costs_for, self.constraints_for, self.make_plan
        if given == self._default_hooks and not self._is_plain:
            return _NO_HOOKS
        make_plan = None if self.make_plan == self._default_hooks[-1] else self.make_plan
        planning = self.costs_for, self.constraints_for, make_plan
        return Hooks(self._review, *planning, plain=self._is_plain, notify_due=self._note_review)

    def _review(self, snapshot: Snapshot) -> bool:
        """Call `should_rebalance`, keeping the sizer's `snapshot` and `last_review` up to date."""
        self.snapshot = snapshot
        if snapshot.last_review != self._memory.last_review:
            self.last_review = snapshot.last_review
        return self.should_rebalance(snapshot)

    def _note_review(self, snapshot: Snapshot) -> None:
        self.last_review = snapshot.date

    def _decide_and_send(self, quotes: Quotes, limits: _Limits, *, has_weights: bool) -> Plan | None:
        """Decide whether to trade on this bar and send any orders, replacing its earlier decision."""
        broker = broker_of(self.strategy)
        if self._decided_at == quotes.time:
            self.decisions.pop()
        self._decided_at = None
        weights = self._strategy_weights.current if has_weights else None
        if not has_weights and broker.cash_owed and not self._deferred_call:
            weights = self._strategy_weights.latest()
        try:
            decision = self._decide(quotes, limits, weights, broker)
        except InfeasibleError as error:
            raise InfeasibleError(f"on {quotes.date}, {error}") from None
        self.decisions.append(decision)
        self._decided_at = quotes.time
        if has_weights and decision.reason is Reason.ORDERS_OPEN:
            self._deferred_call = quotes, limits
            call_after_next(self.strategy, self._make_deferred_call)
        elif has_weights:
            self._deferred_call = None
        if self._session and weights is not None:
            self._live_call = quotes, limits
        if decision.plan:
            self._sender.send(decision.plan.orders, portfolio_at(quotes, broker, self._lots), broker)
            self.notify_plan(decision.plan)
        return decision.plan

    def _make_deferred_call(self) -> None:
        """Repeat a `rebalance` that open orders held up, unless the strategy has made a newer call."""
        if self._deferred_call is None:
            return
        (then, limits), now = self._deferred_call, Market.of(self.strategy).quotes()
        if then.time == now.time:
            call_after_next(self.strategy, self._make_deferred_call)
        else:
            self._deferred_call = None
            self._decide_and_send(now, limits, has_weights=self._strategy_weights.latest() is not None)

    def _decide(self, quotes: Quotes, limits: _Limits, weights: _Weights | None, broker: Broker) -> Decision:
        if (start := self.start) and quotes.date < start:
            return Decision(date=quotes.date, reason=Reason.WARMING_UP)
        self._sender.cancel_if_stuck(quotes)
        if weights is None:
            return Decision(date=quotes.date, reason=Reason.NO_WEIGHTS)
        broker._start_interest()
        if broker.costs is not self._compared_costs:
            self._warn_if_fees_differ(broker)
        check_feeds(weights, Market.of(self.strategy), broker.session)
        portfolio = portfolio_at(quotes, broker, self._lots)
        without_bar = {s for s in quotes.halted if weights.get(s) or s in portfolio.shares}
        self._circumstances = circumstances_at(
            broker,
            orders_open=self._sender.has_open_orders(quotes, broker),
            without_bar=without_bar - broker.session.frozen if broker.session else without_bar,
            constraints=limits,
            with_volumes=partial(portfolio_with_volumes, self.strategy),
            aim=self._strategy_weights.aim,
        )
        return self._ask_policy(quotes.date, portfolio, weights)

    def _ask_policy(self, day: dt.date, portfolio: Portfolio, weights: Mapping[str, float]) -> Decision:
        """Ask `policy.decide` whether to trade, and keep the state that it returns for the next bar."""
        old_snapshot, before, now = self.snapshot, self._memory, self._circumstances
        self.snapshot = snapshot = policy.take_snapshot(day, portfolio, weights, before.last_review)
        try:
            decision, memory = policy.decide(snapshot, now, self.p, self._hooks(), before)
        except TradecostError:
            # Count a failed rebalance as done, or a strategy that catches the error would retry every bar.
            last_review = day if self._memory is before else self.last_review
            memory = (before.reopened_for_missed_symbols(now) or before).after_rebalance(day, now)
            self._memory = memory._replace(last_review=last_review)
            raise
        if self._memory is not before and (decision.trigger or memory.last_review != day):
            # Keep a `last_review` date that a subclass has set, as to retry a monthly rebalance tomorrow.
            memory = memory._replace(last_review=self.last_review)
        if decision.reason in _TRIGGER_NOT_EVALUATED:
            self.snapshot = old_snapshot
        self._memory = memory
        return decision

    def _warn_if_fees_differ(self, broker: Broker) -> None:
        self._compared_costs = broker.costs
        if self._has_warned_of_fees or type(self).costs_for is not TradeCostSizer.costs_for:
            return
        if warning := fee_warning(self.p.costs, broker, Market.of(self.strategy).symbols):
            self._has_warned_of_fees = True
            log.warning("%s", warning)


class PlainSizer(TradeCostSizer):
    """Trades every symbol back to its weight, whatever that costs, as a baseline for comparisons.

    It takes the parameters of `TradeCostSizer`, but ignores `gamma` and `lead`. Of the constraints it uses
    only what they permit, such as short sales.
    """

    _is_plain = True


_DEFAULT_HOOKS = attrgetter("should_rebalance", "costs_for", "constraints_for", "make_plan")(TradeCostSizer)
_NO_HOOKS = Hooks()
_TRIGGER_NOT_EVALUATED = (Reason.EMPTY, Reason.ORDERS_OPEN)


def sizer_of(strategy: bt.Strategy) -> TradeCostSizer:
    """The strategy's sizer. Raises `InputError` unless that is a `TradeCostSizer`."""
    if not isinstance(sizer := strategy.sizer, TradeCostSizer):
        name = type(strategy).__name__
        raise InputError(f"{name} needs a TradeCostSizer: call cerebro.addsizer(TradeCostSizer)")
    return sizer


def latest_weights(sizer: TradeCostSizer) -> Mapping[str, float] | None:
    """The sizer's target weights, updated for the strategy's own fills that Backtrader has yet to notify."""
    return sizer._strategy_weights.latest()


def preview(sizer: TradeCostSizer, day: dt.date, account: Portfolio, weights: _Weights) -> Decision:
    """The sizer's decision for `tradecost plan`. Orders are planned even if none are due, and never sent."""
    sizer._circumstances = sizer._circumstances._replace(is_preview=True)
    return sizer._ask_policy(day, account, weights)


def _check_no_other_strategy_gives_weights(strategy: bt.Strategy) -> None:
    for other in strategy.cerebro.runningstrats:
        shares_account = other is not strategy and other.broker is strategy.broker
        if shares_account and isinstance(other.sizer, TradeCostSizer) and other.sizer.weights is not None:
            raise InputError(
                f"two strategies, {type(other).__name__} and {type(strategy).__name__}, give "
                "weights for one account, and would undo each other; combine their weights in one "
                "strategy: multiply each one's by its share of the account, and add them up"
            )
