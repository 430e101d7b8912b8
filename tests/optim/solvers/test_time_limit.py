"""A time limit holds whatever HiGHS does, and running out of time proves nothing."""

import subprocess
import sys
import time
from itertools import count

import pytest

from tests.optim.mixed_accounts import mixed_account
from tests.optim.oracle import generated_case
from tradecost import SolverError
from tradecost.optim import Solver, Status, rebalance
from tradecost.optim.solvers import process

CASE = generated_case(1, 8)


def solve():
    return rebalance(CASE.portfolio, CASE.weights, CASE.costs, solver=Solver(gap=0, shortcut=False))


@pytest.fixture
def children(monkeypatch):
    """Every MILP counts as large. Lists the time that each child process was given."""
    timeouts, run = [], subprocess.run
    monkeypatch.setattr(process, "_COLUMNS_A_SECOND", 0)
    monkeypatch.setattr(subprocess, "run", lambda *a, **k: timeouts.append(k["timeout"]) or run(*a, **k))
    return timeouts


@pytest.fixture(scope="module")
def best():
    return solve()


def test_a_child_process_gives_the_same_plan_and_little_more_than_the_limit(best, children):
    assert solve() == best
    assert 0 < max(children) <= 1.05 * Solver().time_limit


def test_a_child_that_is_ended_leaves_its_best_plan(best, children, monkeypatch):
    run = subprocess.run

    def ended_in_its_last_line(*arguments, **options):
        raise subprocess.TimeoutExpired("highs", 1, run(*arguments, **options).stdout[:-20])

    monkeypatch.setattr(subprocess, "run", ended_in_its_last_line)
    plan = solve()
    assert plan.status == Status.TIME_LIMIT
    assert plan.lower_bound <= plan.cost == pytest.approx(best.cost)


@pytest.mark.parametrize("executable", ["/no/such/python", "/opt/a-trading-app"])
def test_without_a_child_process_the_solve_goes_on_here(best, children, monkeypatch, executable):
    monkeypatch.setattr(sys, "executable", executable)
    assert solve() == best
    assert bool(children) == executable.endswith("python")


def test_a_search_that_is_cut_off_anywhere_claims_nothing_false(monkeypatch):
    outcomes = set()
    for case in filter(lambda each: each.every_plan(), map(mixed_account, range(8))):
        best = rebalance(*case.arguments, **case.options, solver=Solver(gap=0))
        for readings in (1, 3, 8, 20, 50, 120, 10_000):
            with monkeypatch.context() as clock:
                ticks = count()
                clock.setattr(time, "perf_counter", lambda ticks=ticks: 100.0 * next(ticks))
                try:
                    solver = Solver(gap=0, time_limit=100.0 * readings)
                    plan = rebalance(*case.arguments, **case.options, solver=solver)
                except SolverError:
                    outcomes.add("no plan")
                    continue
            outcomes.add(plan.status)
            assert case.allows(case.outcome(plan.orders)), case
            if plan.status != Status.TIME_LIMIT:
                assert (plan.status, plan.cost) == (best.status, pytest.approx(best.cost, abs=0.002)), case
    assert {"no plan", Status.TIME_LIMIT, Status.NEAREST} <= outcomes
