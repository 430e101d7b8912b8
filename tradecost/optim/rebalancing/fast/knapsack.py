"""A rebalance as a knapsack problem: pick one order size per symbol, within limits that all share.

A row is a linear constraint that sums over the symbols.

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
"""The penalty per unit of money by which a plan breaks a constraint. No saving outweighs one cent of it."""

_FEES_IN_DISTANCE = 0.05
"""The penalty per unit of fees in a search for the plan nearest the target weights.

Fees shrink the account, and so every underweight. Where a constraint stops further buying, a search without
this penalty would place needless orders just to pay their fees.
"""


class SearchGoal(NamedTuple):
    """What a search minimises: a weighted sum of the fees, the misallocated money and the traded value.

    If `distance`, the weight on the misallocated money, is zero, the plan must instead end within the allowed
    distance (gamma) of the target weights.
    """

    fees: float = 0.0
    distance: float = 0.0
    volume: float = 0.0


COST, DISTANCE = SearchGoal(fees=1.0), SearchGoal(distance=1.0)


@dataclass(frozen=True)
class FeeLevel:
    """Each symbol's ideal order and order limits, for an assumed total of fees.

    Fees shrink the account, which changes every target holding. Assuming a fixed total lets each symbol's
    order be chosen independently of the others.
    """

    fees: float
    wanted: Floats
    """The signed orders that would take each symbol exactly to its weight."""
    lowest: Floats
    highest: Floats
    relief: float = 0.0
    """How much the total underweight falls for each further unit of money paid in fees."""

    def clip(self, orders: Floats) -> Floats:
        return np.asarray(np.minimum(np.maximum(orders, self.lowest), self.highest))


@dataclass(frozen=True)
class SizeTable:
    """Candidate order sizes for each symbol, with what each adds to the objective and to each constraint.

    `sizes` is indexed by candidate and symbol. `usage` is indexed by row, candidate and symbol, where row 0
    is the objective and the others are constraints. A `choice` is an array with one candidate's index for
    each symbol.
    """

    sizes: Floats
    usage: Floats

    def priced(self, multipliers: Floats) -> Floats:
        """Score each candidate order: its objective, plus its use of each constraint times a multiplier."""
        # A matrix product would round differently on different machines, which could change the plan.
        result: Floats = self.usage[0] + (multipliers[:, None, None] * self.usage[1:]).sum(axis=0)
        return result

    def totals(self, choice: np.ndarray) -> Floats:
        result: Floats = self.usage[:, choice, np.arange(len(choice))].sum(axis=1)
        return result

    def orders(self, choice: np.ndarray) -> Floats:
        return np.asarray(self.sizes[choice, np.arange(len(choice))])


class Knapsack:
    """A rebalance's objective and constraints as sums over the symbols, for scoring candidate orders."""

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
        # No single symbol can miss its target weight by more than the whole account is allowed to (gamma).
        radius = (problem.gamma + DISTANCE_TOLERANCE) * problem.value / problem.prices
        self._lowest = rounding.up(np.maximum(rounding.lowest, np.minimum(*ends) - radius))
        self._highest = rounding.down(np.minimum(rounding.highest, np.maximum(*ends) + radius))
        self.is_empty = bool((self._lowest > self._highest).any())
        """Whether no plan exists, because some symbol has no valid order that ends near enough its weight."""
        buying = self._factors[1:, BOUGHT] - self._factors[1:, UNDER]
        self.slopes = np.where(ends[0] > 0, buying, -self._factors[1:, SOLD]) * problem.prices
        """How much of each constraint's limit one more share uses, before fees, in a rebalancing order."""
        self.inverse_slopes = np.divide(
            1, self.slopes, out=np.zeros_like(self.slopes), where=self.slopes != 0
        )
        self.margins = problem.paid(2.0) * problem.cost_arrays.ceiling[1] / problem.prices

    def level(self, orders: Floats) -> FeeLevel:
        """Compute each symbol's ideal order and limits, given the total fees that these orders pay.

        The result is exact for these orders, and a linear approximation for similar plans.
        """
        problem = self.problem
        fees = problem.paid(problem.cost(orders))
        wanted = problem.wanted(fees)
        relief = problem.paid(float(problem.weights.sum(where=orders <= wanted)))
        relief = -_FEES_IN_DISTANCE if self.goal.distance and self._is_held_back_by_limits(orders) else relief
        return FeeLevel(fees, wanted, *self._range(fees, fees), relief)

    def lenient_level(self, most_fees: float) -> FeeLevel:
        """Compute ideal orders and limits loose enough to hold for any total of fees up to `most_fees`.

        A lower bound that is computed from them is therefore valid for all such plans.
        """
        problem = self.problem
        wanted = np.minimum(problem.wanted(0.0), problem.wanted(most_fees))
        return FeeLevel(0.0, wanted, *self._range(0.0, most_fees))

    def table(self, level: FeeLevel, sizes: Floats) -> SizeTable:
        """Tabulate what each candidate order, in signed shares, adds to the objective and each constraint."""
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
        """Tabulate the only order sizes that can be optimal: those next to a bend in a fee or a constraint.

        Between two bends, the objective and the constraints are linear in the size, so the best size is at
        one end. `also` gives further sizes to include.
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
        """How far a plan exceeds each limit. `totals` has the objective, then each constraint."""
        return np.asarray(np.maximum(totals[1:].T - (self.limits + self.dust), 0))

    def merit(self, totals: Floats) -> Floats:
        """Score a plan as its objective plus penalties for the constraints that it breaks. Less is better."""
        result: Floats = totals[0] + (self.breaches(totals) * self.penalties).sum(axis=-1).T
        return result

    def within(self, orders: Floats) -> Floats:
        """Clip order sizes, which may be infinite, to the widest range allowed for any total of fees."""
        return np.minimum(np.maximum(orders, self._lowest), self._highest)

    def _is_held_back_by_limits(self, orders: Floats) -> bool:
        """Whether constraints keep these orders further from the weights than rounding alone would."""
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
    """Build the objective and the constraints that every rebalance has: on cash, and on the distance.

    Returns their coefficients, the constraints' limits, and the penalties for exceeding those.
    """
    value, paid, ideal_cash = problem.value, problem.paid(1.0), problem.cash_weight
    aim = np.array([goal.distance, goal.volume, goal.volume, goal.fees, 0, 0])
    cash = np.array([0, 1, -1, paid, 0, 0])
    cash_lacking, cash_over = cash - [0, 0, 0, paid * ideal_cash, 0, 0], problem.cash - ideal_cash * value
    if goal.distance:
        # Cash below its target weight is allowed here. It is penalised like any other underweight.
        return np.array([aim, cash_lacking, cash]), [cash_over, problem.cash], [goal.distance, HARD_PENALTY]
    under = np.array([1, 0, 0, paid * problem.gamma, 0, 0])
    allowed = (problem.gamma + DISTANCE_TOLERANCE / 2) * value
    # Penalise underweights twice as much, so the search first adds buys and then the sales that fund them.
    rows = np.array([aim, under, under + cash_lacking, cash])
    return rows, [allowed, allowed + cash_over, problem.cash], [2 * HARD_PENALTY, HARD_PENALTY, HARD_PENALTY]
