"""Cash flows, shorts and futures in a backtest."""

import datetime as dt
import random

import numpy as np
import pandas as pd
import pytest

from tests.support import HALVES, frame, random_walk
from tradecost import InfeasibleError, InputError
from tradecost.brokers import CashFlow
from tradecost.data import Prices
from tradecost.runs import Settings, backtest, sweep
from tradecost.strategies import DatedWeights, FixedWeights

FLAT = frame(A=[100] * 70, B=[50] * 70)
DAY = dt.date(2020, 1, 20)


def run(prices, weights=HALVES, **settings):
    strategy = DatedWeights if isinstance(weights, pd.DataFrame) else FixedWeights
    return backtest(Settings(strategy=strategy, param={"weights": weights}, **settings), prices)


@pytest.mark.parametrize("seed", range(12))
def test_value_changes_only_by_prices_fees_interest_and_flows(seed):
    rng, close = random.Random(seed), random_walk(seed, bars=45)
    opens = close * np.random.default_rng(seed).normal(1, 0.01, close.shape)
    rows = [{"A": 0.5, "B": 0.2, "C": 0.1, "D": 0.15}, {"A": 0.7, "B": -0.3, "C": 0.2, "D": -0.15}]
    weights = pd.DataFrame([rows[(seed + turn) % 2] for turn in range(3)], close.index[::15])
    result = run(
        Prices(close, open=opens),
        weights,
        cash=50_000,
        fill=rng.choice(["close", "next-open"]),
        external_fees=rng.random() < 0.3,
        fractional=rng.choice([False, ["A"]]),
        lots={"C": 10},
        min_fee=8,
        fee_cap=0.01,
        fees={"D": {"per_share": 2, "rate": 0}},
        borrow_rate=0.05,
        futures={"D": {"multiplier": 20, "margin": 0.2}},
        constraints={"shorts": {"gross": 1.7}},
        cash_flows=[CashFlow(2_000, DAY, every="week"), CashFlow(-15_000, dt.date(2020, 2, 5))],
        gap=0.2,
    )
    size = pd.Series({"A": 1, "B": 1, "C": 1, "D": 20})
    held, value, growth, yesterday = size * 0.0, 50_000.0, 1.0, close.index[0]
    for day, prices in close.iterrows():
        interest = max(-held["B"], 0) * close.loc[yesterday, "B"] * 0.05 * (day - yesterday).days / 360
        gain = (held * size) @ (prices - close.loc[yesterday]) - interest
        for fill in result.fills[result.fills["date"] == day].itertuples():
            assert held[fill.symbol] * (held[fill.symbol] + fill.shares) >= 0
            gain += fill.shares * size[fill.symbol] * (prices[fill.symbol] - fill.price)
            gain -= 0 if result.ledger.external else fill.fee
            held[fill.symbol] += fill.shares
        growth *= 1 + gain / value
        value, yesterday = value + gain + result.ledger.cash_flows.get(day.date(), 0), day
        tied = held[["A", "B", "C"]] @ prices[["A", "B", "C"]] + abs(held["D"]) * prices["D"] * 4
        assert tuple(result.daily.loc[day, ["value", "cash"]]) == pytest.approx((value, value - tied))
    assert result.figures.total_return == pytest.approx(growth - 1, abs=2e-3)
    assert result.figures.net_deposits == 7 * 2_000 - 15_000
    assert result.figures.interest > 0
    assert (result.fills.query("symbol == 'C'")["shares"] % 10 == 0).all()
    if not result.figures.shrunk_orders and result.fills["price"].isin(close.to_numpy().ravel()).all():
        planned = sum(decision.plan.cost for decision in result.decisions if decision.plan)
        assert result.figures.fees == pytest.approx(planned, abs=0.005)


def test_a_deposit_is_drift_and_no_gain():
    result = run(FLAT, cash=10_000, per_order=0, rate=0, cash_flows=[CashFlow(5_000, dt.date(2020, 1, 18))])
    assert result.ledger.cash_flows == {DAY: 5_000}
    assert [d.date for d in result.decisions if d.plan] == [dt.date(2020, 1, 6), DAY]
    assert (result.figures.final_value, result.figures.total_return) == pytest.approx((15_000, 0))


def test_a_month_end_comes_back_after_february():
    flow = CashFlow(1, dt.date(2020, 1, 31), every="month", until=dt.date(2020, 3, 31))
    assert list(map(str, run(FLAT, cash_flows=[flow]).ledger.cash_flows)) == [
        "2020-01-31",
        "2020-03-02",
        "2020-03-31",
    ]


@pytest.mark.parametrize(("fill", "paid"), [("close", DAY), ("next-open", dt.date(2020, 1, 21))])
def test_a_withdrawal_within_delta_is_raised_with_one_order(fill, paid):
    result = run(FLAT, cash=10_000, gamma=0.05, top_up=True, fill=fill, cash_flows=[CashFlow(-400, DAY)])
    assert result.ledger.cash_flows == {paid: -400}
    assert len(result.fills[result.fills["date"] >= str(DAY)]) == 1
    assert result.daily["cash"].min() >= 0


def test_flows_that_cannot_be_paid_are_refused():
    with pytest.raises(InputError, match=r"a withdrawal of 30,000\.00 empties"):
        run(FLAT, cash_flows=[CashFlow(-30_000, DAY)])
    with pytest.raises(InputError, match="dated 2019-01-01, but the prices begin"):
        run(FLAT, cash_flows=[CashFlow(1, dt.date(2019, 1, 1), every="month")])
    with pytest.raises(InfeasibleError, match=r"on 2020-01-20, .* negative cash .* BuyOnly"):
        run(FLAT, cash_flows=[CashFlow(-5_000, DAY)], constraints={"buy_only": True})


def test_the_volume_cap_reads_the_feeds():
    prices = Prices(FLAT, volume=FLAT * 0 + 1_000)
    assert run(prices, constraints={"volume_cap": 0.05}).fills["shares"].max() == 50
    with pytest.raises(InputError, match="needs the daily volume of A"):
        run(FLAT, constraints={"volume_cap": 0.05})


WALK = random_walk(1, bars=60, symbols="AB", volatility=0.005)


def plans(result):
    return sum(decision.plan is not None for decision in result.decisions)


def test_a_reserve_over_delta_does_not_churn():
    assert plans(run(WALK, cash=100_000, constraints={"cash_reserve": {"fraction": 0.12}})) == 1


def test_a_tight_limit_still_gets_there():
    result = run(WALK, cash=100_000, constraints={"turnover": 0.02})
    assert result.daily["distance"].iloc[-1] < 0.1


def test_each_withdrawal_takes_one_plan():
    result = run(WALK, fractional=True, gamma=0.05, cash_flows=[CashFlow(-1_500, DAY, every="week")])
    assert plans(result) == 1 + len(result.ledger.cash_flows) == 11


def test_one_lot_size_leaves_futures_whole():
    fills = run(FLAT, lots=0.001, futures={"B": {"multiplier": 70, "margin": 0.1}}).fills
    assert fills.set_index("symbol")["shares"]["B"] % 1 == 0


def test_a_split_sweep_keeps_the_later_flows():
    flows = [CashFlow(100, DAY, every="month"), CashFlow(7, DAY)]
    settings = Settings(
        strategy=FixedWeights, param={"weights": HALVES}, cash_flows=flows, split="2020-03-01"
    )
    [only] = sweep(settings.replace(sweep={"delta": [0.1]}), FLAT).runs
    assert (only.figures.net_deposits, only.after_split.net_deposits) == (207, 100)


@pytest.mark.parametrize("trigger", ["drift", "band=0.04", "daily"])
@pytest.mark.parametrize("amount", [6_500, 8_000, 9_000, 9_600])
@pytest.mark.slow
def test_a_large_withdrawal_is_not_bought_back(amount, trigger):
    result = run(FLAT, {"A": 1}, cash=10_000, trigger=trigger, cash_flows=[CashFlow(-amount, DAY)])
    [_, sale] = result.fills["shares"]
    assert sale < 0
    assert sum(result.ledger.cash_flows.values()) == -amount
