"""An undisturbed paper run: what it trades, what a strategy sees, and the guards that stop it."""

import backtrader as bt
import pytest

from tests.direct_connection import DirectConnection
from tests.paper_account import PRICES, TODAY, WEIGHTS
from tests.support import COSTS, random_walk
from tradecost import BrokerError, InputError, PlanError
from tradecost.brokers import AlpacaBroker
from tradecost.runs import Settings, backtest, paper_run
from tradecost.sizers import TradeCostSizer
from tradecost.strategies import WeightStrategy
from tradecost.testing import AlpacaSimulator


class NeverOnFriday(TradeCostSizer):
    def should_rebalance(self, snapshot):
        return snapshot.date.weekday() != 4 and super().should_rebalance(snapshot)


@pytest.mark.parametrize(
    "options",
    [{}, {"sizer": NeverOnFriday, "trigger": "monthly | drift", "top_up": True, "capital": 25_000}],
    ids=["stock", "subclass in a sleeve"],
)
@pytest.mark.parametrize("sessions", [15, pytest.param(250, marks=pytest.mark.slow)])
def test_daily_runs_give_the_backtests_orders(options, sessions):
    close = random_walk(11, bars=275)[: 25 + sessions]
    windows = {"lookback": 15, "top": 2, "smoothing": 5}
    settings = Settings(param=windows, symbols="A,B,C,D", history=22, cash_buffer=0.01, **options)
    expected = backtest(settings.replace(fill="close", start=close.index[25].date()), close).ledger.fills
    with AlpacaSimulator(close, cash=25_000 + options.get("capital", 0), costs=COSTS) as alpaca:
        for count, day in enumerate(close.index[25:]):
            alpaca.set_time(f"{day.date()} 15:45")
            # The first runs go over HTTP, to check that both venues continue the same account and journal.
            paper_run(settings, alpaca.connection if count < sessions // 40 else DirectConnection(alpaca))
    sent = [
        (order.submitted.date(), order.symbol, order.filled, order.price)
        for order in alpaca.account.orders.values()
    ]
    assert sent == [(fill.date, fill.symbol, fill.shares, fill.price) for fill in expected]
    assert len(sent) > 0.32 * sessions


def test_a_second_run_sends_nothing(paper, usual_orders):
    assert [paper.run().status, paper.run().status] == ["traded", "held"]
    assert paper.orders == usual_orders
    paper.assert_rebalanced()


def test_a_dry_run_sends_and_stores_nothing(paper, usual_orders):
    assert [(order.symbol, order.shares) for order in paper.run(dry_run=True).orders] == usual_orders
    assert not {method for method, _ in paper.connection.calls} & {"submit", "cancel"}
    assert not paper.settings.state.exists()


@pytest.mark.parametrize("time", ["08:00", "15:59:30", "17:00"])
def test_a_closed_market_gets_nothing(paper, time):
    paper.alpaca.set_time(f"{TODAY} {time}")
    assert f"2021-03-1{int(time > '09')} at 09:30 EST" in paper.run().message
    assert paper.run(dry_run=True).orders
    assert paper.orders == []


def test_other_holdings_are_left_alone_unless_asked(paper, usual_orders):
    paper.account.positions["X"] = 5000.5
    assert paper.run().other_holdings == {"X": 5000.5}
    assert paper.orders == usual_orders
    assert paper.run(sell_others=True).other_holdings == {}
    assert paper.orders[4] == ("X", -5000.5)
    paper.assert_rebalanced()


def test_both_spellings_are_one_symbol(make_paper):
    paper = make_paper({"BRK.B": 250.0}, {"BRK-B": 0.5}, held={"BRK.B": 100}, cash=0)
    assert paper.run(gamma=0, per_order=0, rate=0).other_holdings == {}
    assert paper.orders == [("BRK.B", -50)]


def test_fractions_follow_each_assets_rules(paper):
    paper.conditions.indivisible = {"A", "C"}
    paper.run(fractional=True, gamma=0.005)
    assert {symbol for symbol, shares in paper.orders if shares % 1} == {"B", "D"}
    paper.assert_rebalanced()


def test_a_buy_under_a_dollar_is_left_out(make_paper):
    paper = make_paper(weights={"A": 0.999, "B": 0.001}, held={})
    assert paper.run(fractional=True, gamma=0, per_order=0, cash_buffer=0).status == "traded"
    assert [symbol for symbol, _ in paper.orders] == ["A"]


def own_run(paper, strategy, **options):
    cerebro = bt.Cerebro()
    cerebro.addstrategy(strategy)
    cerebro.addsizer(TradeCostSizer)
    return AlpacaBroker(list(WEIGHTS), connection=paper.connection, **options).run(cerebro)


def test_a_call_that_meets_the_strategys_own_order_sends_no_second_trade(paper):
    class Own(bt.Strategy):
        def next(self):
            self.close(self.dnames.A)
            self.sizer.rebalance(WEIGHTS)

    own_run(paper, Own)
    assert paper.orders == [("A", -500)]


def test_a_users_cerebro_sees_completed_bars_and_one_fresh_price(paper, usual_orders):
    seen, heard = [], []

    class Own(bt.Strategy):
        def next(self):
            seen.append(
                (str(self.datetime.date())[5:], self.dnames.D.close[0], self.broker.getvalue([self.data]))
            )
            self.sizer.rebalance(WEIGHTS)

        def notify_order(self, order):
            heard.append((order.data._name, order.executed.size, order.getstatusname()))

    paper.alpaca.set_price("D", 61.11)
    own_run(paper, Own, history=2)
    assert seen == [("03-08", 61.1, 50_650), ("03-09", 61.1, 50_650), ("03-10", 61.11, 50_650)]
    assert heard == [(*order, "Completed") for order in paper.orders]
    assert len(heard) == 4


def test_a_strategys_own_orders_go_out_only_today(paper):
    class Buys(bt.Strategy):
        def next(self):
            self.buy("C", size=2)

        def notify_order(self, order):
            if order.status == order.Completed:
                heard.append((self.getposition(order.data).size, self.sell("C", size=1).getstatusname()))

    heard = []
    for _ in range(2):
        own_run(paper, Buys)
    assert (paper.orders, heard) == ([("C", 2)], [(2, "Rejected")])


def test_the_proceeds_of_someone_elses_short_sale_are_not_invested(make_paper):
    paper = make_paper(weights={"A": 1}, held={"X": -3000}, cash=100_000)
    paper.run()
    assert paper.account.cash > 3000 * PRICES["X"]


@pytest.mark.parametrize(
    ("order", "error", "message"),
    [
        ({"size": 501}, PlanError, "500 are held"),
        ({"size": 1, "exectype": bt.Order.Limit, "price": 1}, InputError, "only plain market orders"),
    ],
)
def test_a_strategys_own_orders_are_checked(paper, order, error, message):
    class Sells(bt.Strategy):
        def next(self):
            self.sell("A", **order)

    with pytest.raises(error, match=message):
        own_run(paper, Sells)
    assert paper.orders == []


def test_too_little_history_is_named(paper):
    class Slow(WeightStrategy):
        def __init__(self):
            bt.indicators.SMA(period=50)

    with pytest.raises(InputError, match="too little history"):
        own_run(paper, Slow)
    with pytest.raises(InputError, match="too little history"):
        paper.run(target=None, symbols="A,B")


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda paper: setattr(paper.conditions, "blocked", True), {}, "blocked"),
        (lambda paper: paper.conditions.stale.add("A"), {}, "price of A is stale"),
        (lambda paper: paper.alpaca.set_time("2021-03-30 10:00"), {}, "stale"),
        (lambda paper: None, {"max_order_value": 1000}, "over max_order_value"),
        (lambda paper: None, {"max_turnover": 0.5}, "over max_turnover"),
    ],
)
def test_a_guard_stops_the_whole_run(paper, spoil, options, message):
    spoil(paper)
    with pytest.raises((BrokerError, PlanError), match=message):
        paper.run(**options)
    assert paper.orders == []


def test_stale_bars_stop_a_run_that_needs_them(paper):
    paper.alpaca.set_time("2021-03-30 10:00")
    for symbol, price in PRICES.items():
        paper.alpaca.set_price(symbol, price)
    with pytest.raises(BrokerError, match="bars of A are stale"):
        paper.run(history=5)


def test_an_unknown_symbol_matters_only_if_it_has_a_weight_or_is_ranked(make_paper, usual_orders, caplog):
    harmless = make_paper(weights=WEIGHTS | {"NOPE": 0})
    harmless.run()
    assert harmless.orders == usual_orders
    assert "NOPE" in caplog.text
    with pytest.raises(InputError, match="NOPE"):
        make_paper(weights=WEIGHTS | {"NOPE": 0}).run(history=5)
    with pytest.raises(InputError, match="does not know the symbol NOPE"):
        make_paper(weights={"A": 0.5, "NOPE": 0.5}).run()
