"""The quick ways through a backtest show a user's code just what Backtrader's own ways do."""

import datetime as dt
import itertools

import backtrader as bt
import numpy as np
import pytest

from tests.support import COSTS, random_walk
from tradecost.brokers import SimulatedBroker
from tradecost.data import BulkData
from tradecost.reports import TradeCostAnalyzer
from tradecost.runs.backtesting.cerebro import BacktestCerebro
from tradecost.sizers import TradeCostSizer
from tradecost.strategies import Momentum

FULL = random_walk(5, bars=45, volatility=0.04)
RAGGED = FULL.assign(B=FULL["B"][9:], C=FULL["C"][:30], D=FULL["D"].drop(FULL.index[[14, 15, 27]]))


class WithStockOrders(SimulatedBroker):
    buy, sell, notify = (getattr(bt.brokers.BackBroker, name) for name in ("buy", "sell", "notify"))


def state(value):
    """All of it, as plain values."""
    if isinstance(value, bt.Order):
        names = {*vars(value), *value.params._getkeys()} - {"p", "params", "owner", "comminfo"}
        params = {name: state(each) for name, each in vars(value.p).items() if name != "owner"}
        return type(value), params, {name: state(getattr(value, name)) for name in sorted(names)}
    if isinstance(value, bt.order.OrderData):
        return vars(value) | {"exbits": [vars(bit) for bit in value.exbits]}
    if isinstance(value, bt.Trade):
        return {name: state(each) for name, each in vars(value).items()}
    return value._name if isinstance(value, bt.AbstractDataBase) else value


class Witness:
    def note(self, *event):
        self.seen.append(repr([state(each) for each in event]))

    def start(self):
        self.seen = []

    notify_order = notify_trade = notify_cashvalue = notify_fund = note


class Listener(Witness, bt.Analyzer):
    def next(self):
        self.note(self.strategy.datetime[0], [len(feed) for feed in self.datas])


class Curious(Witness, Momentum):
    params = (("lookback", 5), ("smoothing", 3), ("top", 2), ("last_bar", 0))

    def __init__(self):
        self.averages = [bt.indicators.EMA(feed.close, period=3) for feed in self.datas]
        self.add_timer(when=dt.time(0), weekdays=[2], cheat=True)
        self.add_timer(when=bt.timer.SESSION_START, monthdays=[10], monthcarry=True)

    def notify_timer(self, timer, when):
        self.note(when, len(self), len(self.data), self.broker.getvalue())

    def prenext(self):
        self.next()

    def next(self):
        for feed, average in zip(self.datas, self.averages, strict=True):
            lines = [line[ago] for line in feed.lines for ago in (0, -1)]
            self.note(len(feed), feed.close[0], lines, average[0], vars(self.getposition(feed)))
        self.note(self.weights())
        super().next()
        if len(self) % 10 == 0:
            self.note(self.buy(size=1), self.buy(size=1, exectype=bt.Order.Limit, price=self.data[0], tag=1))
        if len(self) == self.p.last_bar:
            self.env.runstop()


def seen(cerebro, feed, broker, close, fill, last_bar, monkeypatch):
    for numbered in (bt.OrderBase, bt.Trade):
        monkeypatch.setattr(numbered, "refbasis", itertools.count(1))
    for symbol in close:
        bars = close[symbol].dropna().to_frame("close")
        bars = bars.assign(
            open=bars["close"] + 0.1, high=bars["close"] + 1, low=bars["close"] - 1, volume=9.0
        )
        cerebro.adddata(feed(dataname=bars), name=symbol)
    cerebro.broker = broker(cash=20_000, costs=COSTS, fill=fill)
    cerebro.addstrategy(Curious, last_bar=last_bar)
    cerebro.addsizer(TradeCostSizer)
    for analyzer in (TradeCostAnalyzer, Listener, bt.analyzers.TradeAnalyzer, bt.analyzers.TimeReturn):
        cerebro.addanalyzer(analyzer)
    [strategy] = cerebro.run()
    ours, listener, *stock = strategy.analyzers
    assert ours.result.figures.orders > 10
    observed = [np.array(line.array).tobytes() for each in strategy.getobservers() for line in each.lines]
    analyses = [repr(each.get_analysis()) for each in stock]
    return [*strategy.seen, *listener.seen, *observed, *analyses, ours.result.daily.to_csv()]


@pytest.mark.parametrize(
    ("close", "fill", "last_bar"), [(FULL, "close", 0), (RAGGED, "next-open", 0), (RAGGED, "close", 35)]
)
def test_strategies_timers_observers_and_analyzers_see_the_same(close, fill, last_bar, monkeypatch):
    run = close, fill, last_bar, monkeypatch
    stock = seen(bt.Cerebro(), bt.feeds.PandasData, WithStockOrders, *run)
    monkeypatch.delattr(bt.Cerebro, "_runonce")  # The quick loop must be the one that runs.
    assert seen(BacktestCerebro(), BulkData, SimulatedBroker, *run) == stock
