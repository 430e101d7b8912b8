"""Strategies as Backtrader's users write them."""

import datetime as dt

import backtrader as bt
import pandas as pd
import pytest

from tests.support import COSTS, HALVES, cerebro_for, fills, frame, random_walk, reasons, run
from tradecost import InputError
from tradecost.brokers import CashFlow, CostsCommission, SimulatedBroker
from tradecost.optim import Costs
from tradecost.optim.constraints import CashReserve, Shorts
from tradecost.sizers import TradeCostSizer
from tradecost.strategies import DatedWeights, FixedWeights

FLAT = frame(A=[100] * 7, B=[100] * 7, C=[100] * 7)
EXACT = {"gamma": 0, "costs": Costs(), "cash_buffer": 0}
BROKERS = ["stock", "coc", "next-open", "close"]


def on(broker, close=FLAT, flows=(), **options):
    if broker in ("next-open", "close"):
        return cerebro_for(close, broker=SimulatedBroker(costs=Costs(), fill=broker, cash_flows=flows))
    cerebro = cerebro_for(close, **options)
    cerebro.broker.set_coc(broker == "coc")
    return cerebro


def script(otherwise=lambda self: None, **bars):
    """A strategy that does `bar3(self)` on its third bar."""

    class Scripted(bt.Strategy):
        def next(self):
            bars.get(f"bar{len(self)}", otherwise)(self)

    return Scripted


def give(weights, **options):
    return lambda self: self.sizer.rebalance(weights, **options)


def close_then(step):
    return lambda self: (self.close(), step(self))


def held(strategy):
    return [strategy.getposition(feed).size for feed in strategy.datas]


def daily(strategy):
    return strategy.analyzers[0].result.daily


def test_two_strategies_with_weights_are_refused_before_a_fill():
    cerebro = on("stock")
    cerebro.addstrategy(FixedWeights, weights={"C": 1})
    with pytest.raises(InputError, match="combine their weights"):
        run(cerebro)
    assert cerebro.broker.getcash() == 10_000


def test_a_second_strategy_without_weights_trades_beside_the_sizer():
    cerebro = on("stock")
    cerebro.addstrategy(script(give(None), bar3=lambda self: self.buy(self.data2, size=1)))
    assert held(run(cerebro, {"A": 0.5}, **EXACT)) == [50, 0, 1]


def test_each_run_of_a_cerebro_has_its_own_account():
    cerebro = on("stock", maxcpus=1, optreturn=False)
    cerebro.optstrategy(FixedWeights, weights=[{"A": 1}, {"B": 1}])
    cerebro.addsizer(TradeCostSizer, **EXACT)
    assert [[fill[1] for fill in fills(each)] for [each] in cerebro.run()] == [["A"], ["B"]]
    again = on("stock")
    assert fills(run(again)) == fills(again.run()[0]) != []


@pytest.mark.parametrize("runonce", [True, False])
def test_cheat_on_close_is_measured_like_fills_at_the_close(runonce):
    close = random_walk(3, bars=30, symbols="AB", volatility=0.1)
    cheating = on("coc", close, runonce=runonce)
    cheating.broker.addcommissioninfo(CostsCommission(COSTS))
    simulated = cerebro_for(close, broker=SimulatedBroker(costs=COSTS, fill="close"))
    theirs, ours = (run(each, delta=0.04) for each in (cheating, simulated))
    assert reasons(theirs).count("traded") > 3
    pd.testing.assert_frame_equal(daily(theirs), daily(ours))


@pytest.mark.parametrize("options", [{}, {"runonce": False}, {"quicknotify": True}])
def test_cheat_on_close_fills_the_last_bars_plan_and_nothing_else(options):
    late_limit = both(give({"C": 1}), lambda self: self.sell(self.data2, 5, 50, exectype=bt.Order.Limit))

    class Rotating(script(bar1=give({"A": 1}), bar6=give(HALVES), bar7=late_limit)):
        def stop(self):
            self.held_at_the_end = held(self)

    cheating = on("coc", **options)
    cheating.broker.addcommissioninfo(CostsCommission(Costs(5)))
    strategy = run(cheating, Rotating, gamma=0.01)
    result = strategy.analyzers[0].result
    assert strategy.held_at_the_end == result.holdings["shares"].reindex(FLAT.columns).tolist() == [0, 0, 99]
    assert (result.figures.orders, result.figures.fees) == (6, 30)
    assert result.figures.final_value == cheating.broker.getvalue() == 9_970
    assert result.figures.total_return == pytest.approx(-0.003)


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("broker", ["stock", "close"])
def test_feeds_as_keys(named, broker):
    cerebro = on(broker)
    for feed in cerebro.datas:
        feed._name *= named
    by_feed = script(lambda self: self.sizer.rebalance({self.data2: 0.6, self.data0: 0.3}))
    assert held(run(cerebro, by_feed, **EXACT)) == [30, 0, 60]


def test_fixed_weights_take_feeds_beside_names_but_none_twice():
    cerebro = on("stock")
    assert held(run(cerebro, {cerebro.datas[1]: 0.6, "a": 0.3}, **EXACT)) == [30, 60, 0]
    cerebro = on("stock")
    with pytest.raises(InputError, match="A has more than one weight"):
        run(cerebro, {cerebro.datas[0]: 0.6, "A": 0.3})


def test_a_series_and_a_table_take_feeds_too():
    by_feed = script(lambda self: self.sizer.rebalance(pd.Series([0.1, 0.2, 0.3], self.datas)))
    assert held(run(on("stock"), by_feed, **EXACT)) == [10, 20, 30]
    cerebro = on("stock")
    cerebro.addstrategy(DatedWeights, weights=pd.DataFrame([[0.1, 0.2, 0.3]], FLAT.index[:1], cerebro.datas))
    cerebro.addsizer(TradeCostSizer, **EXACT)
    assert held(cerebro.run()[0]) == [10, 20, 30]


def test_later_calls_on_a_bar_get_one_warning(caplog):
    def twice(self):
        self.sizer.rebalance({"ABC"[len(self) % 3]: 1})
        self.sizer.rebalance(HALVES)

    assert reasons(run(on("close"), script(twice), **EXACT)) == ["traded"] * 7
    assert ["later calls" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize("broker", ["stock", "coc", "next-open"])
@pytest.mark.parametrize("otherwise", [lambda self: None, give(None)], ids=["silent", "no opinion"])
def test_a_call_that_meets_open_orders_is_made_once_on_the_next_bar(broker, otherwise):
    call = give({"A": 0.2, "C": 0.8}, constraints=[CashReserve(1000)])
    strategy = run(on(broker), script(otherwise, bar1=give(HALVES), bar3=close_then(call)), **EXACT)
    traded = [decision.date.day for decision in strategy.sizer.decisions if decision.plan]
    assert (traded, held(strategy)[1], sum(held(strategy))) == ([6, 9], 0, 90)
    assert strategy.sizer.weights == {"A": 0.2, "C": 0.8}
    assert len({decision.date for decision in strategy.sizer.decisions}) == len(strategy.sizer.decisions)


@pytest.mark.parametrize("runonce", [True, False])
def test_a_call_is_carried_for_as_long_as_orders_are_open(runonce):
    cerebro = on("stock", runonce=runonce)
    cerebro.broker.set_filler(bt.broker.fillers.FixedSize(size=40))
    strategy = run(cerebro, script(bar1=give({"A": 1}), bar2=give({"A": 0.7})), **EXACT)
    assert reasons(strategy) == ["traded", "orders_open", "orders_open", "traded"]
    assert held(strategy) == [70, 0, 0]


def test_a_timers_call_is_carried_and_outlasts_that_mornings_fill():
    class Monthly(script(bar1=give(HALVES), bar2=bt.Strategy.close, bar5=bt.Strategy.close)):
        def start(self):
            self.add_timer(bt.timer.SESSION_START, monthdays=[8])

        def notify_timer(self, timer, when):
            self.close(self.data1)
            self.sizer.rebalance({"A": 0.3, "C": 0.7})

    strategy = run(on("stock"), Monthly, **EXACT)
    assert ("2020-01-10", "A", 30, 100) in fills(strategy)
    assert strategy.sizer.weights == {"A": 0, "C": 0.7}


def test_a_run_that_ends_with_a_carried_call_comes_back_from_a_worker():
    cerebro = on("stock", FLAT[:2], maxcpus=2, optreturn=False)
    cerebro.broker.set_filler(bt.broker.fillers.FixedSize(size=1))
    cerebro.broker.setcommission(commission=0.001)
    cerebro.optstrategy(FixedWeights, weights=[{cerebro.datas[1]: 1}])
    cerebro.addsizer(TradeCostSizer)
    [[strategy]] = cerebro.run()
    assert (reasons(strategy), held(strategy)) == (["traded", "orders_open"], [0, 1, 0])


def test_newer_weights_replace_a_carried_call():
    steps = script(bar1=give(HALVES), bar3=close_then(give({"C": 1})), bar4=give({"B": 1}))
    strategy = run(on("stock"), steps, **EXACT)
    assert "C" not in {symbol for _, symbol, *_ in fills(strategy)}
    assert held(strategy) == [0, 100, 0]


def test_a_carried_call_does_not_buy_back_what_was_closed_after_it():
    def call_then_close(self):
        self.buy(self.data2, size=1)
        self.sizer.rebalance({"A": 0.4, "B": 0.2})
        self.close()

    steps = script(bar1=give({"A": 0.4, "B": 0.4}), bar3=call_then_close)
    assert held(run(on("stock"), steps, **EXACT)) == [0, 20, 0]


@pytest.mark.parametrize("broker", BROKERS)
def test_a_position_closed_by_hand_has_no_weight(broker):
    strategy = run(on(broker), script(give(None), bar1=give(HALVES), bar3=bt.Strategy.close), **EXACT)
    assert strategy.sizer.weights == {"A": 0, "B": 0.5}
    assert list(daily(strategy)["distance"][1:]) == [0] * 6


def test_a_stop_that_fills_is_the_strategys_word_too():
    def protect(self):
        self.sell(size=50, exectype=bt.Order.Stop, price=90)
        self.sizer.rebalance(HALVES)

    close = frame(A=[100, 100, 100, 80, 80], B=[100] * 5)
    strategy = run(on("stock", close), script(bar1=give(HALVES), bar2=protect), **EXACT)
    assert strategy.sizer.weights == {"A": 0, "B": 0.5}


@pytest.mark.parametrize("broker", BROKERS)
def test_weights_given_after_a_close_stand(broker):
    strategy = run(on(broker), script(bar1=give(HALVES), bar3=close_then(give(HALVES))), **EXACT)
    assert (strategy.sizer.weights, held(strategy)) == (HALVES, [50, 50, 0])


@pytest.mark.parametrize("broker", ["next-open", "close"])
@pytest.mark.parametrize("day", [8, 10])
def test_a_withdrawal_does_not_buy_back_what_was_closed(broker, day):
    cerebro = on(broker, flows=[CashFlow(date=dt.date(2020, 1, day), amount=-6000)])
    strategy = run(cerebro, script(give(None), bar1=give(HALVES), bar3=close_then(give(None))), **EXACT)
    assert held(strategy)[0] == 0
    assert strategy.broker.getvalue() == 4000


def stop(size, side="sell", price=95):
    return lambda self: setattr(
        self, "resting", getattr(self, side)(size=size, exectype=bt.Order.Stop, price=price)
    )


def both(first, second):
    return lambda self: (first(self), second(self))


@pytest.mark.parametrize("broker", BROKERS)
@pytest.mark.parametrize("falls", [False, True], ids=["still open", "fills beside the sale"])
def test_a_stop_that_outlives_its_position_gets_one_warning(broker, falls, caplog):
    close = FLAT.assign(A=[100] * 3 + [90 if falls else 100] * 4)
    steps = {"bar1": give({"A": 1}), "bar2": stop(100), "bar3": give({"A": 0.6})}
    run(on(broker, close), script(**steps, **{} if falls else {"bar5": give({"A": 0.2})}), **EXACT)
    [warning] = caplog.messages
    assert warning.startswith(
        "2020-01-09: the sizer has reduced A, and your stop order to sell it is for more"
    )


def test_a_stop_on_a_short_position_is_warned_of_too(caplog):
    strategy = script(bar1=give({"A": -0.5}), bar3=both(give({"B": 0.3}), stop(50, "buy", 105)))
    run(on("stock"), strategy, constraints=[Shorts(gross=2)], **EXACT)
    assert ["makes the account long" in warning for warning in caplog.messages] == [True]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (stop(60), give(None)),
        (both(stop(60), lambda self: self.sell(size=60, exectype=bt.Order.Limit, price=120)), give(None)),
        (stop(100), lambda self: self.cancel(self.resting)),
        (stop(100, "buy", 105), give(None)),
    ],
    ids=["covered", "with a profit target", "cancelled", "an entry"],
)
def test_a_harmless_stop_gets_no_warning(before, after, caplog):
    run(
        on("next-open"), script(bar1=give({"A": 1}), bar2=before, bar3=both(give({"A": 0.6}), after)), **EXACT
    )
    assert caplog.messages == []
