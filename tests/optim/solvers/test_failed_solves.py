"""Whatever the solver does, only checked orders become a plan."""

import highspy
import numpy as np
import pytest

from tests.optim.oracle import generated_case
from tradecost import SolverError
from tradecost.optim import Solver, Status, rebalance
from tradecost.optim.constraints import Cardinality
from tradecost.optim.rebalancing.milp.model import TradeModel
from tradecost.optim.solvers.linear import Program, total

CASE = generated_case(1, 40)


def solve(**options):
    return rebalance(CASE.portfolio, CASE.weights, CASE.costs, solver=Solver(shortcut=False, **options))


def test_a_time_limit_returns_a_checked_plan_and_its_true_gap():
    plan = solve(gap=0, time_limit=1e-9)
    cost, cash, distance = CASE.measure_plan(plan)
    assert plan.status == Status.TIME_LIMIT
    assert cash >= 0
    assert distance <= CASE.gamma + 1e-9
    assert 0 < plan.lower_bound <= solve().cost
    assert plan.lower_bound < cost


def test_a_time_limit_without_a_plan_is_an_error():
    limits, hurried = [Cardinality(max=5)], Solver(time_limit=1e-9)
    with pytest.raises(SolverError, match="time limit"):
        rebalance(CASE.portfolio, CASE.weights, CASE.costs, constraints=limits, solver=hurried)


def test_an_answer_that_fails_its_check_is_an_error(monkeypatch):
    monkeypatch.setattr(TradeModel, "orders", lambda model: np.full(40, 1e6))
    with pytest.raises(SolverError, match="did not hold"):
        solve(gap=0.5)


def test_a_solver_error_is_not_read_as_an_answer(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "run", lambda highs: None)
    with pytest.raises(SolverError, match="the solver failed"):
        solve()


def test_a_solve_that_runs_out_of_time_is_not_called_finished():
    program = Program()
    picks = [program.variable(0, 1, integer=True) for _ in range(60)]
    miss = program.variable()
    for row in np.random.default_rng(0).integers(1, 10_000, (8, 60)).tolist():
        excess = total(size * pick for size, pick in zip(row, picks, strict=True)) - sum(row) // 2
        program.at_least_zero(miss - excess)
        program.at_least_zero(miss + excess)
    assert not program.minimise(miss, gap=0, absolute_gap=0, seconds=0.05).finished


def test_other_users_of_highs_in_the_process_do_no_harm():
    highspy.Highs.resetGlobalScheduler(True)
    other = highspy.Highs()
    other.silent()
    other.setOptionValue("threads", 2)
    other.minimize(other.addVariable(1, 2))
    assert solve().status == Status.OPTIMAL
