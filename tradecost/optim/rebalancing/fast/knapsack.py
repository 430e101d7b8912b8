"""A rebalance as a knapsack: what each size of each symbol costs, and what it takes of each row.

With U the underweights, S the money spent and F the fees that leave the account, all summed over the
symbols, the distance is the larger of U and the overweights O, over the value V - F. The cash C takes up
their difference, so with the ideal cash weight c:

    U <= gamma * (V - F)                                           underweights
    O = U + S + F - C + c * (V - F) <= gamma * (V - F)             overweights
    S + F <= C                                                     cash

Only U is not a plain sum: fees shrink the account, and with it every symbol's ideal holding.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tradecost.core import DISTANCE_TOLERANCE, Floats
from tradecost.optim.rebalancing.fast.constraint_rows import BOUGHT, FEE, SHORT, SOLD, UNDER, KnapsackRows
from tradecost.optim.rebalancing.problem import FLOAT_ERROR, OrderRounding, Problem
from tradecost.optim.solvers.deadline import Deadline

HARD_PENALTY = 1e6
"""The penalty for each unit of money by which a row is broken. No saving outweighs a cent of that."""

# A fee shrinks every underweight, so where a limit binds, a search for the least distance would pay as many
# as it could. It counts this share of each further fee as distance instead, and so prefers fewer orders.
_FEES_IN_DISTANCE = 0.05


class SearchGoal(NamedTuple):
    """What to minimise: these factors on the fees, the distance in money, and the traded value.

    A goal that does not count the distance is held to gamma.
    """

    fees: float = 0.0
    distance: float = 0.0
    volume: float = 0.0


COST, DISTANCE = SearchGoal(fees=1.0), SearchGoal(distance=1.0)


@dataclass(frozen=True)
class FeeLevel:
    """What depends on the plan's own fees, taken at one level of them."""

    fees: float
    wanted: Floats
    """The shares that would take each symbol to its weight."""
    lowest: Floats
    highest: Floats
    relief: float = 0.0
    """What each further unit of fees takes off the underweights."""

    def clip(self, orders: Floats) -> Floats:
        return np.asarray(np.minimum(np.maximum(orders, self.lowest), self.highest))


@dataclass(frozen=True)
class SizeTable:
    """Some sizes for each symbol. `usage` is by row, size and symbol, and its first row is the goal."""

    sizes: Floats
    usage: Floats

    def priced(self, multipliers: Floats) -> Floats:
        # Not a matrix product, whose rounding differs by machine, and could break a tie another way.
        result: Floats = self.usage[0] + (multipliers[:, None, None] * self.usage[1:]).sum(axis=0)
        return result

    def totals(self, choice: np.ndarray) -> Floats:
        result: Floats = self.usage[:, choice, np.arange(len(choice))].sum(axis=1)
        return result

    def orders(self, choice: np.ndarray) -> Floats:
        return np.asarray(self.sizes[choice, np.arange(len(choice))])


class Knapsack:
    """The rows of a problem, and tables of what its orders take of them."""

    def __init__(self, problem: Problem, goal: SearchGoal, deadline: Deadline) -> None:
        rows = KnapsackRows.of(problem, deadline)
        self.problem, self.goal, self.deadline, self._ranges = problem, goal, deadline, rows.ranges
        self.rounding = rounding = OrderRounding(problem)
        factors, limits, penalties = _base_rows(problem, goal)
        self.limits = np.concatenate([limits, rows.limits])
        self.penalties = np.concatenate([penalties, np.full(len(rows.limits), HARD_PENALTY)])
        self.dust = FLOAT_ERROR / 2 * problem.value
        shared = np.broadcast_to(factors[:, :, None], (*factors.shape, len(problem.symbols)))
        self._amounts = SHORT + 1 if rows.factors[:, FEE + 1 :].any() else FEE + 1
        self._factors = np.concatenate([shared, rows.factors])[:, : self._amounts]
        ends = problem.wanted(0.0), problem.wanted(problem.most_fees)
        # No one symbol ends further from its weight than gamma lets them all.
        radius = (problem.gamma + DISTANCE_TOLERANCE) * problem.value / problem.prices
        self._lowest = rounding.up(np.maximum(rounding.lowest, np.minimum(*ends) - radius))
        self._highest = rounding.down(np.minimum(rounding.highest, np.maximum(*ends) + radius))
        self.is_empty = bool((self._lowest > self._highest).any())
        """Whether some symbol has no order that ends within reach."""
        buying = self._factors[1:, BOUGHT] - self._factors[1:, UNDER]
        self.slopes = np.where(ends[0] > 0, buying, -self._factors[1:, SOLD]) * problem.prices
        """What a further share takes of each row, before fees, on a symbol's way to its weight."""
        self.inverse_slopes = np.divide(
            1, self.slopes, out=np.zeros_like(self.slopes), where=self.slopes != 0
        )
        self.margins = problem.paid(2.0) * problem.cost_arrays.ceiling[1] / problem.prices

    def level(self, orders: Floats) -> FeeLevel:
        """Exact for the fees of `orders`, and right to the first order near them."""
        problem = self.problem
        fees = problem.paid(problem.cost(orders))
        wanted = problem.wanted(fees)
        relief = problem.paid(float(problem.weights.sum(where=orders <= wanted)))
        relief = -_FEES_IN_DISTANCE if self.goal.distance and self._is_held_back_by_limits(orders) else relief
        return FeeLevel(fees, wanted, *self._range(fees, fees), relief)

    def lenient_level(self, most_fees: float) -> FeeLevel:
        """No stricter than that of any plan whose fees are at most `most_fees`, so it gives a true bound."""
        problem = self.problem
        wanted = np.minimum(problem.wanted(0.0), problem.wanted(most_fees))
        return FeeLevel(0.0, wanted, *self._range(0.0, most_fees))

    def table(self, level: FeeLevel, sizes: Floats) -> SizeTable:
        problem = self.problem
        amounts = np.empty((self._amounts, *sizes.shape))
        fees = amounts[FEE] = problem.fees(sizes)
        traded = sizes * problem.prices
        np.maximum(level.wanted * problem.prices - traded, 0, out=amounts[UNDER])
        if level.relief:
            amounts[UNDER] -= level.relief * (fees - level.fees / sizes.shape[1])
        np.maximum(traded, 0, out=amounts[BOUGHT])
        np.subtract(amounts[BOUGHT], traded, out=amounts[SOLD])
        if self._amounts > FEE + 1:
            crosses = problem.held * (problem.held + sizes) < 0
            amounts[FEE + 1 :] = (sizes != 0) * (1.0 + crosses), np.maximum(-problem.holdings - traded, 0)
        return SizeTable(sizes, np.einsum("ras,aks->rks", self._factors, amounts))

    def kinks(self, level: FeeLevel, *also: Floats) -> SizeTable:
        """The sizes on both sides of every point where a row, or the fee, bends or jumps.

        Between those points any priced sum of the rows is a straight line, so its least is among them.
        """
        problem, rounding = self.problem, self.rounding
        bends = [level.wanted, *problem.cost_arrays.kinks, *also]
        first = np.where(problem.units.odd > 0, np.minimum(problem.units.odd, rounding.step), rounding.step)
        above, below = [first], [-first]
        if problem.has_shorts:
            bends += [kink - problem.held for kink in (problem.no_orders, *problem.cost_arrays.kinks)]
            above, below = [first, first - problem.held], [-first, -first - problem.held]
        ends = [problem.no_orders, level.lowest, level.highest]
        rounded = rounding.down(np.array([*bends, *below])), rounding.up(np.array([*bends, *above]))
        return self.table(level, level.clip(np.concatenate([ends, *rounded])))

    def breaches(self, totals: Floats) -> Floats:
        """By how much each row is broken. The first axis of `totals` has the goal, and then the rows."""
        return np.asarray(np.maximum(totals[1:].T - (self.limits + self.dust), 0))

    def merit(self, totals: Floats) -> Floats:
        """The goal, plus the penalties."""
        result: Floats = totals[0] + (self.breaches(totals) * self.penalties).sum(axis=-1).T
        return result

    def within(self, orders: Floats) -> Floats:
        """`orders`, which may be infinite, held to the widest range that there is."""
        return np.minimum(np.maximum(orders, self._lowest), self._highest)

    def _is_held_back_by_limits(self, orders: Floats) -> bool:
        """Whether a limit keeps these orders from the weights: rounding leaves under a quarter step each."""
        problem = self.problem
        rounding = float(self.rounding.step @ problem.prices) / 4
        return bool(problem.constraints) and problem.distance(orders) * problem.value > rounding

    def _range(self, least_fees: float, most_fees: float) -> tuple[Floats, Floats]:
        if not len(self._ranges):
            return self._lowest, self._highest
        at, slope, on_fees, limit = self._ranges.T
        edge = (limit - np.minimum(on_fees * least_fees, on_fees * most_fees)) / slope
        lowest, highest = self._lowest.copy(), self._highest.copy()
        np.maximum.at(lowest, at[slope < 0].astype(int), edge[slope < 0])
        np.minimum.at(highest, at[slope > 0].astype(int), edge[slope > 0])
        return self.rounding.up(lowest), self.rounding.down(highest)


def _base_rows(problem: Problem, goal: SearchGoal) -> tuple[Floats, list[float], list[float]]:
    """The factors of the goal and of the rows that every plan has, with the rows' limits and penalties."""
    value, paid, ideal_cash = problem.value, problem.paid(1.0), problem.cash_weight
    aim = np.array([goal.distance, goal.volume, goal.volume, goal.fees, 0, 0])
    cash = np.array([0, 1, -1, paid, 0, 0])
    cash_lacking, cash_over = cash - [0, 0, 0, paid * ideal_cash, 0, 0], problem.cash - ideal_cash * value
    if goal.distance:
        # The cash's own underweight counts toward the distance, so this row may be broken at that price.
        return np.array([aim, cash_lacking, cash]), [cash_over, problem.cash], [goal.distance, HARD_PENALTY]
    under, allowed = (
        np.array([1, 0, 0, paid * problem.gamma, 0, 0]),
        (problem.gamma + DISTANCE_TOLERANCE / 2) * value,
    )
    # Buys come first and are then paid for, so underweights weigh more than the cash that they take.
    rows = np.array([aim, under, under + cash_lacking, cash])
    return rows, [allowed, allowed + cash_over, problem.cash], [2 * HARD_PENALTY, HARD_PENALTY, HARD_PENALTY]
