"""No fee is paid for nothing, and no free step toward the weights is left out."""

import pytest

from tests.optim.oracle import generated_case
from tests.optim.rebalancing.test_fast_route import QUICK, ordinary
from tradecost.optim import Costs, Future, LeastDeviation, Portfolio, Solver, rebalance
from tradecost.optim import constraints as c

BINDING = [c.Turnover(0.03), c.CashReserve(fraction=0.12), c.Frozen([f"S{at}" for at in range(30)])]


@pytest.mark.parametrize("limit", BINDING, ids=lambda limit: type(limit).__name__)
def test_no_cheaper_plan_ends_as_near_under_a_binding_limit(limit):
    case = generated_case(2, 60, value=400_000)
    arguments = case.portfolio, case.weights, Costs(5, 0.0025)
    plan = rebalance(*arguments, constraints=[limit], solver=QUICK)
    rival = rebalance(*arguments, gamma=plan.distance, constraints=[limit], solver=Solver(gap=0.03))
    assert plan.distance > 0.025
    assert plan.cost <= 1.03 * rival.cost


def test_a_proven_plan_does_not_pay_many_orders_for_the_last_of_its_gap():
    case = generated_case(4, 60, value=1_000_000)
    arguments, limits = (case.portfolio, case.weights, Costs(5, 0.0025)), BINDING[-1:]
    proven, quick = (rebalance(*arguments, constraints=limits, solver=each) for each in (Solver(), QUICK))
    assert proven.status == "nearest"
    assert len(proven.orders) <= len(quick.orders) + 2


def test_a_small_account_pays_for_no_more_orders_than_the_best_plan():
    case = generated_case(212, 20, value=5_000)
    arguments = case.portfolio, case.weights, Costs(5, 0.0025)
    quick = rebalance(*arguments, gamma=0.06, solver=QUICK)
    assert len(quick.orders) == len(rebalance(*arguments, gamma=quick.distance, solver=Solver(gap=0)).orders)


@pytest.mark.parametrize("theta", [0.05, 0.3])
def test_a_large_lot_is_rounded_to_its_nearer_side(theta):
    prices = {f"S{at}": 20.0 + 7 * at for at in range(30)} | {"BIG": 1266.6}
    big = 689 * prices["BIG"] / 4 / 1e7
    weights = dict.fromkeys(prices, (1 - big) / 30) | {"BIG": big}
    account = Portfolio(
        {}, prices, 1e7, lots={"BIG": 100}, futures={"BIG": Future(multiplier=1, margin=0.25)}
    )
    plan = rebalance(account, weights, Costs(), objective=LeastDeviation(theta), solver=QUICK)
    assert (plan.orders["BIG"], plan.route) == (700, "shortcut")


@pytest.mark.parametrize("assets", [8, 25, 60])
@pytest.mark.parametrize("costs", [Costs(5), Costs(0, 0.0001, minimum=4)], ids=["an order", "a minimum"])
def test_orders_grow_toward_the_weights_while_that_is_free(costs, assets):
    plain, topped_up = (ordinary(1, assets, costs=costs, top_up=top_up)(QUICK) for top_up in (False, True))
    assert topped_up.cost == pytest.approx(plain.cost)
    assert plain.distance <= 1.02 * topped_up.distance


def test_without_fees_a_plan_goes_all_the_way_but_none_is_made_within_gamma():
    account, weights = Portfolio({"A": 70, "B": 30}, {"A": 10.0, "B": 10.0}, 0), {"A": 0.5, "B": 0.5}
    assert rebalance(account, weights, Costs(), gamma=0.1).orders == {"A": -20, "B": 20}
    assert rebalance(account, weights, Costs(), gamma=0.2).orders == {}
