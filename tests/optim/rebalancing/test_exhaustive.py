"""Plans and bounds against a search of every whole-share plan."""

import random
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from tests.optim.oracle import generated_case, small_case
from tradecost.optim import Portfolio, Solver, Status, rebalance
from tradecost.optim.constraints import CashBuffer
from tradecost.optim.rebalancing.bounds import cost_bound, distance_bound
from tradecost.optim.rebalancing.problem import Problem

pytestmark = pytest.mark.parametrize("external", [False, True], ids=["fees from cash", "external fees"])


def assert_best(case, *, buffer=0.0, shortcut=True):
    reachable, least_cost, least_distance = case.best(buffer)
    plan = rebalance(
        case.portfolio,
        case.weights,
        case.costs,
        gamma=case.gamma,
        constraints=[CashBuffer(buffer)] if buffer else [],
        solver=Solver(gap=0, shortcut=shortcut),
    )
    cost, cash, distance = case.measure_plan(plan)
    assert plan.status == (Status.OPTIMAL if reachable else Status.NEAREST), case
    assert cost == pytest.approx(least_cost, abs=0.005), case
    assert distance <= max(case.gamma, least_distance) + 1e-8, case
    assert cash >= -1e-9, case
    assert (plan.cost, plan.distance) == pytest.approx((cost, distance)), case
    assert least_cost - 0.005 <= plan.lower_bound <= least_cost + 1e-6, case
    return plan.status


@pytest.mark.parametrize("shortcut", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_plans_agree_to_the_cent(external, shortcut):
    seeds = range(100) if shortcut else range(100, 160)
    statuses = {assert_best(small_case(seed, external=external), shortcut=shortcut) for seed in seeds}
    assert statuses == {Status.OPTIMAL, Status.NEAREST}


@pytest.mark.slow
def test_plans_agree_under_a_cash_buffer(external):
    for seed in range(200, 250):
        assert_best(small_case(seed, external=external), buffer=random.Random(seed).choice([0.02, 0.2]))


def test_plans_agree_with_an_untradable_symbol(external):
    for seed in range(300, 350):
        case = small_case(seed, external=external)
        held = case.portfolio
        assert_best(replace(case, portfolio=Portfolio(held.shares, held.prices, held.cash, untradable=["B"])))


def test_bounds_never_exceed_the_optimum(external):
    sharp = 0
    for seed in range(400, 800):
        case = small_case(seed, external=external)
        problem = Problem.of(case.portfolio, case.weights, case.costs, gamma=case.gamma, fractional=False)
        cost, distance = case.every_plan()
        paid = 0 if external else cost / case.portfolio.value
        assert distance_bound(problem) <= np.min(distance + paid) + 1e-9, case
        if (within := cost[distance <= case.gamma]).size:
            for ceiling in (within.min(), within.max()):
                bound = cost_bound(problem, ceiling).cost
                assert bound <= within.min() + 1e-6, case
                sharp += bound > 0.9 * within.min() > 0
    assert sharp > 50


@pytest.mark.slow
def test_the_shortcut_and_the_milp_agree_within_the_gap(external):
    routes = set()
    for seed, assets in enumerate([5, 9, 9, 20, 20, 40, 60]):
        case = generated_case(seed, assets, external=external)
        solve = partial(rebalance, case.portfolio, case.weights, case.costs)
        quick = solve(solver=Solver(time_limit=60))
        # Where the shortcut proved nothing, that was the MILP's solve already.
        slow = quick if quick.route == "milp" else solve(solver=Solver(shortcut=False, time_limit=60))
        assert quick.status == slow.status == Status.OPTIMAL
        assert max(quick.cost, slow.cost) <= 1.01 * min(quick.cost, slow.cost) + 1e-6
        assert max(quick.lower_bound, slow.lower_bound) <= min(quick.cost, slow.cost) + 1e-6
        routes.add((quick.route, slow.route))
    assert ("shortcut", "milp") in routes
