"""When to use which method: the fast route runs first, and the MILP follows if its plan is not proven."""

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
"""A search ends once its plan is within this much money of its lower bound."""
_DISTANCE_FOR_FEES = 0.5
"""To save fees, a plan may exceed an unproven least distance by this fraction of the solver's gap."""
_GAIN_TO_FEES = 10
"""A nearer plan is preferred if the money that it brings to its weights is this many times its extra fees."""


class PlanSearch:
    """Finds plans for one account, by the fast route and if necessary by the MILP.

    With `proving`, it goes on until a plan is proven. Without, its work is counted in steps, so that its
    plans do not depend on the machine's speed unless the `deadline` passes.
    """

    def __init__(self, solver: Solver, milp: MilpSolver, deadline: Deadline, *, proving: bool) -> None:
        self._solver, self._milp, self._proving = solver, milp, proving
        self.deadline = deadline

    def cheapest(self, problem: Problem, known: Floats | None = None) -> SearchResult:
        """Find the cheapest plan within gamma. The search starts from the `known` plan, if there is one."""
        if self._solver.shortcut and is_acceptable(problem, idle := problem.no_orders):
            return SearchResult(idle, 0.0, finished=True, route=Route.SHORTCUT)
        if self._solver.shortcut and known is None and is_out_of_reach(problem):
            return SearchResult(None, math.inf, finished=True, route=Route.SHORTCUT)
        route = FastRoute(problem, COST, known, self.deadline)
        bound = self._counting_bound(problem, route)
        if self._solver.shortcut and not self._is_proven(route, bound):
            priced = route.search()
            if route.merit < bound.ceiling:
                is_proven = max(bound.cost, priced) >= self._bound_that_proves(route.merit)
                bound = (
                    replace(bound, ceiling=route.merit) if is_proven else self._counting_bound(problem, route)
                )
            bound = replace(bound, cost=max(bound.cost, priced))
        settled = self._is_proven(route, bound)
        needs_milp = self._needs_milp(
            route, settled=settled, anyway=known is None and route.is_far_from_bound
        )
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
            share_of_time=0.5 if route.best is None else 1.0,  # Keep time to search for the nearest.
        )
        proven = max(bound.cost, found.bound) if math.isfinite(found.bound) else bound.cost
        return SearchResult(_least(problem.cost, found.orders, route.best), proven, found.finished)

    def nearest(self, problem: Problem, known: Floats | None = None) -> SearchResult:
        """Find the cheapest plan at the least distance, or within gamma if that proves to be in reach."""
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
        """Find the nearest plan that costs no more than `orders`. A plan without orders stays so."""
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
        """Find the plan with the least `Problem.deviation`, and a lower bound on that. Gamma is ignored."""
        measure = partial(problem.deviation, theta=theta)

        def allowance(orders: Floats | None) -> float:
            # The solver's gap is a fraction of the money that misses the weights. A plan that misses more
            # also trades less, so the objective shows only a part of that loss.
            missed = 0.0 if orders is None else problem.deviation(orders, 0.0)
            return max(
                missed * self._solver.gap / (1 + self._solver.gap) * max(1 - theta, 0.1), _COST_TOLERANCE
            )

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
            # A better plan has a smaller allowance than the solver was given, so it may need another solve.
            if best is None or not found.finished or min(allowed, measure(best) - bound) <= allowance(best):
                return SearchResult(best, bound, found.finished)

    def _distance_to_accept(
        self, problem: Problem, closest: SearchResult, orders: Floats
    ) -> tuple[float, Floats]:
        """Return a distance a little over the least if that saves fees, and a plan that ends within it."""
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
        """Polish the `known` plan. Search in full only if it is constrained and far over its bound."""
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
        """Whether to skip the search for the cheapest of the plans at the least distance.

        With many symbols, all of those cost about the same. So it is skipped unless a proof was asked for.
        """
        return self._solver.shortcut and not self._proving and len(problem.symbols) > FEW_SYMBOLS

    def _counting_bound(self, problem: Problem, route: FastRoute) -> CostBound:
        ceiling = problem.most_fees if route.best is None else route.merit
        return cost_bound(problem, ceiling, enough=self._bound_that_proves(ceiling))

    def _bound_that_proves(self, cost: float) -> float:
        """The lower bound that would prove a plan of this cost to be within the solver's gap."""
        return min(cost / (1 + self._solver.gap), cost - _COST_TOLERANCE)

    def _is_proven(self, route: FastRoute, bound: CostBound) -> bool:
        """Whether the bound proves that the fast route's plan is good enough, or that no plan exists."""
        return (
            bound.cost > bound.ceiling + _COST_TOLERANCE
            if route.best is None
            else bound.cost >= self._bound_that_proves(route.merit)
        )

    def _needs_milp(self, route: FastRoute, *, settled: bool, anyway: bool) -> bool:
        is_open = self._proving or route.missed_a_constraint or anyway
        return not self._solver.shortcut or (is_open and not settled)

    def _route_without_gamma(self, problem: Problem, goal: SearchGoal, known: Floats | None) -> FastRoute:
        """A fast route that may end at any distance, for a goal that minimises the distance itself."""
        if known is None and plan_fault(problem, idle := problem.no_orders) is None:
            known = idle
        return FastRoute(replace(problem, gamma=problem.farthest), goal, known, self.deadline)


def _distance_bound(problem: Problem, guess: float, bound: float) -> float:
    """Turn the solver's `bound` on `TradeModel.distance_objective` into a lower bound on the distance."""
    value = UNITS * problem.value_after(problem.most_fees) / problem.value
    return guess - max(guess * UNITS - bound, 0.0) / value if value and math.isfinite(bound) else 0.0


def _least(measure: Callable[[Floats], float], *candidates: Floats | None) -> Floats | None:
    return min((orders for orders in candidates if orders is not None), key=measure, default=None)
