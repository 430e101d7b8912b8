"""Random mixes of every feature, on all three routes, against a search of every plan.

Set MIXED_ACCOUNTS to search more of them than the usual quick share.
"""

import os

import pytest

from tests.optim.mixed_accounts import mixed_account
from tests.optim.rebalancing.test_real_accounts import checked, rivals
from tradecost import InfeasibleError
from tradecost.optim import Solver, Status, rebalance
from tradecost.optim.rebalancing import planning

ACCOUNTS, BATCH = int(os.environ.get("MIXED_ACCOUNTS", 80)), 20
LATER_BATCHES = [pytest.param(first, marks=pytest.mark.slow) for first in range(BATCH, ACCOUNTS, BATCH)]
ROUTES = [Solver(gap=0), Solver(shortcut=False), Solver(prove=False)]


def assert_agrees(case, plans, solver):
    if not plans:
        with pytest.raises(InfeasibleError):
            rebalance(*case.arguments, **case.options, solver=solver)
        return
    plan = rebalance(*case.arguments, **case.options, solver=solver)
    plans = rivals(case, plans, ours := checked(case, plan))
    nearest = min(each.distance for each in plans)
    as_near = [each for each in plans if each.distance <= max(case.gamma, ours.distance) + 1e-9]
    least = min(each.cost for each in as_near)
    assert plan.lower_bound <= least + 1e-6
    if plan.status == Status.UNPROVEN and not solver.prove:
        return
    assert plan.status == (Status.OPTIMAL if nearest <= case.gamma + 1e-9 else Status.NEAREST)
    assert ours.distance <= max(case.gamma, (1 + solver.gap) * nearest) + 1e-8
    assert plan.cost <= (1 + solver.gap) * least + 0.002
    if plan.orders and not solver.gap:
        assert ours.distance <= min(each.distance for each in plans if each.cost <= ours.cost + 1e-9) + 1e-8


@pytest.mark.parametrize("first", [0, *LATER_BATCHES])
def test_every_route_agrees_with_exhaustive_search(first, monkeypatch):
    monkeypatch.setattr(planning, "_ALWAYS_PROVEN", 0)  # Or `prove=False` would prove so small an account.
    for seed in range(first, first + BATCH):
        plans = (case := mixed_account(seed)).every_plan()
        for solver in ROUTES:
            try:
                assert_agrees(case, plans, solver)
            except BaseException as error:
                error.add_note(f"mixed_account({seed}) with {solver}")
                raise


@pytest.mark.parametrize("seed", [264])
def test_accounts_that_a_long_search_found_hard(seed):
    assert_agrees(case := mixed_account(seed), case.every_plan(), Solver(gap=0))
