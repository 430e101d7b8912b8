"""Several configurations on one account, with and without sleeves."""

import backtrader as bt
import pytest

from tests.direct_connection import DirectConnection
from tests.paper_account import PRICES, crash_after
from tests.support import COSTS, frame
from tradecost import BrokerError, InputError
from tradecost.brokers import AlpacaBroker
from tradecost.runs import Settings, paper_accept, paper_run
from tradecost.runs.paper.names import name_of
from tradecost.sizers import TradeCostSizer
from tradecost.strategies import FixedWeights
from tradecost.testing.simulator import Simulator

FIRST, SECOND = {"A": 0.5, "B": 0.5}, {"C": 0.5, "D": 0.5}


@pytest.fixture
def empty(make_paper):
    return make_paper(weights=FIRST, held={}, cash=100_000)


def worth(paper, symbols):
    return sum(paper.account.positions.get(symbol, 0) * PRICES[symbol] for symbol in symbols)


def test_the_default_name(tmp_path):
    (config := tmp_path / "growth.toml").write_text('target = "mix.csv"')
    given = [
        Settings.load(config, name="own"),
        Settings.load(config).replace(delta=0.2),
        Settings(target="mix.csv"),
        Settings(strategy="rules.py:Trend"),
        Settings(strategy=FixedWeights),
        Settings(),
    ]
    assert [name_of(each).text for each in given] == [
        "own",
        "growth",
        "mix",
        "Trend",
        "FixedWeights",
        "momentum",
    ]
    assert Settings.load(config) == Settings(target=tmp_path / "mix.csv")


def test_a_dropped_symbol_is_sold_as_far_as_it_was_bought(empty):
    empty.account.positions.update(B=100, X=7)
    empty.run()
    empty.target({"A": 1})
    run = empty.run()
    assert run.other_holdings == {"B": 100, "X": 7}
    assert (empty.account.positions["B"], empty.account.cash < 3000) == (100, True)
    [notice] = run.notices
    assert "100 shares stay" in notice
    assert "paper accept B --name target" in notice
    run = empty.run()
    assert (run.status, run.notices) == ("held", [])
    paper_accept(empty.settings, empty.connection, "B")
    assert ("B", -100) in [(order.symbol, order.shares) for order in empty.run().orders]


def test_a_dropped_short_position_is_covered_whole(make_paper):
    paper = make_paper(weights={"A": 0.8, "B": -0.3, "C": 0.4}, held={}, cash=100_000)
    paper.settings = paper.settings.replace(constraints={"shorts": {"gross": 1.6}})
    paper.run()
    paper.target({"A": 0.6, "C": 0.4})
    paper.run()
    assert ("B" in paper.account.positions, paper.account.least_cash >= 0) == (False, True)


def test_the_proceeds_of_a_dropped_symbol_do_not_wait_for_the_calendar(empty):
    empty.run(trigger="monthly")
    empty.next_day()
    empty.target({"A": 0.5, "X": 0.5})
    assert [(order.symbol, order.shares > 0) for order in empty.run(trigger="monthly").orders][:2] == [
        ("B", False),
        ("X", True),
    ]
    assert empty.account.cash < 4000


def test_a_due_calendar_trades_though_a_dropped_symbol_may_not_be_sold(make_paper):
    paper = make_paper(weights={"A": 0.68, "B": 0.02, "C": 0.3}, held={}, cash=100_000, days=30)
    paper.run(trigger="weekly", gamma=0.005)
    for _ in range(5):
        paper.next_day()
    paper.target({"A": 0.3, "C": 0.7})
    run = paper.run(trigger="weekly", constraints={"min_order_value": 5000})
    assert ([order.symbol for order in run.orders], list(run.frozen)) == (["A", "C"], ["B"])


def test_a_small_dropped_symbol_is_sold_without_a_trigger(make_paper):
    paper = make_paper(weights={"A": 0.95, "B": 0.05}, held={}, cash=100_000)
    paper.run()
    paper.target({"A": 1})
    assert [order.symbol for order in paper.run().orders] == ["B"]


def test_shares_that_were_sold_by_hand_and_bought_back_are_the_owners(empty):
    empty.run()
    empty.alpaca.trade("B", -empty.account.positions["B"])
    empty.run(delta=0.9)
    empty.alpaca.trade("B", 10)
    empty.target({"A": 1})
    empty.run()
    assert empty.account.positions["B"] == 10


@pytest.mark.parametrize(("limit", "is_sold"), [({"max_orders": 5}, True), ({"buy_only": True}, False)])
def test_a_dropped_symbol_is_sold_only_within_the_constraints(empty, limit, is_sold):
    empty.run()
    empty.target({"A": 1})
    run = empty.run(constraints=limit)
    assert ("B" not in empty.account.positions, "B" not in run.frozen) == (is_sold, is_sold)
    assert empty.account.least_cash >= 0


@pytest.mark.parametrize("options", [{}, {"sell_others": True}])
def test_another_name_never_sells_them(empty, caplog, options):
    empty.run()
    held = dict(empty.account.positions)
    empty.alpaca.deposit(10_000)
    run = empty.run(target=empty.target(SECOND, "second"), **options)
    assert (run.other_holdings, worth(empty, "CD") > 10_000) == (held, True)
    assert "The name target has holdings in this account too" in caplog.text


@pytest.mark.parametrize(("name", "is_sold"), [(None, True), ("chosen", False)])
def test_only_a_default_name_trades_on_what_another_default_name_bought(empty, name, is_sold):
    empty.run()
    held = empty.account.positions["A"]
    empty.run(target=empty.target({"A": 0.1, "B": 0.9}, "renamed"), name=name)
    assert (empty.account.positions["A"] < held) == is_sold


def test_two_files_with_one_stem_do_not_sell_each_others_holdings(empty, caplog):
    empty.run()
    (empty.folder / "other").mkdir()
    empty.run(target=empty.target(SECOND, "other/target"))
    empty.run()
    assert all(shares > 0 for _, shares in empty.orders)
    assert "Give each a --name" in caplog.text


def test_two_programs_with_one_strategy_do_not_either(empty):
    for weights in (FIRST, SECOND):
        cerebro = bt.Cerebro()
        cerebro.addstrategy(FixedWeights, weights=weights)
        cerebro.addsizer(TradeCostSizer)
        assert AlpacaBroker(weights, connection=empty.connection).run(cerebro).name == "FixedWeights"
    assert all(shares > 0 for _, shares in empty.orders)


def test_each_name_has_its_own_calendar(empty):
    second = {"target": empty.target(SECOND, "second"), "capital": 30_000}
    runs = [empty.run(trigger="monthly", **options) for options in ({"capital": 50_000}, second) * 2]
    assert [run.status for run in runs] == ["traded", "traded", "held", "held"]


def test_sleeves_spend_their_own_cash_and_a_plain_name_the_rest(empty):
    first = empty.run(capital=50_000)
    second = empty.run(target=empty.target(SECOND, "second"), capital=30_000)
    rest = empty.run(target=empty.target({"X": 0.9, "A": 0.1}, "rest"))
    assert [run.value for run in (first, second, rest)] == pytest.approx([50_000, 30_000, 20_000])
    assert [worth(empty, symbols) for symbols in ("AB", "CD", "X")] == pytest.approx(
        [50_000, 30_000, 18_000], rel=0.04
    )
    assert first.cash + second.cash + rest.cash == pytest.approx(empty.account.cash)
    assert rest.frozen == {"A": "A belongs to the sleeve target"}
    assert empty.run().value == pytest.approx(50_000)  # It stays a sleeve without the option.


def test_a_sleeve_pays_the_fees_that_the_account_was_charged(tmp_path):
    (target := tmp_path / "target.csv").write_text("symbol,weight\nA,1\n")
    alpaca = Simulator(frame(A=[100.0]), costs=COSTS)
    runs = [paper_run(Settings(target=target, capital=10_000), DirectConnection(alpaca)) for _ in range(2)]
    assert runs[1].cash == pytest.approx(alpaca.account.cash - 90_000)
    assert 10_000 - runs[1].value == pytest.approx(runs[0].orders[0].fee)


@pytest.mark.parametrize(
    ("weights", "capital", "message"),
    [({"B": 0.5, "C": 0.5}, 1000, "overlap with target in B"), (SECOND, 40_001, "exceeds the cash")],
)
@pytest.mark.parametrize("dry_run", [False, True])
def test_a_sleeve_that_does_not_fit_is_refused_and_claims_nothing(empty, weights, capital, message, dry_run):
    empty.run(capital=60_000)
    sent = empty.orders
    with pytest.raises(InputError, match=message):
        empty.run(target=empty.target(weights, "second"), capital=capital, dry_run=dry_run)
    assert empty.orders == sent
    assert empty.run(target=empty.target(SECOND, "third"), capital=40_000).status == "traded"


def test_a_new_capital_moves_cash_and_a_name_keeps_its_holdings_in_a_new_sleeve(empty):
    empty.run()
    empty.alpaca.deposit(50_000)
    with pytest.raises(InputError, match=r"need a capital of at least 9\d,"):
        empty.run(capital=50_000)
    assert [empty.run(capital=capital).value for capital in (101_000, 130_000)] == pytest.approx(
        [101_000, 130_000]
    )
    assert worth(empty, "AB") > 125_000
    with pytest.raises(InputError, match="need a capital of at least"):
        empty.run(capital=101_000)


@pytest.mark.parametrize("shares", [-100, 20])
def test_a_trade_by_hand_freezes_a_sleeves_symbol_until_it_is_accepted(make_paper, shares):
    paper = make_paper(weights=dict.fromkeys("ABC", 1 / 3), held={"A": 5}, cash=100_000)
    paper.run(capital=50_000)
    paper.alpaca.sleep(60)
    paper.alpaca.trade("A", shares)
    run = paper.run()
    assert (run.orders, "accept A" in run.frozen["A"]) == ([], True)
    assert paper_accept(paper.settings, paper.connection) == {"A": paper.account.positions["A"] - 5}
    run = paper.run()
    assert (run.frozen, run.other_holdings, run.value) == ({}, {"A": 5}, pytest.approx(50_000))


def test_a_sleeve_cannot_spend_what_was_withdrawn(empty):
    empty.run(capital=100_000, delta=1)
    empty.alpaca.deposit(-40_000)
    assert "40,000.00 less cash" in empty.run().notices[0]
    assert empty.account.least_cash >= 0
    paper_accept(empty.settings, empty.connection)
    run = empty.run()
    assert (run.notices, run.value) == ([], pytest.approx(60_000))


@pytest.mark.parametrize("spender", ["a stuck buy", "the owner"])
def test_a_sleeve_does_not_sell_to_pay_for_anothers_buy(empty, spender):
    second = {"target": empty.target(SECOND, "second"), "capital": 50_000}
    empty.run(**second)
    if spender == "the owner":
        empty.run(capital=50_000)
        empty.alpaca.trade("X", 150)
    else:
        empty.conditions.halted.add("A")
        empty.conditions.slow_cancel = 9999
        with pytest.raises(BrokerError, match="could not be cancelled"):
            empty.run(capital=50_000)
    assert (empty.run(**second).orders, empty.account.least_cash >= 0) == ([], True)


def test_another_names_interrupted_plan_is_ended_and_made_again_by_its_owner(empty, monkeypatch):
    second = {"target": empty.target(SECOND, "second"), "capital": 50_000}
    empty.run(**second, delta=1)
    crash_after(empty, monkeypatch, 1, capital=50_000)
    assert {order.symbol for order in empty.run(**second).orders} == {"C", "D"}
    empty.run(delta=0.9)
    assert [worth(empty, symbol) for symbol in "ABCD"] == pytest.approx([25_000] * 4, rel=0.07)
    assert len(empty.orders) == 4


def test_rounded_fill_prices_do_not_keep_a_second_sleeve_from_the_rest_of_the_cash(empty):
    empty.alpaca.set_price("A", 0.7500000004)
    empty.run(capital=60_000)
    assert empty.run(target=empty.target(SECOND, "second"), capital=40_000).status == "traded"
