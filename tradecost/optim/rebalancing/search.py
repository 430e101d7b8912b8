"""Choosing the search method: a fast heuristic first, then the exact solver (MILP) if it is needed."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from tradecost.core import DISTANCE_TOLERANCE, Floats, Route
from tradecost.optim.rebalancing.bounds import CostBound, cost_bound, is_out_of_reach
from tradecost.optim.rebalancing.fast import COST, DISTANCE, FEW_SYMBOLS, FastRoute, SearchGoal
from tradecost.optim.rebalancing.milp import UNITS, MilpSolver, SearchResult, TradeModel
from tradecost.optim.rebalancing.problem import Problem, is_acceptable, plan_fault
from tradecost.optim.rebalancing.ties import has_flat_fees, no_dearer_than, within_cost
from tradecost.optim.solvers.deadline import Deadline
from tradecost.optim.solvers.linear import Solver

_COST_TOLERANCE = 0.001
"""A search ends once its plan's fees are within this much money of the proven minimum."""
_DISTANCE_FOR_FEES = 0.5
"""How much further from the target weights than the nearest plan found a cheaper plan may end.

It is a fraction of the solver's optimality gap: with a gap of 1%, 0.5 allows 0.5% more distance.
"""
_GAIN_TO_FEES = 10
"""An extra $1 of fees is worth paying if it leaves at least this many dollars fewer misallocated."""


class PlanSearch:
    """Finds the orders of a rebalance, by a fast heuristic and if necessary by the exact solver (MILP).

    If `proving` is true, the search goes on until its plan is proven best. Otherwise it does a fixed amount
    of work, so that its plans do not depend on the machine's speed unless the deadline passes.
    """

    def __init__(self, solver: Solver, milp: MilpSolver, deadline: Deadline, *, proving: bool) -> None:
        self._solver, self._milp, self._proving = solver, milp, proving
        self.deadline = deadline

    def cheapest_or_nearest(self, problem: Problem) -> SearchResult:
        """Find the cheapest plan within the allowed distance (gamma), or else the nearest plan there is."""
        if (within := self.cheapest(problem)).orders is not None:
            return within
        found = self.nearest(problem)
        # A plan that ends beyond the allowed distance is proven best only if that is provably out of reach.
        if found.orders is not None and not within.finished and not is_acceptable(problem, found.orders):
            return replace(found, finished=False)
        return found

    def cheapest(self, problem: Problem, known: Floats | None = None) -> SearchResult:
        """Find the cheapest plan that ends within the allowed distance (gamma) of the target weights.

        `known` is an optional valid plan to start from.
        """
        if self._solver.shortcut and is_acceptable(problem, idle := problem.no_orders):
            return SearchResult(idle, 0.0, finished=True, route=Route.SHORTCUT)
        if self._solver.shortcut and known is None and is_out_of_reach(problem):
            return SearchResult(None, math.inf, finished=True, route=Route.SHORTCUT)
        route = FastRoute(problem, COST, known, self.deadline)
        bound = self._counting_bound(problem, route)
        if self._solver.shortcut and not self._is_proven(route, bound):
            priced = route.search()
            if route.merit < bound.ceiling:
                if max(bound.cost, priced) >= self._bound_that_proves(route.merit):
                    bound = replace(bound, ceiling=route.merit)
                else:
                    bound = self._counting_bound(problem, route)
            bound = replace(bound, cost=max(bound.cost, priced))
        settled = self._is_proven(route, bound)
        is_doubtful = known is None and route.is_far_from_bound
        needs_milp = self._needs_milp(route, settled=settled, anyway=is_doubtful)
        if (settled and route.best is None) or not needs_milp:
            return SearchResult(route.best, bound.cost, settled, Route.SHORTCUT)
        found = self._milp.solve(
            problem,
            lambda model: model.fees,
            route.best,
            absolute_gap=_COST_TOLERANCE,
            gap=self._solver.gap,
            bound=bound,
            budgeted=not self._proving,
            # If no plan is known yet, keep half the time for the fallback: getting as near as possible.
            share_of_time=0.5 if route.best is None else 1.0,
        )
        proven = max(bound.cost, found.bound) if math.isfinite(found.bound) else bound.cost
        return SearchResult(_least(problem.cost, found.orders, route.best), proven, found.finished)

    def nearest(self, problem: Problem, known: Floats | None = None) -> SearchResult:
        """Find the plan that ends nearest the target weights, and the cheapest one if several do.

        If the allowed distance (gamma) turns out to be reachable, find the cheapest plan within it instead.
        """
        closest = self._least_distance(problem, known)
        if closest.orders is None:
            return closest
        distance, known = problem.distance(closest.orders), closest.orders
        if distance > problem.gamma:
            distance, known = self._distance_to_accept(problem, closest, known)
        within = replace(problem, gamma=max(problem.gamma, distance))
        is_quick = distance > problem.gamma and self._skips_cheapest_search(problem)
        found = self._cheapest_nearby(within, known) if is_quick else self.cheapest(within, known)
        route = found.route if closest.route == Route.SHORTCUT else Route.MILP
        reached = distance <= problem.gamma + DISTANCE_TOLERANCE
        finished = found.finished and (reached or closest.finished)
        return replace(found, finished=finished, route=route, least_distance=closest.bound)

    def nearest_at_its_cost(self, problem: Problem, orders: Floats) -> Floats:
        """Among the plans that cost no more than the given orders, find the one nearest the target weights.

        If the given plan trades nothing, it is returned unchanged.
        """
        is_exact = self._proving and not self._solver.gap
        if not orders.any() or not (is_exact or has_flat_fees(problem, orders)):
            return orders
        if self._proving:
            nearer = self._least_distance(replace(within_cost(problem, orders), gamma=0.0), orders).orders
        else:
            route = self._route_without_gamma(no_dearer_than(problem, orders), DISTANCE, orders)
            route.search(self._solver.gap)
            nearer = route.best
        to_beat = problem.distance(orders) - DISTANCE_TOLERANCE
        return nearer if nearer is not None and problem.distance(nearer) < to_beat else orders

    def least_deviation(self, problem: Problem, theta: float) -> SearchResult:
        """Find the plan that minimises the misallocated money plus `theta` times the traded value.

        The result includes a lower bound on that sum. The allowed distance (gamma) is ignored.
        """
        measure = partial(problem.deviation, theta=theta)
        gap = self._solver.gap

        def allowance(orders: Floats | None) -> float:
            # How far from optimal a plan may be, in money: the solver's relative gap times the misallocated
            # money. It is scaled by 1 - theta, since a worse plan also trades less and so pays less penalty.
            missed = 0.0 if orders is None else problem.deviation(orders, 0.0)
            return max(missed * gap / (1 + gap) * max(1 - theta, 0.1), _COST_TOLERANCE)

        route = self._route_without_gamma(problem, SearchGoal(distance=2.0, volume=theta), None)
        bound, best = route.search(), route.best
        settled = best is not None and route.merit - bound <= allowance(best)
        if not self._needs_milp(route, settled=settled, anyway=best is None or route.is_far_from_bound):
            return SearchResult(best, bound, settled, Route.SHORTCUT)
        while True:
            farthest, least_value = problem.farthest, problem.value_after(problem.most_fees)
            if best is not None and least_value:
                farthest = min(farthest, measure(best) / 2 / least_value + DISTANCE_TOLERANCE)
            objective, allowed = partial(TradeModel.deviation_objective, theta=theta), allowance(best)
            within, budgeted = replace(problem, gamma=farthest), not self._proving and best is not None
            found = self._milp.solve(within, objective, best, absolute_gap=allowed, budgeted=budgeted)
            best, bound = _least(measure, found.orders, best), max(bound, found.bound)
            # The tolerated error shrinks as the plan improves, so solve again if the last one was too loose.
            if best is None or not found.finished or min(allowed, measure(best) - bound) <= allowance(best):
                return SearchResult(best, bound, found.finished)

    def _distance_to_accept(
        self, problem: Problem, closest: SearchResult, orders: Floats
    ) -> tuple[float, Floats]:
        """Decide whether to end slightly further from the target weights than necessary, to save fees.

        Returns the distance to allow, and a plan that ends within it.
        """
        distance, gap = problem.distance(orders), self._solver.gap
        further = distance * (1 + _DISTANCE_FOR_FEES * gap)
        if not (closest.finished or self._proving):
            return further, orders
        if (further := min(further, (1 + gap) * closest.bound)) <= distance:
            return distance, orders
        (route := FastRoute(replace(problem, gamma=further), COST, orders, self.deadline)).search()
        other = orders if route.best is None else route.best
        lost = (problem.distance(other) - distance) * problem.value
        is_worth_it = lost < _GAIN_TO_FEES * (problem.cost(orders) - route.merit)
        return (max(distance, problem.distance(other)), other) if is_worth_it else (distance, orders)

    def _cheapest_nearby(self, problem: Problem, known: Floats | None) -> SearchResult:
        """Cut a known plan's fees by local search alone.

        A full search follows only if there are constraints and the fees stay well above their lower bound.
        """
        (route := FastRoute(problem, COST, known, self.deadline)).polish()
        bound = cost_bound(problem, route.merit, enough=0).cost
        if problem.constraints and route.merit > (1 + 2 * self._solver.gap) * bound:
            return self.cheapest(problem, route.best)
        return SearchResult(route.best, bound, False, Route.SHORTCUT)

    def _least_distance(self, problem: Problem, known: Floats | None) -> SearchResult:
        """Find the plan that ends nearest the weights.

        Fees that leave the account make the distance a ratio of two linear terms. So the MILP is solved
        repeatedly, each time to beat the last distance (Dinkelbach's method).
        """
        route, gap = self._route_without_gamma(problem, DISTANCE, known), self._solver.gap
        least, best = route.search(gap) / problem.value, route.best
        settled = best is not None and problem.gamma < least >= problem.distance(best) / (1 + gap)
        if not self._needs_milp(route, settled=settled, anyway=best is None or route.is_far_from_bound):
            return SearchResult(best, least, settled, Route.SHORTCUT)
        if best is None and not self._proving:
            # A feasible problem must always get a plan, so the search for the first has no node limit.
            found = self._milp.any_plan(problem)
            if (best := found.orders) is None:
                return found
        while True:
            guess = problem.farthest if best is None else problem.distance(best)
            within = replace(problem, gamma=guess)
            found = self._milp.solve(
                within,
                partial(TradeModel.distance_objective, guess=guess),
                best,
                absolute_gap=DISTANCE_TOLERANCE * UNITS / 10,
                gap=gap,
                bound=cost_bound(within, within.most_fees),
                budgeted=not self._proving,
            )
            if (best := _least(problem.distance, best, found.orders)) is None:
                return found
            least = max(least, _distance_bound(problem, guess, found.bound))
            has_converged = problem.distance(best) >= guess * (1 - gap) - DISTANCE_TOLERANCE
            if has_converged or problem.costs.external or not found.finished:
                return SearchResult(best, least, found.finished)

    def _skips_cheapest_search(self, problem: Problem) -> bool:
        """Whether to skip looking for the cheapest of the plans that end nearest the target weights.

        With many symbols, all such plans cost about the same. So the search is skipped unless a proof was
        asked for.
        """
        return self._solver.shortcut and not self._proving and len(problem.symbols) > FEW_SYMBOLS

    def _counting_bound(self, problem: Problem, route: FastRoute) -> CostBound:
        ceiling = problem.most_fees if route.best is None else route.merit
        return cost_bound(problem, ceiling, enough=self._bound_that_proves(ceiling))

    def _bound_that_proves(self, cost: float) -> float:
        """How high a lower bound on fees must be to prove that a plan with this cost is cheap enough."""
        return min(cost / (1 + self._solver.gap), cost - _COST_TOLERANCE)

    def _is_proven(self, route: FastRoute, bound: CostBound) -> bool:
        """Whether the lower bound on fees proves the heuristic's plan good enough, or that none exists."""
        if route.best is None:
            return bound.cost > bound.ceiling + _COST_TOLERANCE
        return bound.cost >= self._bound_that_proves(route.merit)

    def _needs_milp(self, route: FastRoute, *, settled: bool, anyway: bool) -> bool:
        is_open = self._proving or route.missed_a_constraint or anyway
        return not self._solver.shortcut or (is_open and not settled)

    def _route_without_gamma(self, problem: Problem, goal: SearchGoal, known: Floats | None) -> FastRoute:
        """Set up a heuristic search with no limit on the distance from the weights, so as to minimise it."""
        if known is None and plan_fault(problem, idle := problem.no_orders) is None:
            known = idle
        return FastRoute(replace(problem, gamma=problem.farthest), goal, known, self.deadline)


def _distance_bound(problem: Problem, guess: float, bound: float) -> float:
    """Convert the solver's bound on its linear objective into a bound on the distance from the weights."""
    value = UNITS * problem.value_after(problem.most_fees) / problem.value
    return guess - max(guess * UNITS - bound, 0.0) / value if value and math.isfinite(bound) else 0.0


def _least(measure: Callable[[Floats], float], *candidates: Floats | None) -> Floats | None:
    return min((orders for orders in candidates if orders is not None), key=measure, default=None)
