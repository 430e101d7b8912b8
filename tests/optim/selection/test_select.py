"""Selection, checked from the weights alone and against other methods."""

import itertools
import random

import numpy as np
import pandas as pd
import pytest

from tests.optim.real_oracle import real_case
from tests.optim.rebalancing.test_real_accounts import assert_best
from tradecost import InfeasibleError, InputError, SolverError
from tradecost.optim import Future, Solver, rebalance, select, select_lots
from tradecost.optim import constraints as c
from tradecost.optim.objectives import (
    CVaR,
    ExpectedReturn,
    MeanAbsoluteDeviation,
    Omega,
    ReturnOverCVaR,
    WorstCase,
)
from tradecost.optim.solvers.linear import Program


def scenarios(seed, symbols="ABCDEFGH", rows=80):
    rng = np.random.default_rng(seed)
    noise = rng.normal(0, 1, (rows, len(symbols))) * np.linspace(0.005, 0.02, len(symbols))
    returns = noise + rng.normal(0, 0.01, (rows, 1))
    return pd.DataFrame(
        returns - returns.mean(0) + rng.uniform(0, 0.002, len(symbols)), columns=list(symbols)
    )


RETURNS = scenarios(3)
GROUPS = dict(zip("ABCDEFGH", "xxxyyyzz", strict=True))
CURRENT = pd.Series(1 / 8, RETURNS.columns)
BEST_MEAN = RETURNS.mean().max() - 1e-6
WIDE = {"constraints": [c.Shorts(max=0.6)]}
FUTURES = {"futures": dict.fromkeys("GH", Future(multiplier=10, margin=0.5))}


def short(w):
    return -w[w < 0].sum()


# Each has its constraints, a figure that must not be positive, and what else the call needs.
BINDING = {
    "short max": ([c.Shorts(max=0.02)], lambda w: short(w) - 0.02, WIDE),
    "short min": ([c.Shorts(min=0.55, max=0.6)], lambda w: 0.55 - short(w), {}),
    "gross": ([c.Shorts(gross=1.05)], lambda w: w.abs().sum() - 1.05, WIDE),
    "future shorts": ([c.FutureShorts(min=0.15, max=0.5)], lambda w: 0.15 - short(w[["G", "H"]]), FUTURES),
    "lending": ([c.Lending(-0.001, min=0.2, max=0.3)], lambda w: abs(w.sum() - 0.75) - 0.05, {}),
    "borrowing": ([c.Borrowing(0.0002, min=0.2, max=0.5)], lambda w: 1.2 - w.sum(), {}),
    "return": ([c.MinReturn(BEST_MEAN)], lambda w: 100 * (BEST_MEAN - RETURNS.mean() @ w), {}),
    "buy-in": ([c.BuyIn(0.3, 0.4)], lambda w: (w[w > 0] - 0.35).abs().max() - 0.05, {}),
    "short buy-in": (
        [c.Shorts(min=0.1, max=0.6), c.BuyIn(0.3, side="short")],
        lambda w: w[w < 0].max() + 0.3,
        WIDE,
    ),
    "bounds": ([c.Bounds(min={"H": 0.2}, max=0.25)], lambda w: max(0.2 - w["H"], w.max() - 0.25), {}),
    "relative": (
        [c.Shorts(min=0.2, max=0.6), c.Bounds(min=-0.3, max=0.4, relative=True)],
        lambda w: max(w.max() - 0.4 * (1 + short(w)), -w.min() - 0.3 * short(w)),
        WIDE,
    ),
    "groups": ([c.GroupBounds(GROUPS, max=0.4)], lambda w: w.groupby(GROUPS).sum().max() - 0.4, {}),
    "turnover": ([c.Turnover(0.1)], lambda w: (w - CURRENT).abs().sum() / 2 - 0.1, {"current": CURRENT}),
    "each": ([c.Turnover(each=0.05)], lambda w: (w - CURRENT).abs().max() - 0.05, {"current": CURRENT}),
    "few": ([c.Cardinality(max=1)], lambda w: (w != 0).sum() - 1, {}),
    "many": ([c.Cardinality(min=7)], lambda w: 7 - (w != 0).sum(), {}),
    "by side": ([c.Shorts(max=0.6), c.Cardinality(max=1, side="short")], lambda w: (w < 0).sum() - 1, WIDE),
    "by group": (
        [c.Cardinality(min=2, groups=GROUPS)],
        lambda w: 2 - (w != 0).groupby(GROUPS).sum().min(),
        {},
    ),
    "ucits": (
        [c.Ucits(threshold=0.12, cap=0.25, total=0.45)],
        lambda w: max(w.max() - 0.25, w[w > 0.12 + 1e-8].sum() - 0.45),
        {"constraints": [c.Bounds(max=0.25)]},
    ),
    "active": ([c.ActiveBounds(0.05)], lambda w: (w - CURRENT).abs().max() - 0.05, {"benchmark": CURRENT}),
}


@pytest.mark.parametrize("objective", [CVaR(0.9), Omega()], ids=str)
@pytest.mark.parametrize("name", BINDING)
def test_each_constraint_binds(name, objective):
    constraints, excess, options = BINDING[name]
    free = select(RETURNS, objective, **options).weights
    bound = select(RETURNS, objective, **options | {"constraints": constraints}).weights
    assert excess(bound) <= 1e-7 < 1e-4 < excess(free)
    context = {key: options[key] for key in options.keys() - {"constraints"}} | {
        "expected_returns": RETURNS.mean()
    }
    assert [all(rule.allows(w, **context) for rule in constraints) for w in (bound, free)] == [True, False]


MEASURES = {
    ExpectedReturn(): lambda r: -r.mean(0),
    CVaR(0.9): lambda r: -np.sort(r, axis=0)[:8].mean(0),
    MeanAbsoluteDeviation(): lambda r: abs(r - r.mean(0)).mean(0),
    WorstCase(): lambda r: -r.min(0),
    Omega(0.0002): lambda r: -(r - 0.0002).clip(0).sum(0) / (0.0002 - r).clip(0).sum(0),
    ReturnOverCVaR(0.9): lambda r: r.mean(0) / np.sort(r, axis=0)[:8].mean(0),
}


@pytest.mark.parametrize("objective", MEASURES, ids=str)
def test_two_names_match_a_scan_of_every_pair(objective):
    for seed in range(3):
        returns, share = scenarios(seed, "ABCDEF"), np.linspace(0.1, 0.9, 2001)
        pairs = itertools.combinations(returns.to_numpy().T, 2)
        best = min(MEASURES[objective](np.outer(a, share) + np.outer(b, 1 - share)).min() for a, b in pairs)
        chosen = select(returns, objective, constraints=[c.Cardinality(min=2, max=2), c.BuyIn(0.1)])
        ours = MEASURES[objective](returns.to_numpy() @ chosen.weights.to_numpy())
        assert best - 1e-3 * abs(best) <= ours <= best + 1e-6 * abs(best)
        assert (abs(chosen.objective), chosen.status) == (pytest.approx(abs(ours)), "optimal")
        assert chosen.gap < 1e-5


@pytest.mark.parametrize("ratio", [Omega(0.0002), ReturnOverCVaR(0.9)], ids=str)
def test_ratios_match_a_search_along_the_frontier(ratio):
    """A ratio is quasi-concave in the mean, so a golden search over linear programs finds it."""
    rules = [c.Shorts(max=0.3), c.Bounds(max=0.5)]

    class Risk(CVaR):
        def linear_loss(self, model):
            return ratio.linear_loss(model)

    def at(mean):
        weights = select(RETURNS, Risk(), constraints=[*rules, c.MinReturn(mean)]).weights
        return MEASURES[ratio](RETURNS.to_numpy() @ weights.to_numpy())

    low, high = 0.0005, select(RETURNS, ExpectedReturn(), constraints=rules).objective
    for _ in range(14):
        left, right = 0.55 * low + 0.45 * high, 0.45 * low + 0.55 * high
        low, high = (low, right) if at(left) < at(right) - 1e-12 else (left, high)
    assert select(RETURNS, ratio, constraints=rules).objective == pytest.approx(-at(low), rel=1e-4)


def test_cash_and_futures_earn_their_own_returns():
    returns = pd.DataFrame({"A": [0.01, 0.03], "F": [-0.01, -0.002]})
    loans = [c.Lending(0.001), c.Borrowing(0.005, max=0.5)]
    levered = select(returns, ExpectedReturn(), constraints=loans)
    assert (levered.cash, levered.objective) == pytest.approx((-0.5, 1.5 * 0.02 - 0.5 * 0.005))
    future = {"F": Future(multiplier=1, margin=0.2)}
    sold = select(returns, ExpectedReturn(), constraints=[c.FutureShorts(max=0.6)], futures=future)
    assert (*sold.weights, sold.objective) == pytest.approx((0.4, -0.6, 0.4 * 0.02 + 0.6 * 5 * 0.006))


def test_the_order_of_the_columns_does_not_matter():
    forward, backward = (select(table, Omega()).weights for table in (RETURNS, RETURNS.iloc[:, ::-1]))
    assert forward.to_dict() == backward.to_dict()


def test_a_smallest_conflict_is_named():
    rules = [c.BuyIn(0.01), c.Ucits(), c.Shorts(max=0.1), c.Cardinality(max=10), c.MinReturn(0)]
    with pytest.raises(InfeasibleError, match=r"satisfy Ucits\(\) and Cardinality\(max=10\) together"):
        select(scenarios(0, "ABCDEFGHIJKLMNOPQR"), Omega(), constraints=rules)


@pytest.mark.parametrize(
    ("returns", "objective", "options", "message"),
    [
        (
            RETURNS.mask(RETURNS.loc[5, "C"] == RETURNS),
            CVaR(),
            {},
            "returns of C are NaN or infinite, first in row 5",
        ),
        (RETURNS, CVaR(), {"current": {"Z": 1}}, "unknown symbol Z"),
        (RETURNS, CVaR(), {"constraints": [c.Bounds(max={"Z": 0.1})]}, "unknown symbol Z"),
        (RETURNS, CVaR(), {"constraints": [c.Turnover(0.1)]}, "needs the current weights"),
        (RETURNS, CVaR(), {"constraints": [c.BuyOnly()]}, r"BuyOnly\(\) cannot work in select"),
        (RETURNS + 0.1, Omega(), {}, "unbounded"),
        (RETURNS + 0.1, ReturnOverCVaR(), {}, "unbounded"),
        (RETURNS, Omega(0.05), {}, "no positive numerator"),
        (RETURNS - 0.01, ReturnOverCVaR(), {"constraints": [c.Cardinality(min=2)]}, "no positive numerator"),
    ],
)
def test_bad_input(returns, objective, options, message):
    with pytest.raises(InputError, match=message):
        select(returns, objective, **options)


def test_a_time_limit_is_never_optimal(monkeypatch):
    with pytest.raises(SolverError, match="time limit"):
        select(RETURNS, CVaR(), solver=Solver(time_limit=1e-9))
    real = Program.minimise
    monkeypatch.setattr(
        Program, "minimise", lambda *a, **k: real(*a, **k)._replace(finished=False, bound=0.5)
    )
    stopped = select(RETURNS, CVaR(), constraints=[c.Cardinality(max=2)])
    assert (stopped.status, (stopped.weights > 0).sum() <= 2, stopped.gap > 0.1) == ("time_limit", True, True)


def sizes(outcome):
    return [abs(weight) for weight in outcome.weights.values() if weight]


MANDATE = {
    "cap": lambda x: (c.Bounds(max=0.3 + x / 3), lambda o: max(o.weights.values()) <= 0.3 + x / 3),
    "names": lambda x: (c.Cardinality(max=1 + round(x)), lambda o: len(sizes(o)) <= 1 + round(x)),
    "many": lambda x: (c.Cardinality(min=2), lambda o: len(sizes(o)) >= 2),
    "buy-in": lambda x: (c.BuyIn(0.4 * x), lambda o: min(sizes(o), default=1) >= 0.4 * x),
    "ucits": lambda x: (
        c.Ucits(threshold=0.3, cap=0.6, total=0.4 + x / 2),
        lambda o: max(sizes(o), default=0) <= 0.6 and sum(s for s in sizes(o) if s > 0.3) <= 0.4 + x / 2,
    ),
}


@pytest.mark.parametrize("name", MANDATE)
def test_plans_keep_the_mandate_at_the_least_cost(name):
    for seed in range(10):
        case = real_case(
            seed, [name, random.Random(seed).choice(["shorts", "lots", "minimum"])], limits=MANDATE
        )
        if name != "many" or all(case.weights.values()):
            assert_best(case)


def test_a_plan_refuses_what_only_a_selection_can_hold():
    with pytest.raises(InputError, match=r"MinReturn\(target=0\) cannot work in a plan"):
        rebalance(*real_case(0, []).arguments, constraints=[c.MinReturn(0)])


def test_lots_in_one_stage_match_a_search():
    for seed in range(10):
        case, means = real_case(seed, ["lots", "budget", "per share"]), {"A": 0.01, "B": 0.03, "C": 0.02}
        case.weights = dict.fromkeys(means, 0.1)
        best = max(o.value * sum(means[s] * o.weights[s] for s in means) for o in case.every_plan())
        account, _, costs = case.arguments
        chosen = select_lots(account, means, costs, constraints=case.options["constraints"])
        assert chosen.expected_return == pytest.approx(best / case.value, rel=2e-4)


def test_cash_that_earns_the_hurdle_does_not_dilute_a_ratio():
    assert select(RETURNS, Omega(), constraints=[c.Lending(0)]).weights.sum() == pytest.approx(1, abs=2e-3)


def test_a_conflict_is_named_among_many_symbols():
    returns = scenarios(0, [f"S{at}" for at in range(120)], rows=300)
    with pytest.raises(InfeasibleError, match="Ucits"):
        select(returns, CVaR(), constraints=[c.Ucits(), c.Cardinality(max=15)])
