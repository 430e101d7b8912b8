"""From alpha, a covariance and a mandate to a few names."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradecost.errors import InfeasibleError
from tradecost.optim.conflict import in_words
from tradecost.optim.constraints import Constraint
from tradecost.optim.constraints.base import broken, check_needs, checked_constraints
from tradecost.optim.constraints.outcome import outcome_of
from tradecost.optim.sparse.master import Master, Point
from tradecost.optim.sparse.rules import Rules
from tradecost.optim.sparse.search import SparseSearch, relaxation
from tradecost.optim.sparse.universe import Universe
from tradecost.optim.values import BySymbol, count, number


@dataclass(frozen=True, kw_only=True)
class SparseSelection:
    """Checked weights from a heuristic search. Nothing proves them optimal but their nearness to `bound`."""

    weights: "pd.Series[float]"
    objective: float
    """At the risk tolerance that was asked for, with the cost of turnover."""
    bound: float
    """From the convex relaxation. No portfolio under the constraints has a lower objective."""
    risk_tolerance: float
    """The one that was used, which differs if the tracking-error band needed that."""
    tracking_error: float


def select_sparse(
    alpha: BySymbol,
    covariance: pd.DataFrame,
    *,
    risk_tolerance: float = 5.0,
    benchmark: BySymbol | None = None,
    constraints: Iterable[Constraint] = (),
    current: BySymbol | None = None,
    turnover_cost: float = 0.0,
    seed: int = 0,
) -> SparseSelection:
    """Minimise `d @ covariance @ d - risk_tolerance * alpha @ d`, where d is the weights less the benchmark.

    Each unit of weight that is bought or sold from `current` takes `turnover_cost` off the alpha. The
    weights are long-only and fully invested. Raises `InfeasibleError` if none are found that meet the
    constraints, and names those that failed.
    """
    tolerance = number(risk_tolerance, "risk_tolerance", least=0)
    universe = Universe.of(alpha, covariance, benchmark, current)
    constraints = checked_constraints(constraints, {*universe.symbols, *universe.gone})
    given = [name for name, value in (("current", current), ("benchmark", benchmark)) if value is not None]
    check_needs(constraints, "select_sparse", ["expected_returns", "covariance", *given])
    cost = number(turnover_cost, "turnover_cost", least=0) if current is not None else 0.0
    master = Master(universe, Rules(universe, constraints), cost)

    relaxed, bound = relaxation(master, tolerance)
    starts = [master.spread(relaxed)]
    if universe.current.any():
        starts.insert(0, universe.current + 1e-7 * starts[0])
    point = SparseSearch(master, tolerance, count(seed, "seed")).best_from(starts)
    weights = _checked(master, point, constraints)
    objective = point.variance - tolerance * point.gain
    return SparseSelection(
        weights=weights.reindex([symbol for symbol, _ in alpha.items()]),
        objective=objective,
        bound=min(bound, objective),
        risk_tolerance=point.tolerance,
        tracking_error=point.tracking_error,
    )


def _checked(master: Master, point: Point, constraints: tuple[Constraint, ...]) -> "pd.Series[float]":
    universe, values = master.universe, master.spread(point)
    values[(values < 1e-8) & (master.rules.entry == 0)] = 0
    weights = pd.Series(values / (values.sum() or 1), universe.symbols)
    current, benchmark = (
        dict(zip(universe.symbols, each.tolist(), strict=True))
        for each in (universe.current, universe.benchmark)
    )
    outcome = outcome_of(weights, current=current | dict(universe.gone), benchmark=benchmark)
    active = weights.to_numpy() - universe.benchmark
    outcome.expected_return = float(universe.alpha @ weights)
    outcome.tracking_error = max(float(active @ universe.covariance @ active), 0.0) ** 0.5
    if failed := broken(constraints, outcome):
        nearest = f"{np.count_nonzero(values)} names and a tracking error of {outcome.tracking_error:.3g}"
        raise InfeasibleError(
            f"no portfolio was found that satisfies {in_words(failed)}; the nearest has {nearest}"
        )
    return weights
