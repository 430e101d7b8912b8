import datetime as dt
from contextlib import suppress
from dataclasses import FrozenInstanceError, replace

import backtrader as bt
import pytest

from tests.support import COSTS, HALVES, cerebro_for, fills, frame, random_walk, reasons, run
from tradecost import InfeasibleError, InputError, PlanError
from tradecost.brokers import CashFlow, CostsCommission, SimulatedBroker
from tradecost.optim import Costs
from tradecost.optim.constraints import CashBuffer, CashReserve
from tradecost.sizers import Band, Calendar, Drift, PlainSizer, TradeCostSizer
from tradecost.strategies import Momentum, WeightStrategy

FREE = Costs()
JUMP = frame(A=[100, 100, 100, 300, 300, 300], B=[50] * 6)


def at_close(close, costs=FREE, **options):
    return cerebro_for(close, broker=SimulatedBroker(costs=costs, fill="close"), **options)


@pytest.mark.parametrize("options", [{}, {"runonce": False}, {"preload": False}, {"exactbars": 1}])
def test_it_trades_on_drift_with_backtraders_own_parts(options):
    strategy = run(cerebro_for(JUMP, **options), gamma=0, costs=FREE, cash_buffer=0)
    assert reasons(strategy) == ["traded", *["not_triggered"] * 2, "traded", *["not_triggered"] * 2]
    assert fills(strategy) == [
        ("2020-01-07", "A", 50, 100),
        ("2020-01-07", "B", 100, 50),
        ("2020-01-10", "A", -17, 300),
        ("2020-01-10", "B", 100, 50),
    ]
    assert strategy.sizer.decisions[3].trigger == "drift 25.00% is over delta 10.00%"


def test_any_strategy_can_use_it_and_each_leg_is_served_once():
    class Own(bt.Strategy):
        def start(self):
            self.sized = []

        def buy(self, data=None, size=None):
            self.sized.append((size, self.getsizing(data, isbuy=False)))
            return super().buy(data, size)

        def next(self):
            self.sizer.rebalance(HALVES)
            assert self.sizer.rebalance({"A": 1}) is None or len(self) > 1
            assert self.getsizing(self.data) == 0
            self.env.runstop()

    strategy = run(at_close(JUMP), Own, gamma=0)
    assert strategy.sized == [(None, 0), (None, 0)]
    assert [(fill.symbol, fill.shares) for fill in strategy.broker.ledger.fills] == [("A", 50), ("B", 100)]


def test_it_waits_for_its_open_orders():
    cerebro = cerebro_for(frame(A=[100] * 5))
    cerebro.broker.set_filler(bt.broker.fillers.FixedSize(size=40))
    strategy = run(cerebro, {"A": 1})
    assert reasons(strategy) == ["traded", "orders_open", "orders_open", "not_triggered", "not_triggered"]
    assert strategy.getposition().size == 97


@pytest.mark.parametrize("keep_nan", [False, True])
def test_it_leaves_alone_what_has_no_bar(keep_nan):
    close = frame(A=[100, 100, 100, 100, 100], B=[None, None, 50, None, 500], C=[10, 10, 10, 30, 30])
    strategy = run(at_close(close, keep_nan=keep_nan), {"A": 0.4, "B": 0.2, "C": 0.4}, gamma=0.01)
    traded = {(day[-2:], symbol) for day, symbol, _, _ in fills(strategy)}
    assert {day for day, symbol in traded if symbol == "B"} == {"08", "10"}
    assert {("06", "A"), ("06", "C"), ("09", "C")} <= traded


def test_it_gives_up_orders_that_can_never_fill(caplog):
    close = frame(A=[100] * 12, B=[50, *[None] * 11])
    strategy = run(cerebro_for(close))
    assert reasons(strategy).count("orders_open") == 5
    assert reasons(strategy)[-1] == "not_triggered"
    assert "B has no prices" in caplog.text


@pytest.mark.parametrize("broker", [None, "next-open", "close"])
def test_future_prices_change_no_earlier_order(broker):
    class Quick(Momentum):
        params = (("lookback", 10), ("top", 2), ("smoothing", 3))

    def plans(close):
        simulated = broker and SimulatedBroker(costs=COSTS, fill=broker)
        decisions = run(cerebro_for(close, broker=simulated), Quick).sizer.decisions
        return [decision for decision in decisions if decision.date <= today.date()]

    close = random_walk(1, bars=100)
    close.iloc[:70, 3] = None
    close.iloc[55:62, 2] = None
    today = close.index[59]
    changed = close.copy()
    changed.iloc[60:] *= random_walk(2, bars=40, volatility=0.3).to_numpy() / 50
    assert plans(close) == plans(changed)
    assert sum(decision.plan is not None for decision in plans(close)) > 5


def test_cheat_on_open_plans_at_the_open():
    class Early(bt.Strategy):
        def next_open(self):
            self.sizer.rebalance({"A": 1})

    cerebro = cerebro_for(frame(A=[100, 999, 999]), frame(A=[100, 50, 999]), cheat_on_open=True)
    assert fills(run(cerebro, Early, gamma=0, costs=FREE, cash_buffer=0)) == [("2020-01-07", "A", 200, 50)]


def test_a_cash_buffer_absorbs_a_gap_and_a_refusal_is_reported(caplog):
    def refusals(**params):
        cerebro = cerebro_for(frame(A=[100] * 2), frame(A=[100, 101.5]))
        cerebro.broker.addcommissioninfo(CostsCommission(COSTS))
        return run(cerebro, {"A": 1}, gamma=0, **params).sizer.refusals

    assert refusals() == []
    [refusal] = refusals(cash_buffer=0)
    assert (refusal.symbol, refusal.shares, refusal.cause) == ("A", 99, "not enough cash")
    assert "refused +99 A" in caplog.text


@pytest.mark.slow
def test_a_small_account_does_not_churn():
    close = random_walk(3, symbols="ABC", volatility=0.005) * 4
    strategy = run(at_close(close, COSTS, cash=500), dict.fromkeys("ABC", 1 / 3))
    assert min(decision.drift for decision in strategy.sizer.decisions) > 0.10
    assert reasons(strategy) == ["traded", *["no_improvement"] * 199]


@pytest.mark.slow
def test_skipping_hopeless_solves_changes_no_decision():
    class AlwaysSolves(TradeCostSizer):
        def make_plan(self, snapshot):
            return super().make_plan(snapshot)

    close, weights = random_walk(4, bars=100, volatility=0.1) * 2, dict.fromkeys("ABCD", 0.25)
    quick, slow = (run(at_close(close, COSTS, cash=600), weights, s) for s in (TradeCostSizer, AlwaysSolves))
    assert quick.sizer.decisions == slow.sizer.decisions
    assert {"traded", "no_improvement"} <= set(reasons(quick)[1:])


def test_every_hook_is_used():
    class Custom(TradeCostSizer):
        def __init__(self):
            self.heard = []

        def should_rebalance(self, snapshot):
            with pytest.raises(FrozenInstanceError):
                snapshot.drift = 0
            return snapshot.date == dt.date(2020, 1, 8)

        def costs_for(self, snapshot):
            return Costs(7)

        def constraints_for(self, snapshot):
            return [CashBuffer(1)]

        def notify_plan(self, plan):
            self.heard.append(plan)

    strategy = run(at_close(JUMP), {"A": 1}, Custom)
    [plan] = strategy.sizer.heard
    assert (plan.orders, plan.cost) == ({"A": 49}, 7)
    assert fills(strategy) == [("2020-01-08", "A", 49, 100)]


def test_a_calendar_does_not_retry_a_plan_whose_error_the_strategy_caught():
    class Catches(WeightStrategy):
        def next(self):
            with suppress(InfeasibleError):
                self.sizer.rebalance(HALVES)

    cerebro = at_close(JUMP)
    cerebro.addstrategy(Catches)
    cerebro.addsizer(TradeCostSizer, trigger=Calendar("yearly"), constraints=[CashReserve(1e9)])
    cerebro.analyzers.clear()
    assert reasons(cerebro.run()[0]) == ["not_triggered"] * 5


def test_hooks_see_the_bars_snapshot_and_may_set_the_last_review():
    class RetriesOnce(TradeCostSizer):
        def make_plan(self, snapshot):
            assert self.snapshot.date == self.last_review == snapshot.date
            if not self.decisions:
                self.last_review = None
            return super().make_plan(snapshot)

    strategy = run(at_close(JUMP), HALVES, RetriesOnce, trigger=Calendar("yearly"))
    assert reasons(strategy) == ["traded", "within_gamma", *["not_triggered"] * 4]


def test_a_hook_that_fails_can_keep_a_calendar_due():
    class FailsOnce(TradeCostSizer):
        has_failed = False

        def make_plan(self, snapshot):
            if not self.has_failed:
                self.has_failed, self.last_review = True, None
                raise InputError("not today")
            return super().make_plan(snapshot)

    class Forgiving(bt.Strategy):
        def next(self):
            with suppress(InputError):
                self.sizer.rebalance(HALVES)

    strategy = run(at_close(JUMP), Forgiving, FailsOnce, trigger=Calendar("yearly"))
    assert reasons(strategy) == ["traded", *["not_triggered"] * 4]


def test_hooks_see_todays_review_when_a_withdrawal_forces_the_plan():
    class Checking(TradeCostSizer):
        def make_plan(self, snapshot):
            assert self.last_review == snapshot.date
            return super().make_plan(snapshot)

    broker = SimulatedBroker(costs=FREE, fill="close", cash_flows=[CashFlow(-500, JUMP.index[2].date())])
    assert reasons(run(cerebro_for(JUMP, broker=broker), HALVES, Checking))[2] == "traded"


@pytest.mark.parametrize(
    ("orders", "cause"),
    [
        ({"A": 101}, "more than the account has"),
        ({"A": -1}, "0 are held"),
        ({"A": 0.5}, "fractional shares are off"),
        ({"Z": 1}, "Z has no price"),
    ],
)
def test_a_subclasss_plan_is_checked(orders, cause):
    class Reckless(TradeCostSizer):
        def make_plan(self, snapshot):
            return replace(super().make_plan(snapshot), orders={"B": 1, **orders})

    cerebro = at_close(JUMP)
    with pytest.raises(PlanError, match=cause):
        run(cerebro, sizer=Reckless)
    assert cerebro.broker.ledger.fills == []


@pytest.mark.parametrize(
    ("trigger", "days"),
    [
        (Calendar("weekly"), ["03-25", "03-30", "04-06"]),
        (Calendar("monthly"), ["03-25", "04-01"]),
        (Calendar("quarterly"), ["03-25", "04-01"]),
        (Band(0.06), ["03-25", "03-30", "04-02", "04-07"]),
        (Calendar("weekly") & Drift(0.08), ["03-25", "04-06"]),
        (Calendar("monthly") | Drift(0.08), ["03-25", "03-31", "04-01", "04-07"]),
    ],
)
def test_triggers(trigger, days):
    # A gains about 2.4 points of weight a day.
    close = frame("2020-03-25", A=[100 * 1.1**day for day in range(10)], B=[100] * 10)
    strategy = run(at_close(close), trigger=trigger, gamma=0, fractional=True)
    assert sorted({day[5:] for day, *_ in fills(strategy)}) == days


def test_warm_up_and_no_opinion_are_recorded():
    class Late(WeightStrategy):
        def weights(self):
            return HALVES if len(self) in (1, 3) else None

    strategy = run(at_close(JUMP), Late, start=dt.datetime(2020, 1, 7))
    assert reasons(strategy) == ["warming_up", "no_weights", "traded", *["no_weights"] * 3]


def test_plain_rebalancing_trades_all_the_way():
    strategy = run(at_close(JUMP), sizer=PlainSizer)
    assert [shares for _, _, shares, _ in fills(strategy)] == [50, 100, -16, 96]


@pytest.mark.parametrize("optreturn", [True, False])
@pytest.mark.slow
def test_optstrategy_on_two_processes(optreturn):
    def figures(maxcpus):
        cerebro = cerebro_for(random_walk(5, bars=60), maxcpus=maxcpus, optreturn=optreturn)
        cerebro.optstrategy(Momentum, lookback=[5, 10], top=2, smoothing=2)
        cerebro.addsizer(TradeCostSizer, costs=COSTS, trigger=Calendar("weekly") | Drift(0.2))
        return [strategy.analyzers[0].get_analysis() for [strategy] in cerebro.run()]

    first, second = figures(2)
    assert [first, second] == figures(1)
    assert 0 < first["orders"] != second["orders"]


@pytest.mark.parametrize(
    ("close", "weights", "params", "message"),
    [
        (JUMP, HALVES, {"gamma": 0.2}, r"gamma \(0.2\) must not be over delta \(0.1\)"),
        (JUMP, HALVES, {"trigger": Calendar("weekly") | Band(0.01)}, "over the band"),
        (JUMP, HALVES, {"trigger": "monthly"}, "trigger must be a Trigger"),
        (JUMP, HALVES, {"costs": 5}, "costs must be a Costs"),
        (JUMP, {"Z": 0.5}, {}, "Z has a weight but no price"),
        (JUMP, {"A": float("nan")}, {}, "weight of A"),
        (frame(A=[0, 1], B=[1, 1]), HALVES, {}, "price of A on 2020-01-06"),
        (frame(A=[1, 1], B=[-1, 1]), HALVES, {}, "price of B on 2020-01-06"),
    ],
)
def test_bad_input_trades_nothing(close, weights, params, message):
    cerebro = cerebro_for(close)
    with pytest.raises(InputError, match=message):
        run(cerebro, weights, **params)
    assert cerebro.broker.orders == []


def test_close_only_feeds_are_refused_before_they_ruin_the_cash():
    with pytest.raises(InputError, match="open of A is NaN"):
        run(cerebro_for(JUMP, JUMP * float("nan")))


def test_a_fill_at_a_nan_price_is_named():
    with pytest.raises(InputError, match="price of A on 2020-01-07 is NaN"):
        run(cerebro_for(frame(A=[100, None, 100]), keep_nan=True), {"A": 1})
