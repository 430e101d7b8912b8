"""From alpha, a covariance and a mandate to a few names."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tradecost.core import SOLVER_TOLERANCE, BySymbol, count, number
from tradecost.errors import InfeasibleError
from tradecost.optim.constraints import Constraint
from tradecost.optim.constraints.base import broken, check_for_selection, checked_constraints
from tradecost.optim.constraints.conflict import in_words
from tradecost.optim.constraints.outcome import Outcome, outcome_of
from tradecost.optim.selection.sparse.constraint_rows import ConstraintRows
from tradecost.optim.selection.sparse.feasible import feasible_weights
from tradecost.optim.selection.sparse.master import Candidate, Master
from tradecost.optim.selection.sparse.search import BAND_TOLERANCE, SparseSearch, relaxation
from tradecost.optim.selection.sparse.universe import Universe

_OVER_FLOOR = 1e-6  # Aiming this share above the least tracking error leaves room for the QP's error.
_NUDGE = 1e-4  # In weight. It gives a direction to a portfolio that equals the benchmark.
_WEIGHT_DUST = 1e-8  # An interior-point solver leaves this much where it means 0.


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
    constraints, and names those that failed. Raises `SolverError` if time ran out before that was settled.
    """
    tolerance = number(risk_tolerance, "risk_tolerance", least=0)
    universe = Universe.of(alpha, covariance, benchmark, current)
    constraints = checked_constraints(constraints, {*universe.symbols, *universe.dropped})
    given = {"current": current, "benchmark": benchmark}
    check_for_selection(constraints, "select_sparse", expected_returns=alpha, covariance=covariance, **given)
    # From cash, every portfolio has the same turnover.
    cost = number(turnover_cost, "turnover_cost", least=0) * (current is not None)
    master = Master(universe, ConstraintRows(universe, constraints), cost)

    relaxed, bound = relaxation(master, tolerance)
    starts = [master.all_weights(relaxed)]
    if universe.current.any():
        starts.insert(0, universe.current + SOLVER_TOLERANCE * starts[0])
    search = SparseSearch(master, tolerance, count(seed, "seed"))
    point = search.best_from(starts)
    if not point.is_feasible and (start := feasible_weights(universe, master.rules)) is not None:
        point = search.best_from([start])
    if point.is_feasible and point.tracking_error < master.rules.band[0] - BAND_TOLERANCE:
        point = _raised_to_least_error(master, point, tolerance, cost, seed)
    weights, outcome = _checked(master, point, constraints)
    traded = outcome.bought + outcome.sold
    gain = outcome.expected_return - universe.alpha @ universe.benchmark - cost * traded
    objective = float(outcome.tracking_error**2 - tolerance * gain)
    return SparseSelection(
        weights=weights.reindex([symbol for symbol, _ in alpha.items()]),
        objective=objective,
        bound=min(bound, objective),
        risk_tolerance=point.tolerance,
        tracking_error=outcome.tracking_error,
    )


def _raised_to_least_error(
    master: Master, point: Candidate, tolerance: float, cost: float, seed: int
) -> Candidate:
    """For when no tolerance reaches the least tracking error, as without any alpha.

    Going far enough along one active direction is a linear row, and by Cauchy-Schwarz it is sufficient.
    """
    universe, floor = master.universe, master.rules.band[0] * (1 + _OVER_FLOOR)
    noise = np.random.default_rng(seed).normal(0, _NUDGE, len(universe.symbols))
    for _ in range(4):
        direction = master.all_weights(point) - universe.benchmark + noise
        risks = universe.covariance @ direction
        if (variance := direction @ risks) <= 0:
            break
        rules = master.rules.with_row(risks, float(floor * variance**0.5 + risks @ universe.benchmark))
        point = SparseSearch(Master(universe, rules, cost), tolerance, seed).best_from(
            [master.all_weights(point)]
        )
        if point.is_feasible:
            break
    return point


def _checked(
    master: Master, point: Candidate, constraints: tuple[Constraint, ...]
) -> tuple["pd.Series[float]", Outcome]:
    universe, values = master.universe, master.all_weights(point)
    values[(values < _WEIGHT_DUST) & (master.rules.entry == 0)] = 0
    weights = pd.Series(values / (values.sum() or 1), universe.symbols)
    current = dict(zip(universe.symbols, universe.current.tolist(), strict=True))
    benchmark = dict(zip(universe.symbols, universe.benchmark.tolist(), strict=True))
    outcome = outcome_of(weights, current=current | dict(universe.dropped), benchmark=benchmark)
    active = weights.to_numpy() - universe.benchmark
    error = max(float(active @ universe.covariance @ active), 0.0) ** 0.5
    mean = float(universe.alpha @ weights)
    outcome = replace(outcome, expected_return=mean, tracking_error=error, _unwanted=universe.dropped)
    if failed := broken(constraints, outcome):
        nearest = f"{np.count_nonzero(values)} names and a tracking error of {outcome.tracking_error:.3g}"
        raise InfeasibleError(
            f"no portfolio was found that satisfies {in_words(failed)}; the nearest has {nearest}"
        )
    return weights, outcome
