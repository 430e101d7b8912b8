"""`rebalance`: the steps from an account and its weights to a plan."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tradecost.core import BySymbol, Costs, Floats, Plan, Portfolio, Route, Status, instance, number
from tradecost.defaults import GAMMA, THETA
from tradecost.errors import InfeasibleError
from tradecost.optim.constraints import Constraint
from tradecost.optim.rebalancing.infeasibility import infeasibility_error
from tradecost.optim.rebalancing.milp import MilpSolver, SearchResult
from tradecost.optim.rebalancing.needless_orders import search_without_needless_orders, without_losing_sales
from tradecost.optim.rebalancing.problem import Fractional, Problem, check_fees_follow_fields, plan_fault
from tradecost.optim.rebalancing.search import PlanSearch
from tradecost.optim.solvers.linear import Solver

_DEFAULT_SOLVER = Solver()

_ALWAYS_PROVEN = 12
"""With at most this many symbols, the exact solver is quick, so it always proves the plan optimal."""
_OVERTIME = 1.25
"""The heuristic search may run to this multiple of the time limit, to finish after the exact solver stops."""


@dataclass(frozen=True)
class LeastDeviation:
    """An objective for `rebalance`: get as near the target weights as possible, instead of saving fees.

    It minimises the money by which the holdings and the cash miss their weights, plus `theta` times the
    traded value.

    Args:
        theta: The penalty for each unit of money that is traded. With 0, only the deviation counts.

    Raises:
        InputError: `theta` is negative or not a finite number.
    """

    theta: float = THETA

    def __post_init__(self) -> None:
        number(self.theta, "theta", least=0)


def rebalance(
    portfolio: Portfolio,
    weights: BySymbol,
    costs: Costs,
    *,
    gamma: float = GAMMA,
    fractional: Fractional = False,
    top_up: bool = False,
    constraints: Iterable[Constraint] = (),
    objective: LeastDeviation | None = None,
    solver: Solver = _DEFAULT_SOLVER,
) -> Plan:
    """Find the cheapest orders that bring an account within a distance `gamma` of its target weights.

    The distance is the fraction of the account that is misallocated: 60/40 is at 0.1 from 50/50.

    If no orders can reach gamma, the plan is the nearest one there is. An account that owes exactly what it
    holds sells everything, and an empty account counts as all cash.

    Args:
        portfolio: The account's shares, prices and cash.
        weights: The ideal fraction of the value for each symbol. What they leave of 1 is ideally cash.
        costs: What each order costs.
        gamma: The distance from the weights that is allowed after trading, from 0 to 1.
        fractional: Whether all symbols trade in fractions of a share, or the symbols that do.
        top_up: Whether to enlarge the plan's orders toward the weights, without adding any. The status and
            the lower bound then describe the plan before it was enlarged.
        constraints: Limits that the plan must meet, and the permission to go short.
        objective: What to minimise in place of the cost. With an objective, `gamma` is ignored.
        solver: How long to search, and how good the plan must be proven to be.

    Returns:
        The orders, with their cost, the distance after trading and a lower bound on the cost.

    Raises:
        InputError: An argument is invalid, such as a weight for a symbol that has no price.
        InfeasibleError: No orders can meet the constraints, or cover a negative cash balance.
        SolverError: No valid plan was found, as when the time limit is too short.
    """
    problem_of = partial(Problem.of, portfolio, weights, costs, gamma=gamma, fractional=fractional)
    milp = MilpSolver(instance(solver, Solver, "solver"))
    check_fees_follow_fields(problem := problem_of(constraints=constraints))
    if problem.owes_everything:
        return _everything_sold(problem)
    deadline = milp.deadline.scaled(_OVERTIME)
    searching, is_small = partial(PlanSearch, solver, milp, deadline), len(problem.symbols) <= _ALWAYS_PROVEN
    search = searching(proving=solver.prove or is_small)
    theta = None if objective is None else instance(objective, LeastDeviation, "objective").theta
    problem, found = _best(problem, search, theta)
    if found.is_infeasible:
        wider = problem_of(constraints=problem.constraints, beyond_weights=True)
        if wider.needed:
            problem, found = _best(wider, search, theta)
    if found.orders is None:
        raise infeasibility_error(problem, milp) if found.finished else milp.out_of_time()

    orders = found.orders
    if theta is None and (not found.finished or problem.ends_within_gamma(orders)):
        # Among equally cheap plans, prefer the one nearest the weights. Prove it only if quick or asked.
        search = searching(proving=solver.prove and (is_small or not solver.gap))
        orders = search.nearest_at_its_cost(problem, orders)
    orders = without_losing_sales(problem, orders, deadline)
    is_within = theta is not None or problem.ends_within_gamma(orders)
    if found.finished:
        status = Status.OPTIMAL if is_within else Status.NEAREST
    else:
        status = Status.TIME_LIMIT if milp.deadline.was_hit or solver.prove else Status.UNPROVEN
    lower_bound = min(max(found.bound, 0.0), problem.cost(orders)) if theta is None else 0.0
    if is_within or found.finished:
        gap = _gap(found.bound, problem.cost(orders) if theta is None else problem.deviation(orders, theta))
    else:
        gap = _gap(max(found.least_distance, problem.gamma), problem.distance(orders))
    if top_up and orders.any():
        orders = _topped_up(problem, orders, searching(proving=solver.prove))
    check_fees_follow_fields(problem, orders)
    return problem.plan(orders, lower_bound=lower_bound, status=status, route=found.route, gap=gap)


def _best(problem: Problem, search: PlanSearch, theta: float | None) -> tuple[Problem, SearchResult]:
    """Find the best plan that has no order whose only effect is to pay a fee.

    Returns the problem with the order limits that were used, and the search's result.
    """
    if theta is None:
        find, measure = search.cheapest_or_nearest, problem.distance
    else:
        find, measure = partial(search.least_deviation, theta=theta), partial(problem.deviation, theta=theta)
    return search_without_needless_orders(problem, find, measure, search.deadline)


def _gap(bound: float, reached: float) -> float:
    return 1 - min(max(bound, 0.0), reached) / reached if reached else 0.0


def _everything_sold(problem: Problem) -> Plan:
    """The only plan for an account whose debt equals its holdings, which is to sell them all."""
    if fault := plan_fault(problem, orders := -problem.held):
        raise InfeasibleError(f"the account is empty, and cannot sell everything, because {fault}")
    status = Status.OPTIMAL if problem.ends_within_gamma(orders) else Status.NEAREST
    return problem.plan(orders, lower_bound=problem.cost(orders), status=status, route=Route.SHORTCUT)


def _topped_up(problem: Problem, orders: Floats, search: PlanSearch) -> Floats:
    """Enlarge a plan's orders to end as near the target weights as possible, without adding any order."""
    to_weight = problem.units.rounded(problem.wanted(0), np.round)
    # Enlarge an order only until its position is closed: flipping long and short would take a second order.
    held = problem.held
    would_cross = (held * (held + to_weight) < 0) & (held * (held + orders) >= 0)
    to_weight = np.clip(np.where(would_cross, -held, to_weight), problem.lowest, problem.highest)
    extended = replace(
        problem,
        gamma=0.0,
        lowest=np.where(orders < 0, np.minimum(orders, to_weight), orders),
        highest=np.where(orders > 0, np.maximum(orders, to_weight), orders),
    )
    found = search.nearest(extended, orders)
    return orders if found.orders is None else found.orders
