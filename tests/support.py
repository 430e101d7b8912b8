"""Small markets, and Cerebros made of Backtrader's own parts."""

from pathlib import Path

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

from tradecost.optim import Costs
from tradecost.reports import TradeCostAnalyzer
from tradecost.sizers import TradeCostSizer
from tradecost.strategies import FixedWeights

ROOT = Path(__file__).parents[1]
COSTS = Costs(5, 0.0025)
HALVES = {"A": 0.5, "B": 0.5}


def shared(name):
    """A reference file that is not part of the project."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"{name} is not here")
    return path


def frame(start="2020-01-06", **columns):
    """Closes on consecutive weekdays. None is a missing bar."""
    table = pd.DataFrame(columns, dtype=float)
    return table.set_axis(pd.bdate_range(start, periods=len(table), name="Date"))


def random_walk(seed, bars=200, symbols="ABCD", volatility=0.02):
    steps = np.random.default_rng(seed).normal(0, volatility, (len(symbols), bars))
    return frame(**dict(zip(symbols, np.round(50 * np.exp(steps.cumsum(axis=1)), 2), strict=True)))


def cerebro_for(close, opens=None, *, broker=None, cash=10_000, keep_nan=False, **options):
    cerebro = bt.Cerebro(stdstats=False, **options)
    for symbol in close:
        first = close[symbol] if opens is None else opens[symbol]
        bars = pd.DataFrame({"open": first, "close": close[symbol]})
        bars = bars.assign(high=bars.max(axis=1), low=bars.min(axis=1), volume=100.0)
        bars = bars if keep_nan else bars.dropna(subset="close")
        cerebro.adddata(bt.feeds.PandasData(dataname=bars), name=symbol)
    if broker is not None:
        cerebro.broker = broker
    cerebro.broker.setcash(cash)
    cerebro.addanalyzer(TradeCostAnalyzer)
    return cerebro


def run(cerebro, strategy=HALVES, sizer=TradeCostSizer, **sizer_params):
    """Run a strategy class, or fixed weights, and return the strategy."""
    if isinstance(strategy, dict):
        cerebro.addstrategy(FixedWeights, weights=strategy)
    else:
        cerebro.addstrategy(strategy)
    cerebro.addsizer(sizer, **sizer_params)
    return cerebro.run()[0]


def fills(strategy):
    return [(str(f.date), f.symbol, f.shares, f.price) for f in strategy.analyzers[0].result.ledger.fills]


def reasons(strategy):
    return [decision.reason for decision in strategy.sizer.decisions]
