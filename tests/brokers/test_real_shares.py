"""Backtests in real shares, against a ledger that knows only the fills and the events."""

import csv
import math
from fractions import Fraction

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

from tests.support import HALVES, frame, random_walk, run, shared
from tradecost.brokers import SimulatedBroker
from tradecost.data import Prices, add_feeds, read_prices
from tradecost.optim import Costs
from tradecost.optim.constraints import Shorts, VolumeCap
from tradecost.reports import TradeCostAnalyzer, notes_on, write_orders
from tradecost.runs import Settings, backtest
from tradecost.strategies import FixedWeights

FREE = Costs(0)
SPLITS = {
    (20, "A"): Fraction(3, 2),
    (45, "B"): Fraction(1, 10),
    (46, "A"): Fraction(7),
    (70, "B"): Fraction(2),
}


def with_events(traded, splits=(), dividends=(), opens=None):
    """The events are by row and symbol."""
    ratios, paid = traded * 0 + 1, traded * 0
    for table, events in ((ratios, splits), (paid, dividends)):
        for (row, symbol), amount in dict(events).items():
            table.loc[table.index[row], symbol] = float(amount)
    growth = (ratios * (traded + paid) / traded.shift()).fillna(1).cumprod()
    close = growth / growth.iloc[-1] * traded.iloc[-1]
    opens = None if opens is None else opens * close / traded
    return Prices(close, open=opens, traded=traded, splits=ratios, dividends=paid)


def eventful(seed):
    traded = random_walk(seed, 90, "AB", volatility=0.04)
    for (row, symbol), ratio in SPLITS.items():
        traded.loc[traded.index[row] :, symbol] /= float(ratio)
    traded = traded.round(2)
    dividends = {(row, symbol): 0.07 for row in (10, 33, 46, 60, 80) for symbol in "AB"}
    return with_events(traded, SPLITS, dividends, opens=(traded * 1.01).round(2))


def replayed(path, prices, cash):
    """The final value, from the file of orders."""
    with path.open() as file:
        orders, held = list(csv.DictReader(file)), dict.fromkeys(prices.symbols, 0)
    for row, day in enumerate(prices.traded.index):
        for symbol in held:
            exact = held[symbol] * SPLITS.get((row, symbol), 1)
            held[symbol] = math.trunc(exact)
            cash += float(exact) * prices.dividends.at[day, symbol]
            cash += float(exact - held[symbol]) * prices.traded.at[day, symbol]
        for order in (order for order in orders if order["date"] == f"{day:%Y-%m-%d}"):
            assert float(order["shares"]).is_integer()
            held[order["symbol"]] += int(float(order["shares"]))
            cash -= float(order["shares"]) * float(order["price"]) + float(order["fee"])
    return cash + sum(shares * prices.traded[symbol].iloc[-1] for symbol, shares in held.items())


def account(prices, cash=10_000, costs=FREE, **options):
    cerebro = bt.Cerebro(stdstats=False)
    add_feeds(cerebro, prices)
    cerebro.broker = SimulatedBroker(cash=cash, costs=costs, **options)
    cerebro.addanalyzer(TradeCostAnalyzer)
    return cerebro


def result_of(strategy):
    return strategy.analyzers[0].result


@pytest.mark.slow
@pytest.mark.parametrize("fill", ["next-open", "close"])
@pytest.mark.parametrize("weights", [HALVES, {"A": 0.9, "B": -0.3}], ids=["long", "short"])
def test_a_replay_of_the_orders_agrees_to_the_cent(tmp_path, fill, weights):
    prices, costs = eventful(1), Costs(per_share=0.005, minimum=1)
    cerebro = account(prices, 20_000, costs, fill=fill)
    result = result_of(run(cerebro, weights, delta=0.005, gamma=0.002, constraints=[Shorts(gross=1.9)]))
    write_orders(tmp_path / "orders.csv", result.ledger.fills)
    assert result.figures.final_value == pytest.approx(
        replayed(tmp_path / "orders.csv", prices, 20_000), abs=0.005
    )
    assert result.figures.total_return == pytest.approx(result.figures.final_value / 20_000 - 1)
    assert result.figures.orders > 40
    for each in result.ledger.fills:
        close = prices.traded.at[pd.Timestamp(each.date), each.symbol]
        assert each.price == (close if fill == "close" else pytest.approx(1.01 * close, abs=0.0051))
        assert each.fee == pytest.approx(max(1, 0.005 * abs(each.shares)))


@pytest.mark.parametrize(("fractional", "shares", "cash"), [(False, 151, 30), (["a"], 151.5, 0)])
def test_a_fraction_from_a_split_is_paid_at_the_close(fractional, shares, cash):
    prices = with_events(frame(A=[90, 90, 60, 60]), {(2, "A"): 1.5})
    result = result_of(run(account(prices, 9090, fill="close"), {"A": 1}, gamma=0, fractional=fractional))
    assert result.holdings.at["A", "shares"] == pytest.approx(shares)
    assert result.daily["cash"].iloc[-1] == pytest.approx(cash, abs=1e-3)
    assert result.daily["value"].tolist() == pytest.approx([9090] * 4)


@pytest.mark.parametrize(("ratio", "filled"), [(1.5, [151]), (0.1, [10]), (0.005, [])])
def test_an_order_that_is_open_across_a_split_is_adjusted(ratio, filled):
    prices = with_events(frame(A=[90, 90 / ratio]), {(1, "A"): ratio})
    fills = result_of(run(account(prices, 9090), {"A": 1}, gamma=0)).ledger.fills
    assert [(each.shares, each.price) for each in fills] == [(shares, 90 / ratio) for shares in filled]


def test_a_dividend_is_for_whoever_held_the_day_before():
    prices = with_events(frame(A=[100, 99, 97]), dividends={(1, "A"): 1, (2, "A"): 2})
    at_close, at_open = (
        result_of(run(account(prices, fill=fill), {"A": 1}, gamma=0)).figures
        for fill in ("close", "next-open")
    )
    assert (at_close.dividends, at_open.dividends, at_close.net_deposits) == (300, 200, 0)


@pytest.mark.parametrize("fill", ["next-open", "close"])
def test_backtrader_sees_no_jump_and_its_sizes_are_values(fill):
    prices, trades, seen = eventful(2), [], []

    class Watching(bt.Strategy):
        def next(self):
            if len(self) in (2, 30, 55):
                self.order_target_percent(self.data0, 0.5 + len(self) / 200)
            if len(self) in (45, 85):
                self.close(self.data0)
            worth = self.getposition(self.data0).size * self.data0.close[0]
            seen.append((self.data0.close[0], self.broker.getcash() + worth - self.broker.getvalue()))

        def notify_trade(self, trade):
            trades.extend([trade.pnl] * trade.isclosed)

    cerebro = bt.Cerebro(stdstats=False)
    add_feeds(cerebro, prices)
    cerebro.broker = SimulatedBroker(cash=10_000, costs=FREE, fill=fill)
    cerebro.addstrategy(Watching)
    cerebro.run()
    closes, errors = zip(*seen, strict=True)
    assert list(closes) == prices.close["A"].tolist()
    assert max(map(abs, errors)) < 1e-6
    assert cerebro.broker.balances()[0] == {}
    # A trade's profit counts its dividends as if they were reinvested.
    assert (len(trades), sum(trades)) == (2, pytest.approx(cerebro.broker.getvalue() - 10_000, abs=30))


def test_a_stop_still_closes_its_position_after_a_split_and_a_dividend():
    prices = with_events(frame(A=[100, 100, 49, 49, 30, 30]), {(2, "A"): 2}, {(2, "A"): 1})

    class Stopped(bt.Strategy):
        def nextstart(self):
            self.buy_bracket(size=40, exectype=bt.Order.Market, stopprice=40, limitprice=500)

    cerebro = bt.Cerebro(stdstats=False)
    add_feeds(cerebro, prices)
    cerebro.broker = SimulatedBroker(cash=10_000, costs=FREE)
    cerebro.addstrategy(Stopped)
    cerebro.run()
    bought, sold = cerebro.broker.ledger.fills
    assert (bought.price, sold.price, sold.shares) == (100, 30, -2 * bought.shares)
    assert cerebro.broker.balances()[0] == {}


def test_holding_through_each_split_shows_no_drift():
    traded = frame(A=[90, 90, 60, 60, 600], B=[70, 10, 10, 5, 5])
    prices = with_events(traded, {(2, "A"): 1.5, (4, "A"): 0.1, (1, "B"): 7, (3, "B"): 2})
    result = result_of(run(account(prices, 126_000, fill="close"), HALVES, gamma=0))
    assert (result.figures.orders, result.daily["distance"].max()) == (2, pytest.approx(0, abs=1e-9))


def test_reinvested_daily_traded_and_adjusted_prices_agree_on_real_stocks():
    prices = read_prices(shared("data/stocks8_ohlcv_alphavantage.csv.gz")).until(
        pd.Timestamp("2001-01-01").date()
    )
    weights = dict.fromkeys(prices.close.iloc[0].dropna().index, 1 / prices.close.iloc[0].count())
    terms = {"per_order": 0, "rate": 0, "fractional": True, "delta": 0, "gamma": 0, "fill": "close"}
    settings = Settings(strategy=FixedWeights, param={"weights": weights}, **terms)
    traded, adjusted = (backtest(settings.replace(adjusted=flag), prices).figures for flag in (False, True))
    assert traded.final_value == pytest.approx(adjusted.final_value, rel=1e-4)
    assert traded.dividends > 0 == adjusted.dividends


def test_cash_earns_by_calendar_days_once_there_are_weights():
    close = frame(A=[100.0] * 12)
    settings = Settings(strategy=FixedWeights, param={"weights": {}}, cash_rate=0.0365, start="2020-01-09")
    figures = backtest(settings, close).figures
    expected = 25_000 * np.prod([1 + 1e-4 * days for days in (1, 3, 1, 1, 1, 1, 3, 1)])
    assert (figures.final_value, figures.cash_interest) == pytest.approx((expected, expected - 25_000))
    assert figures.total_return == pytest.approx(expected / 25_000 - 1)


def test_the_summary_says_which_prices_were_traded():
    def notes(prices, **options):
        settings = Settings(strategy=FixedWeights, param={"weights": HALVES}, per_share=0.005, **options)
        return " ".join(notes_on(backtest(settings, prices)))

    prices = eventful(3)
    assert "at traded prices, in real shares. Dividends paid" in notes(prices)
    assert "Warning" not in notes(prices)
    assert "filled at adjusted prices" in notes(prices, adjusted=True)
    assert "Warning: per-share fees on adjusted prices" in notes(prices, adjusted=True)
    assert "but at adjusted ones for B." in notes(
        Prices(prices.close, traded=prices.traded[["A"]], splits=prices.splits[["A"]])
    )


def test_a_volume_cap_counts_real_shares():
    prices = with_events(frame(A=[100, 100, 100, 10]), {(3, "A"): 10})
    volume = pd.DataFrame({"A": 2000.0}, prices.close.index)  # 200 real shares before the split
    prices = Prices(prices.close, volume=volume, traded=prices.traded, splits=prices.splits)
    fills = result_of(run(account(prices, fill="close"), {"A": 1}, constraints=[VolumeCap(0.1)])).ledger.fills
    assert [each.shares for each in fills] == [20, 20, 20, 200]
