"""A sweep gives the results of separate backtests, whether or not it can share their weights."""

import random
from unittest import mock

import backtrader as bt
import pytest

from tests.support import random_walk
from tradecost.optim.constraints import Bounds, Turnover
from tradecost.runs import Settings, backtest, sweep
from tradecost.sizers import TradeCostSizer
from tradecost.strategies import Momentum, Optimised, WeightStrategy, optimised

CLOSE = random_walk(2, bars=24, volatility=0.06)
DELTAS = [0.5, 0.45, 0.03, 0.1]  # The first two trade alike, so that agreeing twice proves nothing.
MOMENTUM = {"lookback": 4, "smoothing": 2}
calls = []


def tilted(number):
    share = 0.4 + number % 7 / 50
    return {"A": share, "B": 1 - share}


class Pure(WeightStrategy):
    def __init__(self):
        self.average, self.reused = bt.indicators.SMA(period=3), {}

    def weights(self):
        calls.append(len(self))
        self.reused.update(tilted(self.average[0] + self.history(2)["B"].sum() + self.datetime.date().day))
        return self.reused


def reading(read):
    class Reader(WeightStrategy):
        def weights(self):
            return tilted(read(self) if len(self) > 10 else len(self))

    return Reader


class KeepsItsPosition(WeightStrategy):
    def __init__(self):
        self.held = self.getposition()

    def weights(self):
        return tilted(self.held.size + len(self))


class Listens(WeightStrategy):
    heard = 0

    def notify_order(self, order):
        self.heard += 1

    def weights(self):
        return tilted(self.heard + len(self))


class ListensLater(WeightStrategy):
    def __init__(self):
        self.heard = []

    def weights(self):
        if len(self) == 12:
            self.notify_order = self.heard.append
        return tilted(len(self.heard) + len(self))


class Observes(WeightStrategy):
    def __init__(self):
        self.cash = bt.observers.Cash()

    def weights(self):
        return tilted(self.cash[-1] + len(self) if len(self) > 2 else 0)


class Orders(WeightStrategy):
    def weights(self):
        if len(self) == 9:
            self.sell(size=3)
        return tilted(len(self))


class OwnNext(Pure):
    def next(self):
        self.sizer.rebalance(self.weights() if self.broker.getcash() > 20 else tilted(0))


class ReadsTheStrategy(TradeCostSizer):
    def should_rebalance(self, snapshot):
        return bool(self.strategy.reused) and super().should_rebalance(snapshot)


DICE = random.Random()


def assert_as_if_separate(close=CLOSE, **options):
    settings = Settings(sweep={"delta": DELTAS}, jobs=1, **options)
    results = []
    for figures in (
        lambda: [backtest(settings.replace(delta=delta), close).figures for delta in DELTAS],
        lambda: [run.figures for run in sweep(settings, close).runs],
    ):
        random.seed(0), DICE.seed(0), calls.clear()
        results.append(figures())
    assert results[0] == results[1]
    assert len({figures.fees for figures in results[0]}) > 1


@pytest.mark.parametrize(
    "strategy",
    [
        reading(lambda self: self.broker.getvalue()),
        reading(lambda self: self.position.size + len(self)),
        reading(lambda self: 100 * self.sizer.p.delta + len(self)),
        reading(lambda self: self.env.broker.getvalue()),
        reading(lambda self: self.data.getenvironment().broker.getvalue()),
        reading(lambda self: len(self._orders) + len(self)),
        reading(lambda self: 7 * random.random()),
        reading(lambda self: 7 * DICE.random()),
        *(KeepsItsPosition, Listens, ListensLater, Observes, Orders, OwnNext),
    ],
)
def test_a_strategy_that_may_differ_runs_every_time(strategy):
    assert_as_if_separate(CLOSE[:16], strategy=strategy)


@pytest.mark.parametrize(("sizer", "runs"), [(None, 2), (ReadsTheStrategy, 4)])
def test_a_users_pure_weights_are_computed_twice(sizer, runs):
    assert_as_if_separate(strategy=Pure, sizer=sizer)
    assert calls.count(len(CLOSE)) == runs


@pytest.mark.parametrize(("limit", "runs"), [(Bounds(max=0.6), 1), (Turnover(0.2), 4)])
def test_selections_are_shared_unless_they_read_the_account(limit, runs):
    with mock.patch.object(optimised, "select", wraps=optimised.select) as select:
        assert_as_if_separate(
            strategy=Optimised, param={"window": 15, "every": "weekly"}, constraints=[limit]
        )
    assert select.call_count == 2 * (len(DELTAS) + runs)


def test_each_param_and_each_side_of_a_split_has_its_own_weights():
    settings = Settings(
        param=MOMENTUM, sweep={"delta": DELTAS[1:], "top": [1, 3]}, split="2020-01-20", jobs=1
    )
    with mock.patch.object(Momentum, "weights", autospec=True, side_effect=Momentum.weights) as ranked:
        runs = sweep(settings, CLOSE).runs
    assert ranked.call_count == 2 * (len(CLOSE[:"2020-01-19"]) + len(CLOSE))
    for run in runs:
        alone = settings.replace(delta=run.setting.delta, param=MOMENTUM | run.setting.param)
        assert run.figures == backtest(alone.replace(end="2020-01-19"), CLOSE).figures
        assert run.after_split == backtest(alone.replace(start="2020-01-20"), CLOSE).figures
    assert sweep(settings.replace(jobs=2), CLOSE).runs == runs
