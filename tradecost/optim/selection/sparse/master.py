"""The quadratic program (QP) that finds the best weights for one fixed set of stocks.

In column generation this is the master problem. Its dual prices estimate what adding any other stock would
gain. Violating a constraint is allowed at a steep penalty, so that even a set that cannot meet the
constraints shows which stocks would help.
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

_SHORTFALL_PRICE = 1e3  # The penalty per unit of constraint violation, in typical slopes of the objective.
_FEASIBLE = 2e-8  # Weights that violate the constraints by less than this pass the final check.
# A smaller dual price counts as 0: the solver leaves such noise even on constraints that do not bind.
_NO_PRICE = 1e-6


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """The best weights for one set of stocks, at one risk tolerance (how much alpha counts against risk)."""

    names: Names
    weights: Floats
    tolerance: float
    variance: float
    gain: float
    """The portfolio's alpha over the benchmark's, minus the cost of turnover."""
    shortfall: float
    merit: float
    """The portfolio's score: tracking variance, less weighted alpha, plus penalties. Lower is better."""
    effects: Floats
    """Each stock's reduced cost: how the objective would change with a little more weight in it."""
    overlap_price: float

    @cached_property
    def tracking_error(self) -> float:
        return float(np.sqrt(max(self.variance, 0.0)))

    @property
    def is_feasible(self) -> bool:
        return self.shortfall < _FEASIBLE


class Master:
    """Finds the best weights for any given set of stocks, and counts the quadratic programs solved."""

    def __init__(self, universe: Universe, rules: ConstraintRows, turnover_cost: float) -> None:
        self.universe, self.rules, self._turnover_cost = universe, rules, turnover_cost
        self.solves = 0
        # Subtract the mean alpha. It favours no stock, but would reward weights that sum to over 100%.
        self._alpha = universe.alpha - universe.alpha.mean()
        self._shared_gain = float(universe.alpha.mean() * (1 - universe.benchmark.sum()))
        self._risk_slope = float(universe.covariance.diagonal().mean()) / 10
        self._alpha_slope = float(self._alpha.std()) + turnover_cost
        sales_matter = turnover_cost > 0 or rules.on_sales.any()
        self._held: Mask = (universe.current > 0) & sales_matter

    def solve(self, names: Names, tolerance: float, guess: Floats) -> Candidate:
        """The best weights for one set of stocks.

        Args:
            names: The stocks' indices in the universe.
            tolerance: How much alpha counts against tracking variance.
            guess: Each stock's likely weight. A limit on active share is linear only once it is known which
                stocks are held below their benchmark weights.
        """
        index = self.universe.benchmark[names]
        point = self._solve(names, tolerance, self.rules.entry, is_under := guess[names] < index)
        if point.overlap_price and (is_under != (point.weights < index)).any():
            return self._solve(names, tolerance, self.rules.entry, point.weights < index)
        return point

    def relaxed(self, names: Names, tolerance: float) -> Candidate:
        """The best weights for a set of stocks, ignoring the non-convex `BuyIn` and `ActiveShare` limits."""
        return self._solve(names, tolerance, self.rules.lower, None)

    def all_weights(self, point: Candidate) -> Floats:
        """A candidate portfolio's weight in every stock of the universe, with 0 for those not held."""
        weights = np.zeros(len(self.universe.symbols))
        weights[point.names] = point.weights
        return weights

    def _solve(self, names: Names, tolerance: float, lower: Floats, is_under: Mask | None) -> Candidate:
        universe, rules, size = self.universe, self.rules, len(names)
        self.solves += 1
        unit = self._risk_slope + tolerance * self._alpha_slope or 1.0
        # In a fully invested portfolio buys equal sales, so the sales alone can carry the cost of both.
        sale_slope = 2 * tolerance * self._turnover_cost
        sellers = np.flatnonzero(self._held[names])
        width = size + len(sellers) + 3  # The last three variables measure violated constraints.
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
        # Give sales an upper bound that is never reached, or the solver may call cost-free sales unbounded.
        high[size:-3] = 1 + universe.current[names[sellers]]
        solution = minimise_quadratic(hessian, slope, budget, rows, least, (low, high))

        weights = np.clip(solution.x[:size], low[:size], high[:size])
        with_us, prices = weights @ risks, unit * solution.row_prices[: len(rules.constants)]
        effects = 2 * with_us + own_slope - unit * solution.budget_price - prices @ rules.on_weights
        # Adding a stock that is held today means selling less of it, which saves turnover.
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
            # Active share is 1 minus the sum of min(weight, benchmark weight). Guessing which of the two is
            # smaller makes that linear, and a wrong guess only makes the constraint stricter.
            rows[shared - 1, :size] = np.where(is_under, -1, 0)
            least[shared - 1] = universe.benchmark[names[~is_under]].sum() - rules.most_overlap
        rows[:shared, -3] = 1
        each = np.arange(len(sellers))
        rows[shared + each, sellers] = rows[shared + each, size + each] = 1
        least[shared:] = universe.current[names[sellers]]
        return rows, least
