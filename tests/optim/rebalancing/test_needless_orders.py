"""Paying a fee is never a gain."""

import pytest

from tests.optim.oracle import generated_case
from tradecost.optim import Costs, LeastDeviation, Portfolio, Solver, rebalance
from tradecost.optim import constraints as c

COSTS, PRICES = Costs(5, 0.0025), {"AAA": 100, "BBB": 100, "OLD": 4}
HALVES = {"AAA": 0.5, "BBB": 0.5}
ROUTES = pytest.mark.parametrize("solver", [Solver(), Solver(shortcut=False), Solver(prove=False)])


@ROUTES
@pytest.mark.parametrize("options", [{}, {"top_up": True}, {"constraints": [c.Bounds(max=0.9)]}])
def test_a_leftover_is_not_bought_for_its_fee(solver, options):
    account = Portfolio({"AAA": 9, "BBB": 1, "OLD": 1}, PRICES, 80)
    assert rebalance(account, HALVES, COSTS, solver=solver, **options).orders == {"AAA": -4, "BBB": 4}


@ROUTES
def test_nor_for_the_least_deviation(solver):
    account = Portfolio({"AAA": 9, "BBB": 1, "OLD": 1}, PRICES, 80)
    assert "OLD" not in rebalance(account, HALVES, COSTS, objective=LeastDeviation(0), solver=solver).orders


@ROUTES
def test_a_short_at_its_weight_is_not_sold_for_its_fee(solver):
    account = Portfolio({"AAA": 9, "BBB": 1, "OLD": -30}, PRICES, 200)
    weights = {"AAA": 0.55, "BBB": 0.55, "OLD": -0.1}
    assert (
        rebalance(account, weights, COSTS, constraints=[c.Shorts(gross=1.6)], solver=solver).orders["OLD"]
        >= 0
    )


@ROUTES
def test_a_floor_over_the_weight_is_bought_up_to(solver):
    account = Portfolio({"AAA": 5, "BBB": 4, "OLD": 5}, PRICES, 80)
    weights, floor = {"AAA": 0.5, "BBB": 0.49, "OLD": 0.01}, c.Bounds(min=0.05)
    plan = rebalance(account, weights, COSTS, gamma=0.2, constraints=[floor], solver=solver)
    assert plan.orders == {"OLD": 8}


@ROUTES
def test_a_short_is_covered_where_that_frees_the_only_name(solver):
    account = Portfolio({"AAA": 9, "OLD": -1}, PRICES, 104)
    limits = [c.Shorts(gross=1.6), c.Cardinality(max=1)]
    plan = rebalance(account, {"AAA": 1.1, "OLD": -0.1}, COSTS, constraints=limits, solver=solver)
    assert plan.orders == {"OLD": 1}


@ROUTES
@pytest.mark.parametrize("limit", [c.MaxOrders(3), c.Frozen(["S0", "S1", "S2"])])
def test_spare_cash_is_not_put_into_one_symbol_for_its_fee(solver, limit):
    for seed in range(3):
        case = generated_case(seed, 14)
        prices, shares = case.portfolio.prices, case.portfolio.shares
        account = Portfolio(shares, prices, 300_000)
        plan = rebalance(account, case.weights, COSTS, constraints=[limit], solver=solver)
        assert plan.orders
        for symbol, bought in plan.orders.items():
            assert (shares[symbol] + bought - 1) * prices[symbol] < case.weights[symbol] * account.value
