"""Plans with a lead: trading a little past today's weights, toward where the strategy expects them to go.

Those expected weights are the aim. The sizer's `lead` says how far toward the aim a plan may go, as a
fraction of the drift threshold `delta`.
"""

from dataclasses import replace

from tradecost.core import DISTANCE_TOLERANCE, MONEY_TOLERANCE, Plan, distance_between
from tradecost.errors import InfeasibleError, InputError
from tradecost.policy.improvement import is_worthwhile
from tradecost.policy.planning import PlanMaker
from tradecost.policy.reachable import reachable
from tradecost.policy.records import Reason, Snapshot


def snapshot_with_aim(maker: PlanMaker, snapshot: Snapshot) -> Snapshot | None:
    """Add the aim, the weights that the strategy expects to have soon, to a bar's snapshot.

    Returns None if this bar's orders should head for today's weights, as when the sizer's `lead` is 0.
    """
    terms, get_aim, portfolio = maker.terms, maker.circumstances.aim, snapshot.portfolio
    reach = 0.0 if maker.hooks.plain else terms.lead * terms.delta
    if not reach or get_aim is None or snapshot.drift <= terms.gamma or portfolio.value <= 0:
        return None
    if (aim := get_aim()) is None:
        return None
    aim = reachable(aim, portfolio)
    differs = distance_between(snapshot.weights, aim, portfolio.futures) > DISTANCE_TOLERANCE
    return maker.with_volumes(replace(snapshot, aim=aim, reach=reach)) if differs else None


def plan_with_lead(maker: PlanMaker, snapshot: Snapshot) -> Plan | Reason | None:
    """Plan orders toward a target between the strategy's weights today and those that it expects soon.

    Returns:
        The plan, with its distance measured from the weights, or the reason to hold. None means that the
        account cannot get near enough to the target, so the caller should plan without a lead.
    """
    try:
        plan = maker.checked_plan(snapshot)
    except InfeasibleError:
        return None
    except InputError as error:
        # The optimiser's error would blame the user's "weights", so say that it is about their forecast.
        raise InputError(f"in the plan toward the aim on {snapshot.date}, {error}") from None
    reaches_target = maker.reaches_gamma(plan)
    plan = replace(plan, distance=_distance_from_weights(maker, snapshot, plan))
    if reaches_target:
        return plan if plan.orders else Reason.WITHIN_GAMMA
    if plan.distance >= maker.terms.delta:
        return None
    if plan.orders and is_worthwhile(maker.problem(snapshot), snapshot.drift, plan):
        return plan
    # The last rebalance may have left the account this far off on purpose, to anticipate the next weights.
    # Trading back to today's weights would pay fees to undo that, so hold instead.
    is_near = snapshot.drift <= maker.terms.gamma + snapshot.reach and not maker.circumstances.forced
    return Reason.NO_IMPROVEMENT if is_near else None


def _distance_from_weights(maker: PlanMaker, snapshot: Snapshot, plan: Plan) -> float:
    """The account's distance from the strategy's weights after the plan's orders and fees."""
    after = snapshot.portfolio.after(plan.orders, fees=0.0 if maker.costs(snapshot).external else plan.cost)
    return after.distance(snapshot.weights) if after.value > MONEY_TOLERANCE else 1.0
