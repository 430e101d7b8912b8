"""A solver's trouble loses no selection, and running out of time proves nothing."""

import itertools
import time

import numpy as np
import pandas as pd
import piqp
import pytest

from benchmarks.index_data import generated_index
from tradecost import SolverError
from tradecost.optim import Solver, select, select_sparse
from tradecost.optim import constraints as c
from tradecost.optim.objectives import CVaR, Omega
from tradecost.optim.selection.sparse import feasible

INDEX = generated_index(8, 0)


def sparse(*constraints):
    return select_sparse(INDEX.alpha, INDEX.covariance, constraints=[c.Cardinality(max=3), *constraints])


def fail(monkeypatch, status, when):
    """PIQP gives `status` on the solves whose serial number `when` picks."""
    serials = itertools.count()

    class Failing(piqp.DenseSolver):
        def solve(self):
            return status if when(next(serials)) else super().solve()

    monkeypatch.setattr(piqp, "DenseSolver", Failing)


@pytest.mark.parametrize(
    "status", [piqp.PIQP_PRIMAL_INFEASIBLE, piqp.PIQP_DUAL_INFEASIBLE, piqp.PIQP_NUMERICS]
)
def test_a_failed_solve_is_tried_again(monkeypatch, status):
    expected = sparse().objective
    fail(monkeypatch, status, lambda serial: serial % 2 == 0)
    assert sparse().objective == pytest.approx(expected)


def test_a_set_that_cannot_be_solved_is_skipped(monkeypatch):
    fail(monkeypatch, piqp.PIQP_NUMERICS, lambda serial: 5 <= serial < 8)
    assert sparse().weights.sum() == pytest.approx(1)


def test_a_solver_that_always_fails_gets_plain_words(monkeypatch):
    fail(monkeypatch, piqp.PIQP_NUMERICS, lambda _: True)
    with pytest.raises(SolverError, match=r"^rounding error"):
        sparse()


def test_sales_that_cost_nothing_are_not_called_unbounded():
    index = generated_index(110, 57)
    current = pd.Series(np.random.default_rng(57).dirichlet(np.full(110, 0.05)), index.alpha.index)
    mandate = [rule for rule in index.mandate if not isinstance(rule, c.Cardinality)]
    options = {"benchmark": index.benchmark, "current": current, "turnover_cost": 0.005, "risk_tolerance": 0}
    chosen = select_sparse(
        index.alpha, index.covariance, constraints=[*mandate, c.Cardinality(max=25)], **options
    )
    assert 0.05 - 1e-6 < chosen.tracking_error < 0.1


def test_a_sparse_search_that_runs_out_of_time_is_not_infeasible(monkeypatch):
    monkeypatch.setattr(feasible, "_SECONDS", 1e-9)
    with pytest.raises(SolverError, match="though one may exist"):
        sparse(c.Bounds(max=0.3))


@pytest.mark.parametrize("objective", [CVaR(), Omega()])
def test_building_a_large_model_counts_against_the_time_limit(objective):
    returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.02, (3000, 600))).add_prefix("S")
    began = time.process_time()
    with pytest.raises(SolverError, match="though one may exist"):
        select(returns, objective, constraints=[c.Cardinality(max=20)], solver=Solver(time_limit=0.1))
    assert time.process_time() - began < 1
