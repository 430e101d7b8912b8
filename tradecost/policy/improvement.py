"""Whether a plan that cannot get within gamma is still worth its fees.

Whole shares can keep a small account far from its weights. Without this test, it would trade on every bar.
"""

from collections.abc import Iterable

from tradecost.core import DISTANCE_TOLERANCE, Plan
from tradecost.optim import Problem, breaks_constraints, distance_bound
from tradecost.optim.constraints import Constraint

URGENT = 0.01
"""Negative cash or a broken constraint forces a trade only above this fraction of the account's value."""

# After its fees, a plan must cut the distance by this much, or by a third of the excess over gamma if less.
_REAL_IMPROVEMENT = 0.05
# A limit such as `Turnover` caps what one plan can achieve. Under such a limit, it is enough for the plan to
# cut the distance by this many times its fees, with the fees taken as a fraction of the account's value.
_GAIN_TO_FEES = 10
# The smallest cut in distance that counts. Where trading is free, rounding noise would otherwise qualify.
_LEAST_GAIN = 1e-6


def has_budget(constraints: Iterable[Constraint]) -> bool:
    """Whether any constraint limits the trading of one plan, so that a second plan would double the limit."""
    return any(rule.is_budget() for rule in constraints)


def is_worthwhile(problem: Problem, drift: float, plan: Plan) -> bool:
    """Whether a plan that ends outside gamma cuts the drift by enough to justify its fees."""
    if _is_forced(problem):
        return True
    fees = plan.cost / problem.value
    repays = has_budget(problem.constraints) and drift - plan.distance > _GAIN_TO_FEES * fees + _LEAST_GAIN
    return repays or plan.distance + fees <= _distance_to_beat(problem, drift)


def is_hopeless(problem: Problem, drift: float) -> bool:
    """Whether a cheap lower bound on the distance shows that no plan is worthwhile, which saves a solve."""
    if _is_forced(problem):
        return False
    least = distance_bound(problem)
    fees = problem.paid(problem.most_fees) / problem.value
    within_reach = least <= problem.gamma + fees + DISTANCE_TOLERANCE
    to_beat = drift if has_budget(problem.constraints) else _distance_to_beat(problem, drift)
    return not within_reach and least > to_beat


def _is_forced(problem: Problem) -> bool:
    """Whether the cash is negative, or a constraint is broken by more than daily price moves explain."""
    is_overdrawn = problem.cash < -DISTANCE_TOLERANCE * problem.value
    return is_overdrawn or breaks_constraints(problem, problem.no_orders, URGENT * problem.value)


def _distance_to_beat(problem: Problem, drift: float) -> float:
    return drift - min(_REAL_IMPROVEMENT, (drift - problem.gamma) / 3)
