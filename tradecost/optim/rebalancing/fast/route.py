"""The steps of the fast route, for one goal."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from tradecost.core import Floats
from tradecost.optim.rebalancing.fast.beam import NARROW, WIDE, beam_search
from tradecost.optim.rebalancing.fast.knapsack import COST, DISTANCE, Knapsack, SearchGoal
from tradecost.optim.rebalancing.fast.lagrangian import best_multipliers, greedy_orders, lagrangian_bound
from tradecost.optim.rebalancing.fast.largest_gaps import largest_gaps_first
from tradecost.optim.rebalancing.fast.polish import polished, rounded_the_other_way, with_larger_sales
from tradecost.optim.rebalancing.problem import Problem, is_acceptable, plan_fault
from tradecost.optim.solvers.deadline import Deadline

# The beam tries orders in this many parts of the way, summed over the symbols, and at most so many for one.
_SIZES, _MOST_PARTS = 128, 8
# Of the bound. Whole shares explain a plan that is near, and only a failed search explains one that is loose.
_NEAR, _LOOSE = 1.03, 1.15
_OVER_THE_BOUND = 1.005, 1.02
_FINALISTS, _LARGER_SALE_ROUNDS = 3, 6
# So many plans with an order less are given new sizes, each within these steps of the size that it has.
_RESIZED, _STEPS = 4, np.arange(-2.0, 3.0)[:, None]

FEW_SYMBOLS = 30
"""Among no more than these, one order is a large part of a plan's cost."""


class FastRoute:
    """`best` is the best checked plan so far, beginning with a `known` one. `search` may improve it."""

    def __init__(self, problem: Problem, goal: SearchGoal, known: Floats | None, deadline: Deadline) -> None:
        self._problem, self._goal, self._deadline = problem, goal, deadline
        self.best = largest_gaps_first(problem) if known is None and goal == COST else known
        self.merit = math.inf if self.best is None else self._merit(self.best)
        self.missed_a_constraint = problem.has_short_futures
        """Whether a better plan met every row but failed its check, on a constraint that has no row."""
        self.is_far_from_bound = False
        """Whether the search ended far over its bound."""

    def polish(self) -> None:
        """Only what can be gained near the best plan."""
        if self.best is not None and not self._deadline.has_passed():
            self._try(self.best)

    def search(self, gap: float = 0.0) -> float:
        """Returns a bound: no plan has a lower merit. A plan that is within twice `gap` of it may do."""
        if self.best is not None and self._deadline.has_passed():
            return 0.0
        problem, knapsack = self._problem, self._knapsack
        if knapsack.is_empty:
            return self.merit
        level = knapsack.level(problem.wanted(0) if self.best is None else self.best)
        greedy, guess = greedy_orders(knapsack, knapsack.kinks(level))
        greedy = self._try(greedy)
        if self._deadline.has_passed():
            return 0.0
        # A frame is right only near its own fees, and the greedy plan's may be far nearer to the best plan's.
        is_far = self._goal == COST and self.merit > _LOOSE * problem.cost(greedy)
        level = knapsack.level(greedy if self.best is None or is_far else self.best)
        # Among few symbols, one order that goes only part of the way can decide the plan.
        parts = min(max(_SIZES // len(problem.symbols), 2), _MOST_PARTS)
        table = knapsack.kinks(level, *(level.wanted * part / parts for part in range(1, parts)))
        ceiling = math.inf if self._goal.distance else problem.most_fees
        multipliers, is_feasible = best_multipliers(knapsack, table, guess, ceiling)
        least = lagrangian_bound(knapsack, table, multipliers) if is_feasible else math.inf
        if gap and self.merit > (1 + gap) * least:
            self._try_all(beam_search(knapsack, table, multipliers, NARROW)[:1])
        if self.merit > (1 + 2 * gap) * least:
            self._try_all((plans := beam_search(knapsack, table, multipliers, WIDE))[:_FINALISTS])
            if self._goal == COST and len(problem.symbols) <= FEW_SYMBOLS:
                self._try_fewer_orders(plans, multipliers, least)
        if self._goal.distance:
            self._start_from_the_bound(least)
            self._round_a_large_lot_the_other_way(least, gap)
            self._try_larger_sales(least)
        self.is_far_from_bound = self.best is not None and self.merit > _LOOSE * least
        return self._bound(multipliers)

    @cached_property
    def _knapsack(self) -> Knapsack:
        return Knapsack(self._problem, self._goal, self._deadline)

    def _bound(self, multipliers: Floats) -> float:
        problem, knapsack = self._problem, self._knapsack
        if problem.has_short_futures:
            return 0.0
        most_fees = problem.most_fees if self._goal.distance else min(self.merit, problem.most_fees)
        level = knapsack.lenient_level(most_fees)
        if (level.lowest > level.highest).any():
            return self.merit
        return min(self.merit, lagrangian_bound(knapsack, knapsack.kinks(level), multipliers))

    def _start_from_the_bound(self, least: float) -> None:
        """Under a limit on trading, the cheapest way to a distance near the bound is often allowed."""
        problem = self._problem
        for over in _OVER_THE_BOUND if problem.constraints and self._goal == DISTANCE else ():
            if self.merit <= _NEAR * least or self._deadline.has_passed():
                break
            within = replace(problem, gamma=over * least / problem.value)
            if (orders := largest_gaps_first(within)) is not None:
                self._try(orders)

    def _try_larger_sales(self, least: float) -> None:
        for _ in range(_LARGER_SALE_ROUNDS):
            if self.best is None or (before := self.merit) <= _NEAR * least:
                break
            self._try_all(with_larger_sales(self._knapsack, self.best))
            if self.merit >= before:
                break

    def _round_a_large_lot_the_other_way(self, least: float, gap: float) -> None:
        if self.best is None:
            return
        gain, problem = (self.merit - least) / self._goal.distance, self._problem
        if gain <= (_NEAR - 1) * problem.distance(self.best) * problem.value or self._deadline.has_passed():
            return
        if turned := rounded_the_other_way(self._knapsack, self.best, gain):
            (route := FastRoute(turned, self._goal, None, self._deadline)).search(gap)
            self._try_all([] if route.best is None else [route.best])

    def _try_fewer_orders(self, plans: list[Floats], multipliers: Floats, least: float) -> None:
        """A plan of fewer orders may lack only other sizes, and more of them than a polish can change."""
        problem, knapsack = self._problem, self._knapsack
        ceiling = self.merit - problem.cost_arrays.floor[0] / 2
        if not least < ceiling < self.merit:
            return
        for orders in islice((each for each in plans if problem.cost(each) < ceiling), _RESIZED):
            if self.merit < ceiling or self._deadline.has_passed():
                break
            level, rounding = knapsack.level(orders), knapsack.rounding
            near = level.clip(rounding.down(orders + _STEPS * rounding.step * (orders != 0)))
            self._try_all(beam_search(knapsack, knapsack.table(level, near), multipliers, WIDE)[:1])

    def _try_all(self, plans: list[Floats]) -> None:
        for orders in plans:
            if not self._deadline.has_passed():
                self._try(orders)

    def _try(self, orders: Floats) -> Floats:
        """Polish the orders, and keep them if they are the best so far."""
        problem = self._problem
        orders, meets_rows = polished(self._knapsack, orders)
        if not problem.whole.all():
            orders = problem.without_dust(orders)
        if meets_rows and (merit := self._merit(orders)) < self.merit:
            if is_acceptable(problem, orders):
                self.best, self.merit = orders, merit
            elif plan_fault(problem, orders):
                self.missed_a_constraint = True
        return orders

    def _merit(self, orders: Floats) -> float:
        problem, goal = self._problem, self._goal
        cost = problem.cost(orders)
        if goal == COST:
            return cost
        # Measured on the value after fees, a distance would fall with every fee paid.
        value = problem.value if goal == DISTANCE else problem.value_after(cost)
        volume = float((abs(orders) * problem.prices).sum())
        return goal.distance * problem.distance(orders) * value + goal.volume * volume
