"""Whether orders that cannot bring the account within gamma of its weights are still worth their fees.

Gamma is the drift that may remain after trading. Whole shares can keep a small account farther off than that,
and without this test it would trade on every bar.
"""

from collections.abc import Iterable

from tradecost.core import DISTANCE_TOLERANCE, Plan
from tradecost.optim import Problem, breaks_constraints, distance_bound
from tradecost.optim.constraints import Constraint

URGENT = 0.01
"""An overdraft or a broken constraint forces a trade once it exceeds this fraction of the account's value."""

# Orders that leave more drift than gamma allows must, after fees, cut the drift by this much, or by a third
# of its excess over gamma if that is less.
_REAL_IMPROVEMENT = 0.05
# A limit such as `Turnover` caps what one rebalance can achieve. Orders are then also worth sending if they
# cut the drift by this many times their fees: fees of 0.1% of the account must remove over 1% of drift.
_GAIN_TO_FEES = 10
# The smallest cut in drift that justifies a trade. With no fees, rounding noise would otherwise qualify.
_LEAST_GAIN = 1e-6


def has_budget(constraints: Iterable[Constraint]) -> bool:
    """Whether any constraint caps a rebalance's trading, as `Turnover` does. Two in a day would double it."""
    return any(rule.is_budget() for rule in constraints)


def is_worthwhile(problem: Problem, drift: float, plan: Plan) -> bool:
    """Whether orders that leave more drift than gamma allows still cut it by enough to justify their fees."""
    if _is_forced(problem):
        return True
    fees = plan.cost / problem.value
    repays = has_budget(problem.constraints) and drift - plan.distance > _GAIN_TO_FEES * fees + _LEAST_GAIN
    return repays or plan.distance + fees <= _distance_to_beat(problem, drift)


def is_hopeless(problem: Problem, drift: float) -> bool:
    """Whether a quick estimate proves that no orders can cut the account's drift enough to repay their fees.

    The slower optimiser need not run then.
    """
    if _is_forced(problem):
        return False
    least = distance_bound(problem)
    fees = problem.paid(problem.most_fees) / problem.value
    within_reach = least <= problem.gamma + fees + DISTANCE_TOLERANCE
    to_beat = drift if has_budget(problem.constraints) else _distance_to_beat(problem, drift)
    return not within_reach and least > to_beat


def _is_forced(problem: Problem) -> bool:
    """Whether the account must trade at any fee: it is overdrawn, or clearly breaks a constraint.

    A breach of under 1% of the account's value is put down to daily price moves.
    """
    is_overdrawn = problem.cash < -DISTANCE_TOLERANCE * problem.value
    return is_overdrawn or breaks_constraints(problem, problem.no_orders, URGENT * problem.value)


def _distance_to_beat(problem: Problem, drift: float) -> float:
    return drift - min(_REAL_IMPROVEMENT, (drift - problem.gamma) / 3)
