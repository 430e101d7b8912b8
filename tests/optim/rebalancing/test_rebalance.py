import math
import pickle
import random

import pandas as pd
import pytest

from tests.optim.oracle import generated_case, small_case
from tradecost import InfeasibleError, InputError, TradecostError
from tradecost.optim import Costs, Portfolio, Route, Solver, Status, rebalance
from tradecost.optim.constraints import Constraint

COSTS = Costs(5, 0.0025)
PRICES = {"A": 100.0, "B": 50.0}


def plan_for(case, **options):
    return rebalance(case.portfolio, case.weights, case.costs, gamma=case.gamma, **options)


def test_a_plan_worked_by_hand():
    # 70/30 to within 5% of 50/50 moves $1,500 each way.
    account = Portfolio({"A": 70, "B": 60}, PRICES)
    plan = rebalance(account, {"A": 0.5, "B": 0.5}, Costs(5, 0.0025, external=True), gamma=0.05)
    assert plan.orders == {"A": -15, "B": 30}
    assert (plan.cost, plan.distance, plan.status) == (pytest.approx(17.5), pytest.approx(0.05), "optimal")


def test_an_account_within_gamma_does_nothing():
    plan = rebalance(Portfolio({"A": 51, "B": 98}, PRICES), {"A": 0.5, "B": 0.5}, COSTS)
    assert (plan.orders, plan.cost, plan.status) == ({}, 0, Status.OPTIMAL)


def test_what_the_weights_leave_stays_in_cash():
    plan = rebalance(Portfolio({}, PRICES, 10_000), pd.Series({"A": 0.3}), Costs(), gamma=0)
    assert plan.orders == {"A": 30}


def test_a_holding_without_a_weight_is_sold_to_the_last_fraction():
    plan = rebalance(Portfolio({"A": 0.1 + 0.2}, PRICES), {"B": 1}, Costs(1), gamma=0, fractional=True)
    assert plan.orders == {"A": -(0.1 + 0.2), "B": pytest.approx(28 / 50)}


def test_no_speck_of_an_order_is_placed_for_its_fee():
    account = Portfolio({"A": 79, "B": 12}, {"A": 2.84, "B": 5.92}, 1)
    plan = rebalance(account, {"A": 0.728, "B": 0.272}, COSTS, fractional=True)
    assert min(abs(shares) * account.prices[symbol] for symbol, shares in plan.orders.items()) > 0.5


def test_weights_that_are_over_one_by_rounding_are_scaled():
    prices = dict.fromkeys("ABCDEF", 10.0)
    plan = rebalance(Portfolio({}, prices, 6000), dict.fromkeys(prices, 0.1667), Costs(), gamma=0)
    assert plan.orders == dict.fromkeys(prices, 100)


@pytest.mark.parametrize("shortcut", [True, False])
def test_the_order_of_the_symbols_changes_nothing(shortcut):
    symbols = list("ABCDEF")
    plans = []
    for seed in range(5):
        random.Random(seed).shuffle(symbols)
        account = Portfolio({s: 100 * (s < "D") for s in symbols}, dict.fromkeys(symbols, 10.0), 20)
        weights = dict.fromkeys(symbols, 1 / 6)
        plans.append(rebalance(account, weights, COSTS, gamma=0.2, solver=Solver(shortcut=shortcut)))
    assert plans[0].orders
    assert all(plan == plans[0] for plan in plans)


@pytest.mark.parametrize("external", [False, True])
@pytest.mark.parametrize("fractional", [False, True])
@pytest.mark.parametrize("value", [2e4, 1e9])
def test_both_routes_agree_within_the_gap(external, fractional, value):
    for seed in range(4):
        case = generated_case(seed, 12, value=value, external=external)
        quick = plan_for(case, fractional=fractional)
        general = plan_for(case, fractional=fractional, solver=Solver(shortcut=False))
        assert general.route == Route.MILP
        for plan, other in ((quick, general), (general, quick)):
            cost, cash, distance = case.measure_plan(plan)
            assert cash >= -1e-14 * value
            assert distance <= case.gamma + 1e-8
            assert plan.lower_bound <= other.cost + 1e-6
            assert cost <= plan.lower_bound * 1.01 + 0.005


@pytest.mark.parametrize("external", [False, True])
def test_fractional_shares_reach_the_weights_exactly(external):
    for seed in range(10):
        case = generated_case(seed, 9, external=external, gamma=0)
        plan = plan_for(case, fractional=True)
        _, cash, distance = case.measure_plan(plan)
        assert plan.status == Status.OPTIMAL
        assert distance < 1e-8
        assert cash > -1e-9


@pytest.mark.parametrize("fractional", [False, True])
def test_a_top_up_adds_no_order_and_no_distance(fractional):
    gains = []
    for seed in range(30):
        case = small_case(seed, external=False) if seed % 2 else generated_case(seed, 9)
        plain, topped = (plan_for(case, fractional=fractional, top_up=on) for on in (False, True))
        assert topped.orders.keys() == plain.orders.keys()
        assert all(topped.orders[symbol] / shares >= 1 - 1e-9 for symbol, shares in plain.orders.items())
        assert (topped.status, topped.lower_bound) == (plain.status, plain.lower_bound)
        assert case.measure_plan(topped)[1] >= -1e-9
        gains.append(plain.distance - case.measure_plan(topped)[2])
    assert min(gains) >= -1e-9
    assert max(gains) > 0.005


@pytest.mark.parametrize("gamma", [0, 0.025])
def test_indivisible_symbols_trade_whole_among_fractions(gamma):
    for seed in range(8):
        case = generated_case(seed, 6, value=5000, gamma=gamma)
        held = case.portfolio
        case.portfolio = Portfolio(held.shares, held.prices, held.cash, indivisible=["S0", "S1", "S2"])
        quick, general = (
            plan_for(case, fractional=True, solver=Solver(gap=0, shortcut=on)) for on in (True, False)
        )
        assert all(quick.orders.get(symbol, 0) % 1 == 0 for symbol in ("S0", "S1", "S2"))
        assert any(shares % 1 for shares in quick.orders.values())
        assert (quick.cost, quick.status) == (pytest.approx(general.cost, abs=0.01), general.status)


def test_a_constraint_binds():
    class AtMost(Constraint):
        def slack(self, outcome):
            yield 0.45 * outcome.value - outcome.holdings["A"]

    account = Portfolio({}, PRICES, 10_000)
    plan = rebalance(account, {"A": 0.5, "B": 0.5}, Costs(), gamma=0, constraints=[AtMost()])
    assert (plan.orders["A"], plan.status) == (45, Status.NEAREST)


def test_a_debt_that_cannot_be_covered_is_an_error():
    account = Portfolio({"A": 10}, PRICES, -50, untradable=["A"])
    with pytest.raises(InfeasibleError, match=r"negative cash of -50\.00"):
        rebalance(account, {"A": 1}, COSTS)


def test_values_are_frozen_and_survive_pickling():
    plan = plan_for(generated_case(0, 5))
    assert pickle.loads(pickle.dumps(plan)) == plan
    with pytest.raises(TypeError, match="read-only"):
        plan.orders["S0"] = 1


@pytest.mark.parametrize(
    ("shares", "prices", "cash", "weights", "message"),
    [
        ({}, {"A": math.nan}, 100, {"A": 1}, "price of A must be a finite number, not NaN"),
        ({}, {"A": 0}, 100, {"A": 1}, "price of A must be positive"),
        ({}, {"A": -3}, 100, {"A": 1}, "price of A must be positive"),
        ({}, {"A": "7"}, 100, {"A": 1}, "price of A must be a number"),
        ({}, PRICES, 100, {"A": math.nan}, "weight of A is NaN"),
        ({}, PRICES, 100, {"C": 0.5}, "C has a weight but no price"),
        ({}, PRICES, 100, {"A": 0.6, "B": 0.45}, "sum to 1.05"),
        ({}, PRICES, 100, {"A": -0.1}, "weight of A is -0.1"),
        ({}, PRICES, 100, pd.Series([0.1, 0.2], ["A", "A"]), "A has more than one weight"),
        ({}, PRICES, 100, [0.5, 0.5], "expected a mapping"),
        ({}, PRICES, 0, {"A": 1}, "the account is empty"),
        ({}, PRICES, math.inf, {"A": 1}, "cash must be a finite number"),
        ({"C": 1}, PRICES, 100, {"A": 1}, "C is held but has no price"),
    ],
)
def test_bad_input_names_its_cause(shares, prices, cash, weights, message):
    with pytest.raises(InputError, match=message) as caught:
        rebalance(Portfolio(shares, prices, cash), weights, COSTS)
    assert isinstance(caught.value, TradecostError)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Costs(per_order=-1), "per_order must be at least 0"),
        (lambda: Costs(rate=25), "rate is a fraction"),
        (lambda: Solver(gap=-1), "gap must be at least 0"),
        (lambda: Solver(time_limit=0), "time_limit must be positive"),
        (lambda: rebalance(Portfolio({}, PRICES, 1), {}, COSTS, gamma=2), "gamma must be at most 1"),
    ],
)
def test_bad_options_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
