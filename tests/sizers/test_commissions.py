"""The sizer plans with what Backtrader's broker will charge."""

import backtrader as bt
import pytest

from tests.support import COSTS, HALVES, cerebro_for, random_walk, run
from tradecost import InputError
from tradecost.brokers import CostsCommission, SimulatedBroker
from tradecost.optim import Costs
from tradecost.sizers import Calendar, TradeCostSizer
from tradecost.strategies import FixedWeights, WeightStrategy

CLOSE = random_walk(7, bars=25, symbols="AB", volatility=0.15)
PER_SHARE = {"commtype": bt.CommInfoBase.COMM_FIXED, "stocklike": True}


def scheme(fee):
    class Own(bt.CommInfoBase):
        def _getcommission(self, size, price, pseudoexec):
            return fee(size, price)

    return Own()


def with_schemes(**schemes):
    cerebro = cerebro_for(CLOSE, cash=100_000)
    cerebro.broker.set_coc(True)
    for name, each in schemes.items():
        name = None if name == "default" else name
        if isinstance(each, dict):
            cerebro.broker.setcommission(name=name, **each)
        else:
            cerebro.broker.addcommissioninfo(each, name=name)
    return cerebro


def planned(strategy):
    return sum(decision.plan.cost for decision in strategy.sizer.decisions if decision.plan)


@pytest.mark.parametrize(
    "schemes",
    [
        {"default": {"commission": 0.005}},
        {"default": {"commission": 0.0}},
        {"default": {"commission": 0.3, "percabs": False}},
        {"default": {"commission": 0.02, **PER_SHARE}},
        {"default": {"commission": 0.001}, "B": {"commission": 0.05, **PER_SHARE}},
        {"A": {"commission": 0.01}},
        {"A": CostsCommission(Costs(9)), "B": CostsCommission(Costs(per_share=0.1, minimum=2))},
        {"default": scheme(lambda size, price: 7)},
        {"default": scheme(lambda n, price: min(max(1, 0.005 * abs(n)), 0.01 * abs(n) * price))},
        {"default": scheme(lambda n, price: abs(n) * price * (0.0003 + 0.001 * (n < 0)))},
        {"default": scheme(lambda n, price: max(5, 0.001 * abs(n) * price) + 0.002 * abs(n) * price)},
    ],
)
def test_the_planned_fees_are_those_paid(schemes, caplog):
    strategy = run(with_schemes(**schemes), delta=0.05)
    figures = strategy.analyzers[0].result.figures
    assert figures.orders > 4
    assert planned(strategy) == pytest.approx(figures.fees, abs=1e-6)
    assert not caplog.records


def test_a_scheme_that_rounds_to_the_cent_is_no_cause_for_a_warning(caplog):
    rounding = scheme(lambda n, price: round(2 + 0.00123 * abs(n) * price, 2))
    strategy = run(with_schemes(default=rounding), {"A": 0.4, "B": 0.4})
    assert planned(strategy) == pytest.approx(strategy.analyzers[0].result.figures.fees, abs=0.1)
    assert not caplog.records


def test_without_any_commission_it_plans_with_the_default_fees(caplog):
    [first, *_] = run(with_schemes()).sizer.decisions
    assert first.plan.cost == pytest.approx(
        sum(5 + 0.0025 * n * CLOSE[symbol].iloc[0] for symbol, n in first.plan.orders.items())
    )
    assert not caplog.records


def test_a_commission_that_is_set_during_the_run_counts_from_then():
    class Repriced(WeightStrategy):
        def weights(self):
            if len(self) == 3:
                self.broker.setcommission(commission=0.01)
            return HALVES if len(self) < 3 else {"A": 1}

    strategy = run(with_schemes(default={"commission": 0.001}), Repriced)
    assert planned(strategy) == pytest.approx(strategy.analyzers[0].result.figures.fees)


@pytest.mark.parametrize(
    ("schemes", "costs", "warning"),
    [
        ({"default": {"commission": 0.005}}, COSTS, "costs differ"),
        ({"default": CostsCommission(COSTS), "B": {"commission": 0.005}}, COSTS, "commission: for B"),
        ({"default": CostsCommission(COSTS)}, Costs(5, 0.0025, external=True), "external"),
        ({"default": scheme(lambda n, price: 5 if abs(n) < 500 else 20)}, None, "cannot express"),
        ({"default": scheme(lambda n, price: 1 / int(price))}, None, "cannot express"),
        ({"default": {"commission": 0.005}}, Costs(buy_rate=0.005, sell_rate=0.005), None),
        ({"default": {"commission": 0}}, Costs(5, external=True), None),
        ({}, COSTS, None),
    ],
)
def test_fees_that_differ_get_one_warning(schemes, costs, warning, caplog):
    run(with_schemes(**schemes), {"A": 0.4, "B": 0.4}, costs=costs)
    assert [warning in message for message in caplog.messages] == ([True] if warning else [])


def test_the_simulated_brokers_costs_are_compared_too(caplog):
    run(cerebro_for(CLOSE, broker=SimulatedBroker(costs=COSTS)), costs=Costs(1))
    assert ["costs differ" in message for message in caplog.messages] == [True]


def test_a_second_run_reads_the_commission_afresh():
    cerebro = with_schemes(default={"commission": 0.001})
    cerebro.addstrategy(FixedWeights, weights=HALVES)
    cerebro.addsizer(TradeCostSizer)
    first = planned(cerebro.run()[0])
    cerebro.broker.setcommission(commission=0.004)
    assert planned(cerebro.run()[0]) == pytest.approx(4 * first, rel=0.1)


@pytest.mark.parametrize(
    ("terms", "advice", "change"),
    [
        ({"stocklike": True, "leverage": 3}, "set leverage=1", {"leverage": 1}),
        ({"stocklike": True, "margin": 9}, "leave out margin", {"margin": None}),
        ({"margin": 9, "mult": 5}, "leave out margin and set mult=1", {"margin": None, "mult": 1}),
        ({"commtype": bt.CommInfoBase.COMM_PERC}, "set stocklike=True", {"stocklike": True}),
    ],
)
def test_a_refused_scheme_is_accepted_once_the_advice_is_followed(terms, advice, change):
    with pytest.raises(InputError, match=f"for a stock, {advice}, and for futures"):
        run(with_schemes(default=terms))
    assert run(with_schemes(default=terms | change), trigger=Calendar("yearly")).position
