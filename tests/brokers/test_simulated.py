import backtrader as bt
import numpy as np
import pytest

from tests.support import COSTS, cerebro_for, fills, frame, random_walk, run
from tradecost import InputError
from tradecost.brokers import CostsCommission, SimulatedBroker
from tradecost.optim import Costs
from tradecost.strategies import Momentum


def scripted(orders):
    """A strategy that places `orders[bar]`, as pairs of symbol and signed shares."""

    class Scripted(bt.Strategy):
        def start(self):
            self.ended, self.values, self.trades = [], [], []

        def notify_order(self, order):
            if not order.alive():
                self.ended.append(order.getstatusname())

        def notify_trade(self, trade):
            if trade.isclosed:
                self.trades.append(trade.pnlcomm)

        def next(self):
            self.sizer.rebalance({})
            for symbol, shares in orders.get(len(self), []):
                (self.buy if shares > 0 else self.sell)(symbol, size=shares)
            self.values.append(self.broker.getvalue())

    return Scripted


def play(close, orders, opens=None, *, broker=None, **options):
    broker = broker or SimulatedBroker(costs=COSTS)
    return run(cerebro_for(close, opens, broker=broker, **options), scripted(orders), delta=1)


def test_it_agrees_with_backtraders_own_broker_where_cash_is_ample():
    close, orders = (
        random_walk(0, bars=8),
        {1: [("A", 10), ("B", 7)], 3: [("A", -4)], 5: [("A", -6), ("B", 1)]},
    )
    stock = bt.brokers.BackBroker()
    stock.addcommissioninfo(CostsCommission(COSTS))
    ours, theirs = (play(close, orders, close * 1.01, broker=broker) for broker in (None, stock))
    assert ours.values == pytest.approx(theirs.values)
    assert ours.trades == pytest.approx(theirs.trades)
    assert fills(ours) == fills(theirs)
    assert len(ours.trades) == 1


def test_the_fixed_fee_is_charged_once_across_partial_fills():
    broker = SimulatedBroker(costs=COSTS, filler=bt.broker.fillers.FixedSize(size=4))
    play(frame(A=[100, 100, 200, 100, 100]), {1: [("A", 10)]}, broker=broker)
    assert [fill.fee for fill in broker.ledger.fills] == pytest.approx([5 + 1, 2, 0.5])
    assert broker.getcash() == pytest.approx(10_000 - 1400 - 8.5)


def test_a_fill_at_the_close_is_immediate_even_on_the_last_bar():
    broker = SimulatedBroker(costs=COSTS, fill="close")
    strategy = play(frame(A=[100, 200]), {2: [("A", 10)]}, frame(A=[1, 1]), broker=broker)
    assert fills(strategy) == [("2020-01-07", "A", 10, 200)]
    assert strategy.values[-1] == 9990


@pytest.mark.parametrize(("shares", "filled"), [(99, 90), (99.5, (10_000 - 5) / 110.275)])
def test_a_buy_shrinks_after_a_gap_up(shares, filled):
    strategy = play(frame(A=[100, 110]), {1: [("A", shares)]})
    assert strategy.getposition().size == pytest.approx(filled)
    assert (strategy.ended, strategy.broker.ledger.shrunk_orders) == (["Completed"], 1)
    assert strategy.broker.getcash() >= 0


def test_a_buy_that_shrinks_to_nothing_costs_nothing():
    strategy = play(frame(A=[9000, 11_000]), {1: [("A", 1)]})
    assert (strategy.ended, strategy.broker.getcash()) == (["Canceled"], 10_000)


def test_buys_wait_for_a_sell_that_has_no_bar():
    close = frame(A=[100, 100, None, 100], B=[100] * 4)
    strategy = play(close, {1: [("A", 99)], 2: [("B", 90), ("A", -99)]})
    assert fills(strategy)[1:] == [("2020-01-09", "A", -99, 100), ("2020-01-09", "B", 90, 100)]


def test_slippage_applies_to_a_feed_of_closes():
    broker = SimulatedBroker(costs=COSTS)
    broker.set_slippage_perc(0.01)
    strategy = play(frame(A=[100] * 3), {1: [("A", 1)], 2: [("A", -1)]}, broker=broker)
    assert [price for *_, price in fills(strategy)] == [101, 99]


def test_external_fees_stay_out_of_the_cash():
    broker = SimulatedBroker(costs=Costs(5, 0.0025, external=True))
    figures = play(frame(A=[100, 100]), {1: [("A", 100)]}, broker=broker).analyzers[0].result.figures
    assert (figures.fees, figures.external_fees, figures.final_value) == (30, 30, 10_000)


@pytest.mark.parametrize("options", [{}, {"keep_nan": True}, {"preload": False}])
def test_a_holding_is_cashed_out_when_its_prices_end_but_not_in_a_gap(options):
    close = frame(A=[100, 100, None, 120, None, None], B=[1] * 6)
    strategy = play(close, {1: [("A", 10)], 4: [("A", 1)]}, **options)
    [cash_out] = strategy.broker.ledger.cash_outs
    assert (str(cash_out.date), cash_out.shares, cash_out.price, cash_out.fee) == ("2020-01-10", -10, 120, 0)
    assert strategy.broker.getcash() == strategy.values[-1] == 10_000 + 200 - 7.5
    assert strategy.analyzers[0].result.figures.orders == 1
    assert not np.isnan(strategy.values).any()


@pytest.mark.parametrize("fractional", [False, True])
def test_the_books_balance_through_wild_gaps(fractional):
    class Quick(Momentum):
        params = (("lookback", 5), ("top", 2), ("smoothing", 2))

    close = random_walk(7, bars=80, volatility=0.04)
    opens = close * random_walk(8, bars=80).pct_change().fillna(0).add(1)
    cerebro = cerebro_for(close, opens, broker=SimulatedBroker(costs=COSTS))
    result = run(cerebro, Quick, fractional=fractional).analyzers[0].result
    book = result.fills
    held = book.groupby("symbol")["shares"].sum()
    cash = 10_000 - (book["shares"] * book["price"]).sum() - book["fee"].sum()
    assert result.figures.final_value == pytest.approx(cash + held @ close.iloc[-1][held.index])
    assert result.daily["cash"].min() >= 0
    assert result.figures.shrunk_orders > 0 == result.figures.rejected_orders


def test_it_refuses_a_second_source_of_fees():
    with pytest.raises(InputError, match="costs="):
        SimulatedBroker(costs=COSTS).setcommission(commission=0.01)
    with pytest.raises(InputError, match="fill must be"):
        SimulatedBroker(costs=COSTS, fill="open")
