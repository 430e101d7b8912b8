"""The decision to trade or hold: one pure function for backtests, `tradecost plan` and paper trading."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from tradecost.core import Plan, Portfolio, Status
from tradecost.errors import InfeasibleError
from tradecost.policy.improvement import URGENT, has_budget, is_hopeless, is_worthwhile
from tradecost.policy.lead import plan_with_lead, snapshot_with_aim
from tradecost.policy.memory import Memory
from tradecost.policy.planning import PlanMaker
from tradecost.policy.reachable import reachable
from tradecost.policy.records import Decision, Reason, Snapshot
from tradecost.policy.terms import Circumstances, Hooks, Terms, trigger_of


def take_snapshot(
    day: dt.date, portfolio: Portfolio, weights: Mapping[str, float], last_review: dt.date | None
) -> Snapshot:
    """Build a bar's `Snapshot`, measuring how far the account has drifted from the strategy's weights.

    A symbol that cannot be traded today is given its current weight as its target.
    """
    drift = 1.0  # An account worth 0, as after a full withdrawal, counts as 100% off its weights.
    if portfolio.value:
        drift = portfolio.distance(weights := reachable(weights, portfolio))
    return Snapshot(date=day, portfolio=portfolio, weights=weights, drift=drift, last_review=last_review)


def decide(
    snapshot: Snapshot, circumstances: Circumstances, terms: Terms, hooks: Hooks, memory: Memory
) -> tuple[Decision, Memory]:
    """Decide whether to trade on one bar, and with which orders. No argument is changed.

    Returns:
        The decision, and the memory to pass in on the next bar.

    Raises:
        InfeasibleError: No orders satisfy the constraints, or raise the cash for a withdrawal.
        PlanError: The user's `make_plan` hook returned a plan that must not be sent.
    """
    day, portfolio = snapshot.date, snapshot.portfolio
    if not (portfolio.cash or any(portfolio.shares.values())):
        return Decision(date=day, reason=Reason.EMPTY), memory
    if circumstances.orders_open:
        return Decision(date=day, reason=Reason.ORDERS_OPEN, drift=snapshot.drift), memory
    if memory.missed and (reopened := memory.reopened_for_missed_symbols(circumstances)):
        memory, snapshot = reopened, replace(snapshot, last_review=reopened.last_review)

    urgency = _urgent_reason(portfolio, circumstances)
    fired = urgency or trigger_of(terms).fired(snapshot)
    if urgency or (hooks.should_rebalance(snapshot) if hooks.should_rebalance else fired):
        trigger, memory = fired or "should_rebalance said so", memory.after_rebalance(day, circumstances)
        if hooks.notify_due:
            hooks.notify_due(snapshot)
    else:
        # If the user's `should_rebalance` overrules a calendar trigger, that rebalance stays due next bar.
        trigger, memory = "", memory.after_holding(memory.last_review if fired else day)
        if not circumstances.is_preview:
            return Decision(date=day, reason=Reason.NOT_TRIGGERED, drift=snapshot.drift), memory

    maker = PlanMaker(circumstances, terms, hooks)
    decision = partial(Decision, date=day, drift=snapshot.drift, trigger=trigger)
    if circumstances.is_preview:
        reason = Reason.TRADED if trigger else Reason.NOT_TRIGGERED
        return decision(reason=reason, plan=maker.checked_plan(snapshot), snapshot=snapshot), memory
    snapshot, outcome = _plan_or_reason(maker, maker.with_volumes(snapshot), was_stuck=memory.is_stuck)
    memory = memory._replace(is_stuck=outcome is Reason.NO_IMPROVEMENT)
    if isinstance(outcome, Reason):
        return decision(reason=outcome), memory
    return decision(reason=Reason.TRADED, plan=outcome, snapshot=snapshot), memory


def _urgent_reason(portfolio: Portfolio, circumstances: Circumstances) -> str | None:
    """Why the sizer must rebalance even if its trigger does not fire, as for overdrawn cash, or else None."""
    if circumstances.overdue:
        return "today's plan fell short"
    if circumstances.forced:
        return "it was forced"
    if portfolio.cash < 0 and circumstances.withdrawal:
        return "a withdrawal needs cash"
    tolerated_debt = 0.0 if circumstances.is_preview else URGENT * portfolio.value
    return "the cash is overdrawn" if portfolio.cash < -tolerated_debt else None


def _plan_or_reason(
    maker: PlanMaker, snapshot: Snapshot, *, was_stuck: bool
) -> tuple[Snapshot, Plan | Reason]:
    """Plan the orders for a rebalance that is due, or give the `Reason` to hold after all.

    Also returns the snapshot that was used, which includes the strategy's forecast weights if the plan traded
    toward them.
    """
    if maker.circumstances.has_traded and has_budget(maker.constraints(snapshot)):
        return snapshot, Reason.LIMITS_SPENT
    uses_our_solver = not (maker.hooks.make_plan or maker.hooks.plain)
    if was_stuck and uses_our_solver and is_hopeless(maker.problem(snapshot), snapshot.drift):
        return snapshot, Reason.NO_IMPROVEMENT
    if (aimed := snapshot_with_aim(maker, snapshot)) and (outcome := plan_with_lead(maker, aimed)):
        return aimed, outcome
    try:
        plan = maker.checked_plan(snapshot)
    except InfeasibleError:
        if not snapshot.portfolio.untradable & snapshot.portfolio.shares.keys():
            raise
        # The constraints may be impossible only because a holding cannot be traded today, so hold and wait.
        return snapshot, Reason.NO_IMPROVEMENT
    if plan.orders and _is_worth_sending(maker, snapshot, plan):
        return snapshot, plan
    return snapshot, Reason.WITHIN_GAMMA if snapshot.drift <= maker.terms.gamma else Reason.NO_IMPROVEMENT


def _is_worth_sending(maker: PlanMaker, snapshot: Snapshot, plan: Plan) -> bool:
    is_cheapest_within_gamma = plan.status == Status.OPTIMAL and not maker.terms.objective
    if maker.hooks.plain or is_cheapest_within_gamma or maker.reaches_gamma(plan):
        return True
    return is_worthwhile(maker.problem(snapshot), snapshot.drift, plan)
