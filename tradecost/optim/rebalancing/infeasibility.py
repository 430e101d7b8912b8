"""Explaining why no orders at all can satisfy an account's constraints."""

from tradecost.errors import InfeasibleError
from tradecost.optim.constraints import Constraint
from tradecost.optim.constraints.conflict import in_words, smallest_conflict
from tradecost.optim.rebalancing.milp import MilpSolver
from tradecost.optim.rebalancing.problem import Problem, plan_fault


def infeasibility_error(problem: Problem, milp: MilpSolver) -> InfeasibleError:
    """Build the error that names a smallest set of constraints that cannot be met together."""

    def is_impossible(constraints: list[Constraint]) -> bool:
        if milp.deadline.has_passed():
            return False
        if plan_fault(other := problem.under(constraints), problem.no_orders) is None:
            return False
        return milp.any_plan(other).is_infeasible

    conflict = smallest_conflict(problem.constraints, is_impossible)
    aims = [f"cover the negative cash of {problem.cash:,.2f}"] if problem.cash < 0 or not conflict else []
    aims += [f"satisfy {in_words(conflict)}"] if conflict else []
    # A limit on weights may be impossible only because shares are whole, so the error says "whole shares".
    on_weights = any(rule.applies_to_selections() and not rule._input for rule in conflict)
    whole = " in whole shares" if on_weights and problem.whole.any() else ""
    return InfeasibleError(f"no orders{whole} can {' and '.join(aims)}")
