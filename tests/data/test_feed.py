"""The bulk feed against Backtrader's own."""

import datetime as dt

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

from tests.support import COSTS, fills, random_walk
from tradecost.brokers import SimulatedBroker
from tradecost.data import BulkData
from tradecost.reports import TradeCostAnalyzer
from tradecost.sizers import TradeCostSizer
from tradecost.strategies import Momentum


def ragged(seed):
    """A late listing, an early end, a long gap and scattered holes."""
    close = random_walk(seed, bars=90, symbols="ABCDE")
    close = close.mask(np.random.default_rng(seed).random(close.shape) < 0.05)
    close.iloc[:25, 1] = close.iloc[70:, 2] = close.iloc[40:52, 3] = np.nan
    bars = {symbol: close[symbol].dropna() for symbol in close}
    return {
        symbol: pd.DataFrame({"open": c * 1.003, "high": c * 1.01, "low": c * 0.99, "close": c, "volume": 7})
        for symbol, c in bars.items()
    }


class Recorder(bt.Strategy):
    """Notes every line and indicator, and trades on a crossing with a limit order."""

    def __init__(self):
        self.averages = [bt.indicators.SMA(feed, period=5) for feed in self.datas]
        self.cross = bt.indicators.CrossOver(self.data.close, self.averages[0])
        self.seen = []

    def prenext(self):
        for feed, average in zip(self.datas, self.averages, strict=True):
            if len(feed):
                self.seen.append([len(feed), average[0], self.broker.getvalue(), *(x[0] for x in feed.lines)])

    def next(self):
        self.prenext()
        if self.cross[0] > 0:
            self.buy(exectype=bt.Order.Limit, price=self.data.close[0])
        elif self.cross[0] < 0:
            self.close()


def cerebro_of(kind, tables, feed_options=None, **options):
    cerebro = bt.Cerebro(**options)
    for symbol, table in tables.items():
        cerebro.adddata(kind(dataname=table, **feed_options or {}), name=symbol)
    return cerebro


def assert_same(tables, feed_options=None, prepare=lambda cerebro: None, *, bulk, **options):
    seen = []
    for kind in (bt.feeds.PandasData, BulkData):
        cerebro = cerebro_of(kind, tables, feed_options, **options)
        prepare(cerebro)
        cerebro.addstrategy(Recorder)
        seen.append(cerebro.run()[0].seen)
    assert len({row[2] for row in seen[0]}) > 3
    np.testing.assert_array_equal(*seen)
    assert (cerebro.datas[0].columns is not None) == bulk


@pytest.mark.parametrize("options", [{}, {"runonce": False}, {"cheat_on_open": True}])
def test_every_line_and_indicator_is_the_same(options):
    assert_same(ragged(0), bulk=True, **options)


def test_bars_with_a_time_of_day():
    tables = {symbol: table.shift(freq="15h30min") for symbol, table in ragged(1).items()}
    assert_same(tables, bulk=True)


@pytest.mark.parametrize(
    ("feed_options", "options"),
    [
        ({"fromdate": dt.datetime(2020, 1, 20)}, {}),
        ({"todate": dt.datetime(2020, 4, 20)}, {}),
        ({}, {"preload": False}),
        ({}, {"lookahead": 2, "runonce": False}),
    ],
)
def test_it_falls_back_where_it_does_not_apply(feed_options, options):
    assert_same(ragged(2), feed_options, bulk=False, **options)


def test_it_falls_back_for_filters_zones_and_date_columns():
    tables = ragged(3)
    assert_same(tables, prepare=lambda c: c.datas[0].addfilter(bt.filters.HeikinAshi), bulk=False)
    assert_same({symbol: table.tz_localize("Asia/Tokyo") for symbol, table in tables.items()}, bulk=False)
    assert_same(
        {symbol: table.reset_index() for symbol, table in tables.items()}, {"datetime": 0}, bulk=False
    )


@pytest.mark.parametrize("fill", ["next-open", "close"])
@pytest.mark.parametrize("runonce", [True, False])
def test_a_ragged_backtest_is_the_same(fill, runonce):
    results = []
    for kind in (bt.feeds.PandasData, BulkData):
        cerebro = cerebro_of(kind, ragged(4), runonce=runonce, stdstats=False)
        cerebro.broker = SimulatedBroker(cash=100_000, costs=COSTS, fill=fill)
        cerebro.addstrategy(Momentum, lookback=6, smoothing=3, top=3)
        cerebro.addsizer(TradeCostSizer, delta=0.2, gamma=0.1)
        cerebro.addanalyzer(TradeCostAnalyzer)
        [strategy] = cerebro.run()
        results.append((fills(strategy), strategy.analyzers[0].result.daily.to_dict()))
    assert len(results[0][0]) > 20
    assert results[0] == results[1]
