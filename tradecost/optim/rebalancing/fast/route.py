"""The fast heuristic search, step by step, for the cheapest plan or the one nearest the target weights."""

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

_SIZES, _MOST_PARTS = 128, 8
"""How finely the search divides orders that go only part of the way to their target weights.

It tries about `_SIZES` sizes over all symbols, and at most `_MOST_PARTS` for one symbol.
"""
_NEAR, _LOOSE = 1.03, 1.15
"""Thresholds on the ratio of a plan's objective to its lower bound.

Under 1.03, whole-share rounding explains the difference. Over 1.15, the search has probably failed.
"""
_OVER_THE_BOUND = 1.005, 1.02
"""To get more starting plans, the search aims at these multiples of the least possible distance."""
_FINALISTS, _LARGER_SALE_ROUNDS = 3, 6
_RESIZED, _STEPS = 4, np.arange(-2.0, 3.0)[:, None]
"""Limits on repairing cheaper but invalid plans: how many to try, and the lots to add to each order."""

FEW_SYMBOLS = 30
"""With at most this many symbols, one order is a large part of a plan's cost, so the search tries more."""


class FastRoute:
    """A heuristic search for the orders that minimise an objective, such as the fees.

    `goal` is the objective, and `known` an optional plan to start from. `best` is the best valid plan so far,
    and `merit` is its value of the objective, where less is better.
    """

    def __init__(self, problem: Problem, goal: SearchGoal, known: Floats | None, deadline: Deadline) -> None:
        self._problem, self._goal, self._deadline = problem, goal, deadline
        self.best = largest_gaps_first(problem) if known is None and goal == COST else known
        self.merit = math.inf if self.best is None else self._merit(self.best)
        self.missed_a_constraint = problem.has_short_futures
        """Whether a better plan was rejected for breaking a constraint that the heuristic cannot model."""
        self.is_far_from_bound = False
        """Whether the heuristic's plan is so far above its lower bound that the exact solver should run."""

    def polish(self) -> None:
        """Improve the best plan so far by resizing one order at a time, without a full search."""
        if self.best is not None and not self._deadline.has_passed():
            self._try(self.best)

    def search(self, gap: float = 0.0) -> float:
        """Run the heuristic search, keep its plan in `best`, and return a lower bound on the objective.

        `gap` allows an early stop: with 0.01, a plan within 2% of the bound is good enough.
        """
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
        # Target holdings depend on the fees paid. Assume the greedy plan's fees if the best is far dearer.
        is_far = self._goal == COST and self.merit > _LOOSE * problem.cost(greedy)
        level = knapsack.level(greedy if self.best is None or is_far else self.best)
        # With few symbols, the best plan may trade one only part of the way to its weight, so try such sizes.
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
        """Try greedy plans that aim just above the least possible distance from the target weights.

        They trade no more than that takes, so they often satisfy a constraint such as a turnover limit.
        """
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
        """Try to repair cheaper but invalid plans by resizing several of their orders at once.

        Local search cannot do so, because it changes only one order at a time.
        """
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
        """Fine-tune a plan by local search and return it. Keep it as the best if it is valid and better."""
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
        # Value the misallocation on the account before fees, or else paying fees would seem to reduce it.
        value = problem.value if goal == DISTANCE else problem.value_after(cost)
        volume = float((abs(orders) * problem.prices).sum())
        return goal.distance * problem.distance(orders) * value + goal.volume * volume
