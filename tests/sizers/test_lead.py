"""Plans that go a little past the weights, toward the aim."""

import pickle

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

from tests.support import COSTS, cerebro_for, fills, frame, random_walk, run
from tradecost import InfeasibleError, InputError
from tradecost.brokers import SimulatedBroker
from tradecost.optim import Costs
from tradecost.optim.constraints import Bounds
from tradecost.policy import Trend
from tradecost.reports.page.charts import one_rebalance
from tradecost.runs import Settings, backtest
from tradecost.runs.assembly.parts import assemble
from tradecost.runs.backtesting.explaining import explain
from tradecost.sizers import Band, Calendar, TradeCostSizer
from tradecost.strategies import DatedWeights, Momentum, WeightStrategy

FLAT = frame(A=[10] * 60, B=[10] * 60, C=[10] * 60)
MOMENTUM = {"lookback": 20, "top": 2, "smoothing": 12}


def gliding(close, seed=0):
    """Daily weights that keep their direction for some weeks."""
    waves = 1.1 + np.sin(np.arange(len(close))[:, None] / 9 + seed + 2 * np.arange(close.shape[1]))
    return pd.DataFrame(waves / waves.sum(axis=1, keepdims=True), close.index, close.columns)


def traded(strategy):
    return [decision for decision in strategy.sizer.decisions if decision.plan]


def on(close=FLAT, cash=10_000):
    return cerebro_for(close, broker=SimulatedBroker(costs=Costs(1, external=True), fill="close"), cash=cash)


class Aiming(WeightStrategy):
    params = (("aim", {"A": 1.0}),)
    asked = 0

    def weights(self):
        return {"A": 0.5, "B": 0.5}

    def aim(self):
        self.asked += 1
        return self.p.aim


def aiming(aim):
    return type("Own", (Aiming,), {"params": (("aim", aim),)})


@pytest.mark.parametrize(
    ("aim", "target"),
    [
        ({"A": 1.0}, {"A": 0.55, "B": 0.45}),
        ({"a": 0.52, "B": 0.48}, {"A": 0.52, "B": 0.48}),
        ({}, {"A": 0.475, "B": 0.475}),
        ({"A": 0.5, "C": 0.5}, {"A": 0.5, "B": 0.45, "C": 0.05}),
        (None, {"A": 0.5, "B": 0.5}),
    ],
)
def test_the_target_is_at_most_lead_times_delta_from_the_weights(aim, target):
    strategy = run(on(), aiming(aim), lead=0.5, delta=0.1, gamma=0)
    [decision] = traded(strategy)
    assert (decision.target, strategy.asked) == (pytest.approx(target), 1)
    assert decision.plan.orders == {symbol: round(1000 * weight) for symbol, weight in target.items()}
    # Every distance that is reported is from the weights.
    later = strategy.sizer.decisions[-1]
    assert decision.plan.distance == pytest.approx(decision.led_by) == pytest.approx(later.drift)
    assert strategy.analyzers[0].result.daily["distance"].iloc[-1] == pytest.approx(decision.led_by)
    assert ("led the weights" in str(decision), later.target) == (aim is not None, None)


def test_without_a_lead_the_aim_is_never_asked_and_an_older_sizer_works():
    class Older(TradeCostSizer):
        def rebalance(self, weights):
            return super().rebalance(weights)

    strategy = run(on(), Aiming, Older, gamma=0)
    assert (strategy.asked, traded(strategy)[0].plan.orders) == (0, {"A": 500, "B": 500})


def test_a_plain_strategy_passes_its_aim():
    class Plain(bt.Strategy):
        def next(self):
            self.sizer.rebalance({"A": 0.5, "B": 0.5}, aim={self.datas[0]: 1.0})

    assert traded(run(on(), Plain, lead=0.2, gamma=0))[0].plan.orders == {"A": 520, "B": 480}


class WithALambda(bt.Strategy):
    def next(self):
        self.sizer.rebalance({"A": 0.5, "B": 0.5}, aim=lambda: {"A": 1.0})


def test_a_strategy_can_come_back_from_another_process_whatever_its_aim():
    strategy = pickle.loads(pickle.dumps(run(on(FLAT[:2]), WithALambda, lead=0.2, gamma=0)))
    assert traded(strategy)[0].target == pytest.approx({"A": 0.52, "B": 0.48})


def test_constraints_hold_and_their_hook_sees_todays_weights():
    class Near(TradeCostSizer):
        def constraints_for(self, snapshot):
            return [Bounds(max={"A": snapshot.weights["A"] + 0.01})]

    assert traded(run(on(), Aiming, Near, lead=0.5, gamma=0))[0].plan.orders["A"] == 510


def test_a_target_that_cannot_be_planned_gives_way_to_the_weights():
    class Strict(TradeCostSizer):
        def make_plan(self, snapshot):
            if snapshot.target["A"] > 0.5:
                raise InfeasibleError("too much A")
            return super().make_plan(snapshot)

    [decision] = traded(run(on(), Aiming, Strict, lead=0.5, gamma=0))
    assert (decision.plan.orders, decision.led_by) == ({"A": 500, "B": 500}, 0)


def test_a_withdrawal_may_take_all_that_the_fees_leave():
    flows = [{"date": FLAT.index[2].date(), "amount": -9998}]
    terms = {"cash": 10_002, "per_order": 1, "rate": 0, "fill": "close", "cash_flows": flows}
    result = backtest(Settings(strategy=Aiming, lead=0.5, **terms), FLAT[:5])
    assert (result.figures.orders, result.figures.final_value) == (4, 0)


def test_the_page_explains_a_plan_by_its_target():
    settings = Settings(
        strategy=aiming({"C": 1.0}),
        lead=0.5,
        gamma=0,
        cash=10_000,
        per_order=1,
        rate=0,
        external_fees=True,
        fill="close",
    )
    explanation = explain(assemble(settings), backtest(settings, FLAT[:2]), None)
    assert explanation.fees[0] == (3, 0)
    _, left = one_rebalance(explanation)[0]["data"]
    assert left["y"] == [0, 0, 0]


@pytest.mark.parametrize("constraints", [(), [Bounds(max={"A": 0.53})]], ids=["in reach", "out of reach"])
def test_a_calendar_does_not_undo_a_lead(constraints):
    terms = {"lead": 0.5, "gamma": 0.01, "trigger": Calendar("daily"), "constraints": constraints}
    assert len(traded(run(on(FLAT[:5]), Aiming, **terms))) == 1


@pytest.mark.parametrize("aim", [{"Z": 1.0}, {"A": 2.0}, {"A": "much"}, {"A": 1.0, "C": -0.2}])
def test_a_bad_aim_is_named_and_trades_nothing(aim):
    with pytest.raises(InputError, match="the aim on 2020-01-06"):
        run(on(), aiming(aim), lead=0.5)


@pytest.mark.parametrize(
    "terms",
    [{"lead": 0.75}, {"lead": 0.5, "gamma": 0.06}, {"lead": 0.3, "trigger": Band(0.05)}, {"lead": -0.1}],
)
def test_a_lead_that_would_fire_the_trigger_is_refused(terms):
    with pytest.raises(InputError, match="lead"):
        run(on(), Aiming, **terms)
    if "trigger" not in terms:
        with pytest.raises(InputError, match="lead"):
            Settings(**terms)


@pytest.mark.parametrize("cash", [400, 1500, 25_000])
@pytest.mark.slow
def test_no_plan_that_leads_ends_over_delta_even_where_gamma_is_out_of_reach(cash):
    result = backtest(
        Settings(param=MOMENTUM, lead=0.7, cash=cash, fill="close", per_order=0.2), random_walk(2, bars=90)
    )
    led = [decision for decision in result.decisions if decision.led_by]
    assert len(led) > 3
    for decision in led:
        assert decision.led_by <= 0.07 + 1e-9
        assert decision.plan.distance == pytest.approx(result.daily["distance"][str(decision.date)])
        assert decision.plan.distance < 0.1


def dated(table):
    return type("Own", (DatedWeights,), {"params": (("weights", table),)})


def test_weights_that_glide_are_led_and_pay_less():
    plain, led = (run(on(), dated(gliding(FLAT)), lead=lead, gamma=0) for lead in (0, 0.5))
    assert len(traded(led)) < 0.85 * len(traded(plain))


def test_fixed_weights_and_single_jumps_are_unaffected():
    close = random_walk(4, bars=120, volatility=0.05)
    jumps = pd.DataFrame({"A": [0.2, 0.8, 0.3], "B": [0.8, 0.2, 0.7]}, close.index[[0, 40, 80]])
    for strategy in ({"A": 0.5, "B": 0.5}, dated(jumps)):
        without, led = (fills(run(on(close), strategy, lead=lead)) for lead in (0, 0.5))
        assert without == led != []


@pytest.mark.parametrize(
    ("path", "bars", "now", "aim"),
    [
        ([0.30, 0.32, 0.33], [1, 2, 3], 3, 0.43),
        ([0.30, 0.35, 0.40], [1, 22, 42], 64, 0.45),
        ([0.06, 0.04, 0.02], [1, 2, 3], 3, 0.0),
        ([0.30, 0.33, 0.31], [1, 2, 3], 3, None),
        ([0.30, 0.33, 0.31, 0.34, 0.31, 0.32, 0.33], range(7), 6, None),
        ([0.30, 0.32, 0.33], [1, 2, 3], 6, None),
        ([0.30, 0.35, 0.40], [1, 100, 200], 200, None),
    ],
)
def test_the_trend(path, bars, now, aim):
    trend = Trend()
    for bar, weight in zip(bars, path, strict=True):
        trend.add(bar, {"A": weight, "B": 0.9 - weight})
    assert trend.aim(now, ()) == (None if aim is None else pytest.approx({"A": aim, "B": 0.9 - aim}))


def test_momentums_aim_is_its_weights_ten_bars_on_if_prices_stay():
    close = random_walk(3, bars=70)
    close.iloc[60:] = close.iloc[59]

    class Telling(Momentum):
        params = tuple(MOMENTUM.items())
        told = ()

        def next(self):
            self.told += ((self.weights(), self.aim()),)
            super().next()

    told = run(on(close), Telling).told
    assert (told[0], told[59][1]) == ((None, None), told[69][0])
    assert told[59][0] != told[59][1]


def test_a_subclass_that_changes_the_weights_does_not_inherit_the_aim():
    class Half(Momentum):
        params = tuple(MOMENTUM.items())

        def weights(self):
            return (whole := super().weights()) and {symbol: weight / 2 for symbol, weight in whole.items()}

    led = [each for each in traded(run(on(random_walk(3)), Half, lead=0.5)) if each.led_by]
    assert [sum(each.target.values()) for each in led] == pytest.approx([0.5] * len(led)) != []


@pytest.mark.parametrize("parents", [(), (WeightStrategy,)], ids=["mixin", "base"])
def test_an_aim_that_was_written_apart_from_any_weights_is_inherited(parents):
    aimed = type("Aimed", parents, {"aim": lambda self: {"A": 1.0}})

    class Even(aimed, WeightStrategy):
        def weights(self):
            return {"A": 0.5, "B": 0.5}

    assert traded(run(on(), Even, lead=0.5, gamma=0))[0].plan.orders == {"A": 550, "B": 450}


@pytest.mark.parametrize("source", ["momentum", "file"])
@pytest.mark.slow
def test_nothing_after_a_bar_changes_an_order_up_to_it(source, tmp_path):
    def plans(close, weights):
        weights.to_csv(path := tmp_path / "weights.csv")
        given = {"param": MOMENTUM} if source == "momentum" else {"target": path}
        result = backtest(Settings(**given, lead=0.5, top_up=True, per_order=COSTS.per_order), close)
        return {each.date: (each.plan.orders, each.led_by) for each in result.decisions if each.plan}

    close, other = random_walk(5, bars=70), random_walk(6, bars=70)
    whole = plans(close, gliding(close))
    days = [day for day, (_, led_by) in whole.items() if led_by]
    assert len(days) > 4
    for day in days[0], days[len(days) // 2], days[-2]:
        is_later = pd.Series(close.index.date > day, close.index)
        changed = plans(
            close.mask(is_later, other, axis=0), gliding(close).mask(is_later, gliding(close, 2), axis=0)
        )
        assert changed != whole
        assert {d: plan for d, plan in changed.items() if d <= day} == {
            d: p for d, p in whole.items() if d <= day
        }
