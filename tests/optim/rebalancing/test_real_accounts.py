"""Real fees, lots, shorts, futures and limits, against a search of every plan."""

import random
from contextlib import suppress

import pytest

from tests.optim.real_oracle import FEATURES, real_case
from tradecost import InfeasibleError
from tradecost.optim import LeastDeviation, Solver, Status, rebalance

EXACT = Solver(gap=0)


def checked(case, plan):
    outcome = case.outcome(plan.orders)
    assert case.allows(outcome), case
    assert all(outcome.orders[symbol] in case.sizes(symbol) for symbol in case.prices), case
    assert (plan.cost, plan.distance) == pytest.approx((outcome.cost, outcome.distance)), case
    return outcome


def rivals(case, plans, ours):
    """The plans that ours must match: those with no pointless order but what a constraint needs of ours."""
    ranges = {}
    for symbol, shares in ours.orders.items():
        lowest, highest = case.sensible(symbol)
        if not lowest <= shares <= highest:
            assert not case.allows(case.outcome(ours.orders | {symbol: min(max(shares, lowest), highest)})), (
                case
            )
        ranges[symbol] = min(lowest, shares), max(highest, shares)
    return [each for each in plans if all(low <= each.orders[s] <= high for s, (low, high) in ranges.items())]


def assert_best(case):
    if not (plans := case.every_plan()):
        with pytest.raises(InfeasibleError):
            rebalance(*case.arguments, **case.options, solver=EXACT)
        return
    plan = rebalance(*case.arguments, **case.options, solver=EXACT)
    plans = rivals(case, plans, ours := checked(case, plan))
    limit = max(case.gamma, min(each.distance for each in plans))
    least = min(each.cost for each in plans if each.distance <= limit + 1e-9)
    assert ours.distance <= limit + 1e-8, case
    assert plan.status == (Status.OPTIMAL if limit == case.gamma else Status.NEAREST), case
    assert plan.cost == pytest.approx(least, abs=0.005), case
    assert plan.lower_bound <= least + 1e-6, case


def mixed(seed):
    rng = random.Random(seed)
    common = [name for name in ("shorts", "futures", "lots") if rng.random() < 0.35]
    return real_case(seed, sorted({*common, *rng.sample(FEATURES, rng.randint(2, 5))}))


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_alone(feature):
    for seed in range(10):
        assert_best(real_case(seed, [feature]))


@pytest.mark.parametrize(
    "first", [0, *(pytest.param(first, marks=pytest.mark.slow) for first in (25, 50, 75))]
)
def test_random_combinations(first):
    for seed in range(first, first + 25):
        assert_best(mixed(seed))


@pytest.mark.slow
def test_least_deviation():
    for seed in range(200, 240):
        case, theta = mixed(seed), [0, 0.05, 0.5, 1.5][seed % 4]
        if plans := case.every_plan():
            plan = rebalance(*case.arguments, **case.options, objective=LeastDeviation(theta), solver=EXACT)
            compared = [outcome := checked(case, plan), *rivals(case, plans, outcome)]
            ours, *others = (2 * o.distance * o.value + theta * o.traded for o in compared)
            assert ours == pytest.approx(min(others), abs=0.005), case


@pytest.mark.slow
def test_top_up_adds_no_order_and_no_distance():
    gains = 0
    for seed in range(300, 340):
        case = real_case(seed, random.Random(seed).sample(["shorts", "futures", "lots", "minimum", "cap"], 2))
        case.shares, case.cash = {s: 8 * held for s, held in case.shares.items()}, 8 * case.cash
        with suppress(InfeasibleError):
            plain, topped = (
                checked(case, rebalance(*case.arguments, **case.options, top_up=top_up))
                for top_up in (False, True)
            )
            assert len(topped.values) == len(plain.values), case
            assert all(abs(topped.orders[s]) >= abs(shares) for s, shares in plain.orders.items()), case
            assert topped.distance <= plain.distance + 1e-9, case
            gains += topped.distance < plain.distance - 1e-6
    assert gains > 10
