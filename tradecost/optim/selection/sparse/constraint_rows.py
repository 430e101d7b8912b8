"""The constraints of `select_sparse` as arrays: bounds, linear rows, and the few that are not convex."""

import math
from collections.abc import Sequence
from copy import copy

import numpy as np

from tradecost.core import VALUE_DUST, Floats
from tradecost.errors import InputError
from tradecost.optim.constraints import ActiveShare, BuyIn, Cardinality, Constraint, TrackingError
from tradecost.optim.constraints.holdings import LEAST_WEIGHT
from tradecost.optim.constraints.levels import level_of
from tradecost.optim.constraints.outcome import Amount
from tradecost.optim.constraints.symbolic import NotLinearError, ReadableOutcome
from tradecost.optim.selection.sparse.universe import Universe
from tradecost.optim.solvers.linear import Program, linear, terms


class ConstraintRows:
    """The constraints of `select_sparse`, as arrays for the quadratic solver.

    Each linear constraint reads `on_weights @ weights + on_sales @ sales + constants >= 0`.
    """

    def __init__(self, universe: Universe, constraints: Sequence[Constraint]) -> None:
        size = len(universe.symbols)
        self._symbols = universe.symbols
        self.lower, self.upper, self.buy_in = np.zeros(size), np.ones(size), np.zeros(size)
        self.fewest, self.most = 0, size
        self.most_overlap: float | None = None
        self.band = (0.0, math.inf)
        """The least and the largest tracking error that are allowed."""
        self._rows: list[tuple[Floats, float]] = []
        outcome = _Linear(universe)
        for constraint in constraints:
            self._add(constraint, outcome)
        rows = np.reshape([row for row, _ in self._rows], (-1, 2 * size))
        self.on_weights, self.on_sales = rows[:, :size], rows[:, size:]
        self.constants = np.array([constant for _, constant in self._rows])
        self.entry = np.maximum(np.maximum(self.lower, self.buy_in), LEAST_WEIGHT if self.fewest > 1 else 0)
        """The least weight of each stock, if it is held at all."""
        self.forced = self.lower > VALUE_DUST
        self.allowed = (self.entry <= self.upper + VALUE_DUST) & (self.upper > 0)

    def with_row(self, factors: Floats, least: float) -> "ConstraintRows":
        """A copy of these constraints, with `factors @ weights >= least` added."""
        more, size = copy(self), abs(factors).max()
        more.on_weights = np.vstack([self.on_weights, factors / size])
        more.on_sales = np.vstack([self.on_sales, 0 * factors])
        more.constants = np.append(self.constants, -least / size)
        return more

    def _add(self, constraint: Constraint, outcome: "_Linear") -> None:
        match constraint:
            case Cardinality(side=None | "long", symbols=None, groups=None):
                self.fewest = max(self.fewest, constraint.min)
                self.most = self.most if constraint.max is None else min(self.most, constraint.max)
            case BuyIn(side=None | "long"):
                least = [level_of(constraint.min, symbol) for symbol in self._symbols]
                most = [level_of(constraint.max, symbol) for symbol in self._symbols]
                self.buy_in = np.fmax(self.buy_in, np.array(least, dtype=float))
                self.upper = np.fmin(self.upper, np.array(most, dtype=float))
            case ActiveShare():
                so_far = 1 if self.most_overlap is None else self.most_overlap
                self.most_overlap = min(so_far, 1 - constraint.min)
            case TrackingError():
                most_error = math.inf if constraint.max is None else constraint.max
                self.band = max(self.band[0], constraint.min), min(self.band[1], most_error)
            case _ if constraint._loosened():
                raise InputError(
                    f"{constraint} cannot work in select_sparse, which is long-only and fully invested"
                )
            case _:
                try:
                    for slack in constraint.slack(outcome):
                        self._add_row(*outcome.factors(slack))
                except NotLinearError:
                    raise InputError(
                        f"{constraint} cannot work in select_sparse, because it is not convex"
                    ) from None

    def _add_row(self, factors: dict[int, float], constant: float) -> None:
        size = len(self._symbols)
        if len(factors) == 1 and (at := next(iter(factors))) < size:
            level = -constant / factors[at]
            self.lower[at] = max(self.lower[at], level if factors[at] > 0 else 0)
            self.upper[at] = min(self.upper[at], level if factors[at] < 0 else 1)
        elif factors:
            row = np.zeros(2 * size)
            row[list(factors)] = list(factors.values())
            # Scale each constraint to a largest coefficient of 1, so one penalty suits all violations.
            self._rows.append((row / abs(row).max(), constant / abs(row).max()))


class _Linear(ReadableOutcome):
    """A portfolio of solver variables, for extracting a constraint's coefficients on weights and sales."""

    def __init__(self, universe: Universe) -> None:
        program, symbols = Program(), universe.symbols
        self._program = program  # In PuLP 4, a variable is unusable once its problem is freed.
        weights, sales = ([program.variable() for _ in symbols] for _ in range(2))
        self._columns = {variable.name: at for at, variable in enumerate([*weights, *sales])}
        held = list(zip(symbols, weights, sales, universe.current.tolist(), strict=True))
        super().__init__(
            value=1.0,
            cash=0.0,
            long=dict(zip(symbols, weights, strict=True)),
            short={},
            buys={symbol: weight - now + sale if now else weight for symbol, weight, sale, now in held},
            sells={symbol: sale for symbol, _, sale, now in held if now} | dict(universe.dropped),
            expected_return=linear(weights, universe.alpha.tolist()),
            benchmark=dict(zip(symbols, universe.benchmark.tolist(), strict=True)),
        )

    def factors(self, amount: Amount) -> tuple[dict[int, float], float]:
        by_name, constant = terms(amount)
        return {self._columns[name]: factor for name, factor in by_name.items()}, constant
