"""Sparse selection, against enumeration, proven optima, and the mandate in plain arithmetic."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.index_data import Index, generated_index, or_library, real_index
from tests.support import shared
from tradecost import InputError
from tradecost.optim import constraints as c
from tradecost.optim import select_sparse

INDEX = generated_index(160, 0)


def run(index=INDEX, **options):
    options = {"benchmark": index.benchmark, "constraints": index.mandate} | options
    return select_sparse(index.alpha, index.covariance, **options)


@pytest.mark.parametrize("seed", range(8))
def test_small_cases_match_enumeration(seed):
    """Every set of one to three names, on a grid of weights."""
    index, tolerance, cost = generated_index(8, seed), [0.1, 1, 3, 10][seed % 4], 0.004 * (seed % 2)
    current = pd.Series([0.5, 0.5, 0, 0, 0, 0, 0, 0], index.alpha.index)
    steps = [step for step in itertools.product(range(101), repeat=2) if sum(step) <= 100]
    grid = np.array([(a, b, 100 - a - b) for a, b in steps]) / 100
    grid = grid[((grid == 0) | ((grid >= 0.15) & (grid <= 0.7))).all(axis=1)]

    def objective(weights):
        active = weights - index.benchmark.to_numpy()
        gain = active @ index.alpha.to_numpy() - cost * abs(weights - current.to_numpy()).sum(-1)
        return (active @ index.covariance.to_numpy() * active).sum(-1) - tolerance * gain

    best = min(
        objective(grid @ np.eye(8)[list(names)]).min() for names in itertools.combinations(range(8), 3)
    )
    rules = [c.Cardinality(max=3), c.BuyIn(0.15, 0.7)]
    ours = run(index, risk_tolerance=tolerance, constraints=rules, current=current, turnover_cost=cost)
    assert ours.objective == pytest.approx(objective(ours.weights.to_numpy()))
    assert ours.bound <= ours.objective <= best + 1e-9 <= ours.objective + 2e-5


@pytest.mark.parametrize("market", range(5))
def test_the_or_library_optima(market):
    optimum = pd.read_csv(shared("data/orlib/optima.csv")).iloc[market]
    alpha, covariance = or_library(shared(f"data/orlib/{optimum.instance}.txt"))
    rules = [c.Cardinality(min=10, max=10), c.BuyIn(0.01)]
    ours = select_sparse(alpha, covariance, risk_tolerance=optimum.risk_tolerance, constraints=rules)
    assert ours.objective == pytest.approx(optimum.objective, abs=0.002 * optimum.variance)


@pytest.mark.parametrize(("tolerance", "edge"), [(0.1, 0.05), (200, 0.10)])
def test_the_mandate_holds_from_any_tolerance(tolerance, edge):
    index = replace(INDEX, covariance=INDEX.covariance * 2)
    ours = run(index, risk_tolerance=tolerance)
    assert index.meets_mandate(ours.weights)
    assert ours.tracking_error == pytest.approx(edge, rel=1e-3)
    assert 0.1 < ours.risk_tolerance < 200


def test_a_seed_gives_one_result_in_any_order():
    backward = replace(INDEX, alpha=INDEX.alpha[::-1], covariance=INDEX.covariance.iloc[::-1])
    assert run().weights.to_dict() == run(backward, constraints=INDEX.mandate).weights.to_dict()


@pytest.mark.slow
def test_turnover_as_a_cost_and_as_a_limit():
    current = run().weights
    current = current.rename({current.idxmax(): "GONE"})
    later = replace(INDEX, alpha=generated_index(160, 1).alpha)
    limited = [*later.mandate, c.Turnover(0.15)]
    results = [
        run(later, current=current, **o) for o in ({}, {"turnover_cost": 0.005}, {"constraints": limited})
    ]
    free, charged, capped = (each.weights.sub(current, fill_value=0).abs().sum() / 2 for each in results)
    assert free - 0.1 > charged > capped == pytest.approx(0.15, abs=1e-6)
    assert all(later.meets_mandate(each.weights) for each in results)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"covariance": INDEX.covariance - 0.1 * np.eye(160)}, {}, "not positive semidefinite"),
        ({"alpha": INDEX.alpha.iloc[1:]}, {"benchmark": None}, "labels do not match: S0000"),
        ({}, {"benchmark": INDEX.benchmark * 0.9}, r"sum to 0\.9"),
        ({}, {"constraints": [c.Ucits()]}, r"Ucits\(\) cannot work in select_sparse"),
        ({}, {"constraints": [c.Shorts(max=0.3)]}, "Shorts.* cannot work"),
        ({}, {"benchmark": None, "constraints": [c.ActiveShare(min=0.6)]}, "needs a benchmark"),
        ({}, {"constraints": [c.TrackingError(min=0.9)]}, "found that satisfies TrackingError"),
        ({}, {"constraints": [c.Cardinality(max=5), c.Bounds(max=0.1)]}, "found that satisfies Bounds"),
        ({}, {"constraints": [c.Cardinality(min=200)]}, "found that satisfies Cardinality"),
    ],
)
def test_bad_input(changes, options, message):
    index = replace(INDEX, **changes)
    with pytest.raises(InputError, match=message):
        select_sparse(index.alpha, index.covariance, **{"benchmark": index.benchmark} | options)


def test_an_alpha_that_all_share_changes_nothing():
    plain, shifted = (
        select_sparse(INDEX.alpha * 0 + level, INDEX.covariance / 252, constraints=[c.Cardinality(max=5)])
        for level in (0, 0.05)
    )
    assert shifted.weights.to_dict() == pytest.approx(plain.weights.to_dict(), abs=1e-6)
    assert shifted.objective == pytest.approx(plain.objective - 5 * 0.05)


def test_large_names_go_under_the_benchmark_for_the_active_share():
    benchmark = INDEX.benchmark / 2
    benchmark.iloc[:5] += 0.1
    index = replace(INDEX, benchmark=benchmark, alpha=INDEX.alpha + 0.05 * (benchmark > 0.1))
    ours = run(index, constraints=[c.ActiveBounds(0.05), c.ActiveShare(min=0.6), c.Cardinality(max=30)])
    assert (ours.weights - benchmark).abs().sum() / 2 >= 0.6 - 1e-7


@pytest.mark.parametrize(
    ("size", "tolerance", "band"), [(0, 5, (0.08, 0.1)), (1, 0, (0.08, 0.1)), (1, 0, (0.06, 0.06))]
)
def test_the_tracking_error_floor_is_reached(size, tolerance, band):
    rules = [c.Cardinality(max=25), c.TrackingError(min=band[0], max=band[1])]
    ours = run(replace(INDEX, alpha=INDEX.alpha * size), risk_tolerance=tolerance, constraints=rules)
    active = ours.weights - INDEX.benchmark
    assert band[0] - 1e-7 <= np.sqrt(active @ INDEX.covariance @ active) <= band[1] + 1e-7


def test_a_mandate_that_is_barely_feasible():
    whole = real_index(shared("data"))
    part = whole.alpha.index[:120]
    benchmark = whole.benchmark[part] / whole.benchmark[part].sum()
    index = Index(whole.alpha[part], whole.covariance.loc[part, part], benchmark, whole.sectors[part])
    assert index.meets_mandate(run(index).weights)
