"""`select_sparse`: a portfolio of few stocks from alphas, a covariance and constraints."""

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

# Aim this fraction above the least allowed tracking error, to leave room for the solver's rounding error.
_OVER_FLOOR = 1e-6
# To raise the tracking error of a portfolio that equals its benchmark, start from random tilts of this size.
_NUDGE = 1e-4
_WEIGHT_DUST = 1e-8  # A smaller weight is the solver's rounding noise, and is set to 0.


@dataclass(frozen=True, kw_only=True)
class SparseSelection:
    """The result of `select_sparse`. The search is a heuristic, so only `bound` shows how good it is.

    Args:
        weights: Fractions by symbol, checked against every constraint.
        objective: The minimised value, at the requested risk tolerance and with the cost of turnover.
        bound: A lower bound on the objective of any allowed portfolio, from the convex relaxation.
        risk_tolerance: The risk tolerance used. Limits on tracking error can move it from the requested one.
        tracking_error: The portfolio's tracking error, for the period of the covariance.
    """

    weights: "pd.Series[float]"
    objective: float
    bound: float
    risk_tolerance: float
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
    """Choose a long-only, fully invested portfolio of few stocks that trades alpha against tracking risk.

    It minimises `d @ covariance @ d - risk_tolerance * alpha @ d`, where d is the weights minus the
    benchmark's.

    Args:
        alpha: Each stock's expected return, as a fraction, for the period of the covariance.
        covariance: The covariance of the returns, labelled by the same symbols on both axes.
        risk_tolerance: How much variance one unit of alpha is worth.
        benchmark: The index's weights. Without one, d is the weights themselves.
        constraints: Any that apply to selections, and that allow neither shorts nor cash.
        current: The weights that are held now.
        turnover_cost: The alpha that is lost for each unit of weight bought or sold from `current`.
        seed: Seeds the search's random restarts.

    Raises:
        InputError: If the labels do not match, the covariance is invalid, or a constraint cannot work here.
        InfeasibleError: If no portfolio was found that meets the constraints. It names those that failed.
        SolverError: If time ran out before that was settled.
    """
    tolerance = number(risk_tolerance, "risk_tolerance", least=0)
    universe = Universe.of(alpha, covariance, benchmark, current)
    constraints = checked_constraints(constraints, {*universe.symbols, *universe.dropped})
    given = {"current": current, "benchmark": benchmark}
    check_for_selection(constraints, "select_sparse", expected_returns=alpha, covariance=covariance, **given)
    # Without current weights every portfolio has the same turnover, so its cost is left out.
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
    """Push a portfolio's tracking error up to the required minimum, when favouring alpha more cannot.

    That happens if all alphas are equal, for example. The portfolio is required to tilt far enough from the
    benchmark in one fixed direction. That is a linear constraint, and by the Cauchy-Schwarz inequality it
    guarantees the tracking error.
    """
    universe, floor = master.universe, master.rules.band[0] * (1 + _OVER_FLOOR)
    noise = np.random.default_rng(seed).normal(0, _NUDGE, len(universe.symbols))
    for _ in range(4):
        direction = master.all_weights(point) - universe.benchmark + noise
        risks = universe.covariance @ direction
        if (variance := direction @ risks) <= 0:
            break
        rules = master.rules.with_row(risks, float(floor * variance**0.5 + risks @ universe.benchmark))
        search = SparseSearch(Master(universe, rules, cost), tolerance, seed)
        point = search.best_from([master.all_weights(point)])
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
