"""Roebers, Selvi and Vera's Algorithm 1, with its slips mended, on the same QP solver as ours.

Lambda moves the right way, a buy-in enforces the least number of names, a name too large to leave
stays, and turnover is measured from the drifted portfolio. As in the paper, it stays out of the QP.
"""

import math
import time
from types import SimpleNamespace

import numpy as np
import pandas as pd

from tradecost import InfeasibleError
from tradecost.optim.constraints import ActiveShare
from tradecost.optim.selection.sparse.constraint_rows import ConstraintRows
from tradecost.optim.selection.sparse.master import Master
from tradecost.optim.selection.sparse.universe import Universe

_PENALTY = 1e-3


def papers_algorithm(
    alpha: pd.Series,
    covariance: pd.DataFrame,
    *,
    risk_tolerance: float,
    benchmark: pd.Series,
    constraints: list,
    current: dict | None = None,
    seconds: float = 170,
    iterations: float = math.inf,
    **_: object,
) -> SimpleNamespace:
    universe = Universe.of(alpha, covariance, benchmark, current)
    rules = ConstraintRows(universe, [rule for rule in constraints if not isinstance(rule, ActiveShare)])
    master, rng, everyone = Master(universe, rules, 0.0), np.random.default_rng(0), np.arange(len(alpha))
    was_held = universe.current >= 1e-5
    names = np.argsort(-(2 * rules.forced + was_held + rng.random(len(alpha))))[: rules.most]
    tolerance, best, least, end = risk_tolerance, None, math.inf, time.monotonic() + seconds
    while time.monotonic() < end and master.solves < iterations:
        while universe.benchmark[names].sum() > 0.4:
            names = names[names != rng.choice(names[~rules.forced[names]])]
        point = master.solve(np.sort(names), tolerance, universe.benchmark)
        weights = master.all_weights(point)
        if point.tracking_error < rules.band[0]:
            tolerance *= 1.1
        elif point.tracking_error > rules.band[1]:
            tolerance *= 0.9
        elif point.is_feasible and len(names) >= rules.fewest:
            turnover = abs(weights - universe.current).sum() if current else 0
            if (objective := point.variance - risk_tolerance * (point.gain - _PENALTY * turnover)) < least:
                best, least = weights, objective
        tolerance = min(max(tolerance, 1e-4), 1e4)
        free = names[~rules.forced[names]]
        dropped = [free[weights[free].argmin()], *free[weights[free] < rules.entry[free] + 1e-5]]
        kept, outside = np.setdiff1d(names, dropped), np.setdiff1d(everyone, np.setdiff1d(names, dropped))
        effects = point.effects - 2 * tolerance * _PENALTY * was_held
        added = outside[np.argsort(effects[outside])[: rules.most - len(kept)]]
        if set(added) <= set(names):
            added = rng.choice(outside, len(added), replace=False)
        names = np.concatenate([kept, added])
    if best is None:
        raise InfeasibleError("the paper's algorithm found no portfolio")
    return SimpleNamespace(
        weights=pd.Series(best, universe.symbols), objective=least, iterations=master.solves
    )
