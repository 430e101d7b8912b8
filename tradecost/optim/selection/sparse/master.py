"""The master problem: the convex QP on a candidate set, and what its duals say about every other name.

A set need not be feasible. A shortfall is allowed at a steep price, so the duals lead toward sets that are.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tradecost.core import DISTANCE_TOLERANCE, Floats, Mask
from tradecost.optim.selection.sparse.constraint_rows import ConstraintRows
from tradecost.optim.selection.sparse.universe import Universe
from tradecost.optim.solvers.quadratic import minimise_quadratic

Names = NDArray[np.intp]

_SHORTFALL_PRICE = 1e3  # In typical slopes of the objective.
_FEASIBLE = 2e-8  # Weights with a smaller shortfall pass the final check.
_NO_PRICE = 1e-6  # An interior-point solver leaves this much of a dual on a row that does not bind.


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """The best weights on one candidate set, at one risk tolerance."""

    names: Names
    weights: Floats
    tolerance: float
    variance: float
    gain: float
    """The active alpha, less the cost of turnover."""
    shortfall: float
    merit: float
    """The objective, plus the price of the shortfall."""
    effects: Floats
    """For every name, the marginal effect of more weight, with the duals counted in."""
    overlap_price: float

    @cached_property
    def tracking_error(self) -> float:
        return float(np.sqrt(max(self.variance, 0.0)))

    @property
    def is_feasible(self) -> bool:
        return self.shortfall < _FEASIBLE


class Master:
    def __init__(self, universe: Universe, rules: ConstraintRows, turnover_cost: float) -> None:
        self.universe, self.rules, self._turnover_cost = universe, rules, turnover_cost
        self.solves = 0
        # What all names share cannot change the weights, but would make a shortfall in the budget pay.
        self._alpha = universe.alpha - universe.alpha.mean()
        self._shared_gain = float(universe.alpha.mean() * (1 - universe.benchmark.sum()))
        self._risk_slope = float(universe.covariance.diagonal().mean()) / 10
        self._alpha_slope = float(self._alpha.std()) + turnover_cost
        sales_matter = turnover_cost > 0 or rules.on_sales.any()
        self._held: Mask = (universe.current > 0) & sales_matter

    def solve(self, names: Names, tolerance: float, guess: Floats) -> Candidate:
        """`guess` has every name's likely weight, which says whether it overlaps with that or the index's."""
        index = self.universe.benchmark[names]
        point = self._solve(names, tolerance, self.rules.entry, is_under := guess[names] < index)
        if point.overlap_price and (is_under != (point.weights < index)).any():
            return self._solve(names, tolerance, self.rules.entry, point.weights < index)
        return point

    def relaxed(self, names: Names, tolerance: float) -> Candidate:
        """Without the buy-in and the active share."""
        return self._solve(names, tolerance, self.rules.lower, None)

    def all_weights(self, point: Candidate) -> Floats:
        """The point's weights for every name."""
        weights = np.zeros(len(self.universe.symbols))
        weights[point.names] = point.weights
        return weights

    def _solve(self, names: Names, tolerance: float, lower: Floats, is_under: Mask | None) -> Candidate:
        universe, rules, size = self.universe, self.rules, len(names)
        self.solves += 1
        unit = self._risk_slope + tolerance * self._alpha_slope or 1.0
        # Buys less sales is a constant, so the sales alone carry the cost of both.
        sale_slope = 2 * tolerance * self._turnover_cost
        sellers = np.flatnonzero(self._held[names])
        width = size + len(sellers) + 3  # Then come a shortfall in the rows, and two in the budget.
        risks = universe.covariance[names]
        own_slope = -2 * universe.benchmark_risk - tolerance * self._alpha
        hessian, budget = np.zeros((width, width)), np.zeros(width)
        hessian[:size, :size] = risks[:, names] * (2 / unit)
        sale_slopes = np.full(len(sellers), sale_slope / unit)
        slope = np.concatenate([own_slope[names] / unit, sale_slopes, np.full(3, _SHORTFALL_PRICE)])
        budget[:size], budget[-2:] = 1, (1, -1)
        rows, least = self._rows(names, sellers, is_under)
        low, high = np.zeros(width), np.full(width, np.inf)
        low[:size], high[:size] = lower[names], np.maximum(rules.upper[names], lower[names])
        # No sale is so large. Without a bound, one that costs nothing can look unbounded to the solver.
        high[size:-3] = 1 + universe.current[names[sellers]]
        solution = minimise_quadratic(hessian, slope, budget, rows, least, (low, high))

        weights = np.clip(solution.x[:size], low[:size], high[:size])
        with_us, prices = weights @ risks, unit * solution.row_prices[: len(rules.constants)]
        effects = 2 * with_us + own_slope - unit * solution.budget_price - prices @ rules.on_weights
        # To take up a name that is held today is to sell less of it.
        effects -= np.where(self._held, sale_slope - prices @ rules.on_sales, 0)
        effects[names] = unit * solution.bound_prices[:size]
        active = -universe.benchmark
        active[names] += weights
        variance = float(active @ (with_us - universe.benchmark_risk))
        traded = abs(active + universe.benchmark - universe.current).sum() + sum(universe.dropped.values())
        gain = float(self._alpha @ active + self._shared_gain - self._turnover_cost * traded)
        shortfall = float(solution.x[-3:].clip(0).sum())
        penalty = unit * _SHORTFALL_PRICE * shortfall if shortfall > DISTANCE_TOLERANCE else 0
        overlap_price = solution.row_prices[len(rules.constants)] if self._counts_overlap(is_under) else 0.0
        return Candidate(
            names=names,
            weights=weights,
            tolerance=tolerance,
            variance=variance,
            gain=gain,
            shortfall=shortfall,
            merit=variance - tolerance * gain + penalty,
            effects=effects,
            overlap_price=unit * overlap_price if overlap_price > _NO_PRICE else 0.0,
        )

    def _counts_overlap(self, is_under: Mask | None) -> bool:
        return is_under is not None and self.rules.most_overlap is not None

    def _rows(self, names: Names, sellers: Names, is_under: Mask | None) -> tuple[Floats, Floats]:
        universe, rules, size = self.universe, self.rules, len(names)
        shared = len(rules.constants) + self._counts_overlap(is_under)
        rows = np.zeros((shared + len(sellers), size + len(sellers) + 3))
        least = np.zeros(len(rows))
        sold_off = universe.current.copy()
        sold_off[names] = 0
        general = slice(len(rules.constants))
        rows[general, :size] = rules.on_weights[:, names]
        rows[general, size:-3] = rules.on_sales[:, names[sellers]]
        least[general] = -rules.constants - rules.on_sales @ sold_off
        if is_under is not None and rules.most_overlap is not None:
            # Either of the two is at least a name's overlap, so this linear row is safe.
            rows[shared - 1, :size] = np.where(is_under, -1, 0)
            least[shared - 1] = universe.benchmark[names[~is_under]].sum() - rules.most_overlap
        rows[:shared, -3] = 1
        each = np.arange(len(sellers))
        rows[shared + each, sellers] = rows[shared + each, size + each] = 1
        least[shared:] = universe.current[names[sellers]]
        return rows, least
