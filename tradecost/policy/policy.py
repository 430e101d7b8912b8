"""From a snapshot to a decision, for a backtest, `plan` and a paper account alike."""

import datetime as dt
from collections.abc import Iterable, Mapping, Set
from dataclasses import replace
from functools import partial
from typing import Protocol

from tradecost.core import (
    DISTANCE_TOLERANCE,
    MONEY_TOLERANCE,
    Costs,
    Plan,
    Portfolio,
    Status,
    apart,
    instance,
    notional,
    number,
)
from tradecost.errors import InfeasibleError, InputError, PlanError
from tradecost.optim import Problem, Solver, order_fault, rebalance
from tradecost.optim.constraints import CashBuffer, CashReserve, Constraint
from tradecost.policy.improvement import URGENT, has_budget, is_hopeless, is_worthwhile
from tradecost.policy.reachable import reachable
from tradecost.policy.records import Decision, Reason, Snapshot
from tradecost.policy.terms import Circumstances, Terms
from tradecost.policy.triggers import Drift, Trigger, check_lead, would_fire

# Of a withdrawal. The sales that raise it fill later, and a small gap down would take another order.
_RESERVES = (0.02, 0.005, 0.0)


class Hooks(Protocol):
    """The steps that a user may replace. A `Policy` has the stock ones."""

    def should_rebalance(self, snapshot: Snapshot) -> bool: ...
    def costs_for(self, snapshot: Snapshot) -> Costs: ...
    def constraints_for(self, snapshot: Snapshot) -> Iterable[Constraint]: ...
    def make_plan(self, snapshot: Snapshot) -> Plan: ...


class Policy:
    """Decides one account's bars in turn. `own_plans` says that the `hooks` replace `make_plan`."""

    def __init__(self, terms: Terms, hooks: Hooks | None = None, *, own_plans: bool = False) -> None:
        self._terms, self._hooks, self._own_plans = terms, hooks or self, own_plans
        self.circumstances = Circumstances()
        self.snapshot: Snapshot | None = None
        """What the trigger last saw."""
        self.last_review: dt.date | None = None
        self._missed: tuple[Set[str], dt.date | None] | None = None
        """The symbols that had no bar at a rebalance, and the last review before that."""
        self._is_stuck = False
        self._drift: Drift | None = None

    def check_terms(self) -> None:
        self._trigger.check_gamma(number(self._terms.gamma, "gamma", least=0, most=1))
        check_lead(self._terms.lead, self._terms.delta, self._terms.gamma, self._trigger)
        instance(self._terms.costs or self.circumstances.costs, Costs, "costs")
        instance(self._terms.solver, Solver, "solver")

    def look(self, day: dt.date, portfolio: Portfolio, weights: Mapping[str, float]) -> Snapshot:
        drift = 1.0  # Of an account that is empty, or is being withdrawn whole.
        if portfolio.value:
            drift = portfolio.distance(weights := reachable(weights, portfolio))
        return Snapshot(
            date=day, portfolio=portfolio, weights=weights, drift=drift, last_review=self.last_review
        )

    def decide(self, snapshot: Snapshot) -> Decision:
        """Whether to trade under the present `circumstances`, and with what plan."""
        day, portfolio = snapshot.date, snapshot.portfolio
        if not (portfolio.cash or any(portfolio.shares.values())):
            return Decision(date=day, reason=Reason.EMPTY)
        if self.circumstances.orders_open:
            return Decision(date=day, reason=Reason.ORDERS_OPEN, drift=snapshot.drift)
        if self._missed and not self._missed[0] & self.circumstances.resting:
            # A symbol that missed a rebalance is back, so a calendar is due once more.
            self.last_review, self._missed = self._missed[1], None
            snapshot = replace(snapshot, last_review=self.last_review)
        self.snapshot = snapshot
        if not (trigger := self.why_to_trade(snapshot)):
            self._is_stuck = False
            return Decision(date=day, reason=Reason.NOT_TRIGGERED, drift=snapshot.drift)
        snapshot, outcome = self._plan_or_reason(self._in_detail(snapshot))
        self._is_stuck = outcome is Reason.NO_IMPROVEMENT
        decision = partial(Decision, date=day, drift=snapshot.drift, trigger=trigger)
        if isinstance(outcome, Reason):
            return decision(reason=outcome)
        return decision(reason=Reason.TRADED, plan=outcome, snapshot=snapshot)

    def why_to_trade(self, snapshot: Snapshot) -> str | None:
        """Review the account. A subclass's veto is no review, so it postpones what is due."""
        urgency = self._urgency(snapshot.portfolio)
        fired = urgency or self._trigger.fired(snapshot)
        if not urgency and not self._hooks.should_rebalance(snapshot):
            self.last_review = self.last_review if fired else snapshot.date
            return None
        if absent := self.circumstances.resting:
            self._missed = self._missed or (absent, self.last_review)
        self.last_review = snapshot.date
        return fired or "should_rebalance said so"

    def checked_plan(self, snapshot: Snapshot) -> Plan:
        """The plan for `snapshot`. One of a user's own making must pass the check that ours have passed."""
        if self.circumstances.withdrawal and (lacking := -self._spare(snapshot)) > MONEY_TOLERANCE:
            value = snapshot.portfolio.value + self.circumstances.withdrawal
            raise InfeasibleError(
                f"a withdrawal of {self.circumstances.withdrawal:,.2f} is {lacking:,.2f} too much: "
                f"the account is worth {value:,.2f} before the fees of selling everything"
            )
        plan = self._hooks.make_plan(snapshot)
        if not isinstance(plan, Plan):
            raise PlanError(f"make_plan must return a Plan, not {type(plan).__name__}")
        if self._own_plans:
            costs, limits = self._hooks.costs_for(snapshot), self._limits(snapshot)
            fractional = self._terms.fractional
            if fault := order_fault(
                snapshot.portfolio, plan.orders, costs, fractional=fractional, constraints=limits
            ):
                raise PlanError(f"the plan for {snapshot.date} was not sent, because {fault}")
        return plan

    def should_rebalance(self, snapshot: Snapshot) -> bool:
        return self._trigger.fired(snapshot) is not None

    def costs_for(self, snapshot: Snapshot) -> Costs:
        return instance(self._terms.costs or self.circumstances.costs, Costs, "costs")

    def constraints_for(self, snapshot: Snapshot) -> Iterable[Constraint]:
        return (*self._terms.constraints, *self.circumstances.constraints)

    def make_plan(self, snapshot: Snapshot) -> Plan:
        # A large withdrawal's reserve is much of what is left, and the next plan would buy it back.
        plans = []
        for reserve in self._reserves(snapshot):
            plans.append(plan := self._plan(snapshot, reserve))
            if self._ends_at_rest(plan):
                return plan
        return next(plan for plan in plans if plan.distance <= plans[-1].distance + URGENT)

    def _ends_at_rest(self, plan: Plan) -> bool:
        """Whether the plan ends so near that a night's price moves will hardly bring on another."""
        gamma, trigger = self._terms.gamma, self._trigger
        if plan.distance <= gamma + DISTANCE_TOLERANCE:
            return True
        has_threshold = would_fire(trigger, 1.0)  # A calendar trades at any drift over gamma.
        return has_threshold and not would_fire(trigger, 2 * plan.distance - gamma)

    def _plan(self, snapshot: Snapshot, reserve: float) -> Plan:
        terms = self._terms
        return rebalance(
            snapshot.portfolio,
            snapshot.target,
            self._hooks.costs_for(snapshot),
            gamma=terms.gamma,
            fractional=terms.fractional,
            top_up=terms.top_up,
            constraints=[*self._limits(snapshot), *self._buffers(reserve)],
            objective=terms.objective,
            solver=terms.solver,
        )

    @property
    def _trigger(self) -> Trigger:
        if self._terms.trigger:
            return instance(self._terms.trigger, Trigger, "trigger")
        if self._drift is None or self._drift.delta is not self._terms.delta:  # A subclass may change it.
            self._drift = Drift(self._terms.delta)
        return self._drift

    def _urgency(self, portfolio: Portfolio) -> str | None:
        """Why to plan, whatever the trigger says."""
        if self.circumstances.overdue:
            return "today's plan fell short"
        if self.circumstances.forced:
            return "it was forced"
        if portfolio.cash < 0 and self.circumstances.withdrawal:
            return "a withdrawal needs cash"
        return "the cash is overdrawn" if portfolio.cash < -URGENT * portfolio.value else None

    def _in_detail(self, snapshot: Snapshot) -> Snapshot:
        detail = self.circumstances.in_detail
        return replace(snapshot, portfolio=detail(snapshot)) if detail else snapshot

    def _plan_or_reason(self, snapshot: Snapshot) -> tuple[Snapshot, Plan | Reason]:
        """The plan to send and what it was made from, or why there is none."""
        if self.circumstances.has_traded and has_budget(self._limits(snapshot)):
            return snapshot, Reason.LIMITS_SPENT
        if self._is_hopeless(snapshot):
            return snapshot, Reason.NO_IMPROVEMENT
        if (led := self._with_aim(snapshot)) and (outcome := self._leading(led)):
            return led, outcome
        return snapshot, self._following(snapshot)

    def _with_aim(self, snapshot: Snapshot) -> Snapshot | None:
        """None where there is nothing to lead toward, or no reason to trade."""
        reach, ask = self._terms.lead * self._terms.delta, self.circumstances.aim
        portfolio = snapshot.portfolio
        if not reach or ask is None or snapshot.drift <= self._terms.gamma or portfolio.value <= 0:
            return None
        if (aim := ask()) is None:
            return None
        aim = reachable(aim, portfolio)
        is_elsewhere = apart(snapshot.weights, aim, portfolio.futures) > DISTANCE_TOLERANCE
        return self._in_detail(replace(snapshot, aim=aim, reach=reach)) if is_elsewhere else None

    def _leading(self, snapshot: Snapshot) -> Plan | Reason | None:
        """None if the account cannot get near enough to the target for a lead to be safe."""
        try:
            plan = self.checked_plan(snapshot)
        except InfeasibleError:
            return None
        except InputError as error:  # It calls the target the weights, and the user gave no such weights.
            raise InputError(f"in the plan toward the aim on {snapshot.date}, {error}") from None
        is_within = plan.distance <= self._terms.gamma + DISTANCE_TOLERANCE
        plan = replace(plan, distance=self._distance_after(snapshot, plan))
        if is_within:
            return plan if plan.orders else Reason.WITHIN_GAMMA
        if plan.distance >= self._terms.delta:
            return None
        if plan.orders and is_worthwhile(self._problem(snapshot), snapshot.drift, plan):
            return plan
        # So near, a plan without the lead might only undo the last one.
        is_near = snapshot.drift <= self._terms.gamma + snapshot.reach and not self.circumstances.forced
        return Reason.NO_IMPROVEMENT if is_near else None

    def _distance_after(self, snapshot: Snapshot, plan: Plan) -> float:
        """From the weights, on the value that is left."""
        before = snapshot.portfolio
        shares = {
            s: before.shares.get(s, 0.0) + plan.orders.get(s, 0.0) for s in {**before.shares, **plan.orders}
        }
        left = before.value - (0.0 if self._hooks.costs_for(snapshot).external else plan.cost)
        if left <= MONEY_TOLERANCE:
            return 1.0  # As for any account that is empty.
        holdings = before.replace(shares=shares, cash=0.0)
        return holdings.replace(cash=left - holdings.value).distance(snapshot.weights)

    def _following(self, snapshot: Snapshot) -> Plan | Reason:
        try:
            plan = self.checked_plan(snapshot)
        except InfeasibleError:
            if not snapshot.portfolio.untradable & snapshot.portfolio.shares.keys():
                raise
            return Reason.NO_IMPROVEMENT  # A holding without a bar today may be all that is in the way.
        if plan.orders and self._is_worth_sending(snapshot, plan):
            return plan
        return Reason.WITHIN_GAMMA if snapshot.drift <= self._terms.gamma else Reason.NO_IMPROVEMENT

    def _is_worth_sending(self, snapshot: Snapshot, plan: Plan) -> bool:
        is_cheapest_within_gamma = plan.status == Status.OPTIMAL and not self._terms.objective
        if is_cheapest_within_gamma or plan.distance <= self._terms.gamma + DISTANCE_TOLERANCE:
            return True
        return is_worthwhile(self._problem(snapshot), snapshot.drift, plan)

    def _is_hopeless(self, snapshot: Snapshot) -> bool:
        return self._is_stuck and not self._own_plans and is_hopeless(self._problem(snapshot), snapshot.drift)

    def _limits(self, snapshot: Snapshot) -> list[Constraint]:
        return list(self._hooks.constraints_for(snapshot))

    def _problem(self, snapshot: Snapshot, *buffers: Constraint) -> Problem:
        return Problem.of(
            snapshot.portfolio,
            snapshot.weights,
            self._hooks.costs_for(snapshot),
            gamma=self._terms.gamma,
            fractional=self._terms.fractional,
            constraints=[*self._limits(snapshot), *buffers],
        )

    def _buffers(self, reserve: float) -> list[Constraint]:
        """The cash to keep for prices that move before the fills."""
        given = self._terms.cash_buffer
        fraction = self.circumstances.cash_buffer if given is None else given
        return [kind(amount) for kind, amount in ((CashBuffer, fraction), (CashReserve, reserve)) if amount]

    def _reserves(self, snapshot: Snapshot) -> list[float]:
        """The amounts of cash to try keeping beside a withdrawal, the largest first."""
        now, lacking = self.circumstances, -snapshot.portfolio.cash
        if lacking <= 0 or not now.withdrawal or now.fills_at_once:
            return [0.0]
        most = max(0.0, self._spare(snapshot) / 2)
        return list(dict.fromkeys(min(share * lacking, most) for share in _RESERVES))

    def _spare(self, snapshot: Snapshot) -> float:
        """The cash that selling everything would leave. No holding loses more than its value."""
        portfolio, costs = snapshot.portfolio, self._hooks.costs_for(snapshot)
        held = ((symbol, n, notional(portfolio, symbol)) for symbol, n in portfolio.shares.items() if n)
        fees = sum(min(costs.of(symbol).fee(-n, price), abs(n) * price) for symbol, n, price in held)
        return portfolio.value - (0.0 if costs.external else fees)
