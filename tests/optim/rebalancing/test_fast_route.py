"""Plans made within a budget of work, against a search of every plan and against the MILP."""

import time
from itertools import count

import numpy as np
import pytest

from tests.optim.oracle import generated_case
from tests.optim.real_oracle import FEATURES, real_case
from tests.optim.rebalancing.test_real_accounts import checked, mixed, rivals
from tradecost import InfeasibleError
from tradecost.optim import Costs, LeastDeviation, Portfolio, Solver, Status, rebalance
from tradecost.optim import constraints as c
from tradecost.optim.rebalancing import planning

QUICK = Solver(prove=False)
PER_SHARE = Costs(per_share=0.005, minimum=1, cap=0.01)


@pytest.fixture
def never_proving(monkeypatch):
    """An account small enough to search is always proven, which would hide the route."""
    monkeypatch.setattr(planning, "_ALWAYS_PROVEN", 0)


def assert_honest(case):
    """Returns the plan, and whether it is as good as the best."""
    if not (plans := case.every_plan()):
        with pytest.raises(InfeasibleError):
            rebalance(*case.arguments, **case.options, solver=QUICK)
        return None
    plan = rebalance(*case.arguments, **case.options, solver=QUICK)
    plans = rivals(case, plans, ours := checked(case, plan))
    least_distance = min(each.distance for each in plans)
    least = min(each.cost for each in plans if each.distance <= max(case.gamma, ours.distance) + 1e-9)
    assert plan.lower_bound <= least + 1e-6, case
    is_best = (
        ours.distance <= max(case.gamma, 1.01 * least_distance) + 1e-8 and plan.cost <= 1.01 * least + 0.002
    )
    if plan.status != Status.UNPROVEN:
        assert is_best, case
        assert plan.status == (Status.OPTIMAL if least_distance <= case.gamma else Status.NEAREST), case
    return plan, is_best


@pytest.mark.usefixtures("never_proving")
@pytest.mark.slow
def test_statuses_and_bounds_are_true_over_all_fees_and_limits():
    cases = [real_case(seed, [feature]) for feature in FEATURES for seed in range(500, 504)]
    results = list(filter(None, map(assert_honest, cases + [mixed(seed) for seed in range(600, 680)])))
    assert {plan.status for plan, _ in results} == {Status.OPTIMAL, Status.NEAREST, Status.UNPROVEN}
    assert np.mean([is_best for _, is_best in results]) > 0.95


@pytest.mark.usefixtures("never_proving")
def test_the_gap_of_least_deviation_is_true():
    for seed in range(700, 740):
        case, theta = mixed(seed), [0, 0.05, 0.5, 1.5][seed % 4]
        if plans := case.every_plan():
            plan = rebalance(*case.arguments, **case.options, objective=LeastDeviation(theta), solver=QUICK)
            compared = [outcome := checked(case, plan), *rivals(case, plans, outcome)]
            ours, *others = (2 * o.distance * o.value + theta * o.traded for o in compared)
            assert ours * (1 - plan.gap) <= min(others) + 1e-6, case
            assert plan.status == Status.UNPROVEN or ours <= 1.01 * min(others) + 0.002, case


def test_the_gap_of_least_deviation_is_on_the_deviation():
    for seed in range(4):
        case = generated_case(seed, 10, value=30_000)
        cash = Portfolio({}, case.portfolio.prices, 30_000)
        loose, exact = (
            rebalance(cash, case.weights, case.costs, objective=LeastDeviation(), solver=Solver(gap=gap))
            for gap in (0.01, 0)
        )
        assert loose.status == Status.OPTIMAL
        assert loose.distance <= 1.01 * exact.distance


def ordinary(seed, assets=25, *, lot=1, costs=None, **options):
    case = generated_case(seed, assets, value=40_000 * lot)
    held = case.portfolio
    shares = {symbol: each // lot * lot for symbol, each in held.shares.items()}
    account = Portfolio(shares, held.prices, held.cash, lots=dict.fromkeys(shares, lot))
    return lambda solver: rebalance(account, case.weights, costs or case.costs, solver=solver, **options)


ORDINARY = {
    "per share": {"costs": PER_SHARE},
    "lots": {"lot": 10},
    "least order": {"constraints": [c.MinOrderValue(400)]},
    "reserve": {"constraints": [c.CashReserve(600)]},
    "few orders": {"constraints": [c.MaxOrders(4)]},
    "bounds": {"constraints": [c.Bounds(max=0.08)]},
    "frozen": {"constraints": [c.Frozen(["S0", "S1"])]},
    "buy only": {"constraints": [c.BuyOnly()]},
    "fractions": {"costs": PER_SHARE, "fractional": True, "constraints": [c.MinOrderValue(400)]},
    "top up": {"top_up": True},
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_account_needs_no_milp_and_is_near_its_plan(name):
    plan_with = ordinary(3, 16, **ORDINARY[name])
    quick, proven = plan_with(QUICK), plan_with(Solver(shortcut=False, time_limit=60))
    assert quick.route == "shortcut"
    assert quick.distance <= max(0.025 + 1e-9, 1.02 * proven.distance)
    assert quick.cost <= 1.05 * proven.cost
    assert quick.lower_bound <= proven.cost + 1e-6 or proven.distance > quick.distance


def test_a_sale_and_the_buy_that_it_pays_for_use_up_a_limit_on_turnover():
    for seed in range(4):
        plan_with = ordinary(seed, 14, constraints=[c.Turnover(0.07)])
        assert plan_with(QUICK).distance <= 1.03 * plan_with(Solver()).distance


def test_a_limit_on_each_of_many_symbols_needs_no_milp():
    class SmallBuys(c.Constraint):
        def slack(self, outcome):
            return [0.004 * outcome.value - outcome.buys[symbol] for symbol in outcome.symbols]

    plan = ordinary(0, 80, constraints=[SmallBuys()])(QUICK)
    assert (plan.route, len(plan.orders) > 20) == ("shortcut", True)


def test_the_gap_of_a_plan_that_misses_gamma_bounds_its_distance():
    plan_with = ordinary(2, 16, constraints=[c.MaxOrders(4)])
    quick, best = plan_with(QUICK), plan_with(Solver(gap=0))
    assert quick.status == Status.UNPROVEN
    assert 0.9 * best.distance < quick.distance * (1 - quick.gap) <= best.distance


@pytest.mark.parametrize("limits", [[c.MaxOrders(10)], [c.Cardinality(max=24)]], ids=["route", "milp"])
def test_a_slow_machine_gives_the_same_orders(monkeypatch, limits):
    plan_with = ordinary(1, constraints=limits)
    plan, ticks = plan_with(QUICK), count()
    monkeypatch.setattr(time, "perf_counter", lambda: 0.001 * next(ticks))
    assert plan_with(QUICK) == plan
    assert plan.status != Status.TIME_LIMIT


def test_twelve_symbols_are_proven_and_more_need_not_be():
    def statuses(assets):
        return {ordinary(seed, assets, costs=PER_SHARE, gamma=0.004)(QUICK).status for seed in range(4)}

    assert Status.UNPROVEN not in statuses(12)
    assert Status.UNPROVEN in statuses(13)
