"""A name's status and history, against the simulator's own orders and positions."""

from dataclasses import asdict

import pytest

from tests.paper_account import PRICES, crash_after
from tests.released.test_stored_files import restored
from tradecost import InputError
from tradecost.brokers import IncompleteRunError
from tradecost.runs import Settings, paper_liquidate, paper_pause, paper_report, paper_status

FIRST, SECOND = {"A": 0.5, "B": 0.5}, {"C": 0.5, "D": 0.5}


@pytest.fixture
def paper(make_paper, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paper = make_paper(weights=FIRST, held={}, cash=100_000)
    paper.conditions.slippage = 0.002
    return paper


def status(paper, **changes):
    return paper_status(paper.settings.replace(**changes), paper.connection)


def history(paper, **changes):
    return paper_report(paper.settings.replace(**changes), paper.connection)[1]


def fills(paper, symbols):
    return [order for order in paper.account.orders.values() if order.filled and order.symbol in symbols]


def slippage(orders):
    """The prices stand still, so each is the planning price."""
    return sum(abs(order.filled * (order.price - PRICES[order.symbol])) for order in orders)


def test_each_names_totals_are_those_of_its_orders(paper):
    paper.conditions.fill_parts = 3
    second = {"target": paper.target(SECOND, "second"), "capital": 30_000, "per_order": 1, "rate": 0}
    paper.run(capital=50_000, per_order=2, rate=0.001)
    paper.run(**second)
    paper.next_day()
    paper.target({"A": 0.2, "B": 0.8})
    paper.conditions.rejections["B"] = 1
    with pytest.raises(IncompleteRunError, match="rejected"):
        paper.run(per_order=2, rate=0.001)
    paper.run(per_order=2, rate=0.001)

    for name, symbols, per_order, rate, failed in (("target", "AB", 2, 0.001, 1), ("second", "CD", 1, 0, 0)):
        orders = fills(paper, symbols)
        traded = sum(abs(order.filled) * order.price for order in orders)
        expected = {"orders": len(orders), "failed_orders": failed, "traded_value": traded}
        expected |= {"fees": per_order * len(orders) + rate * traded, "slippage": slippage(orders)}
        totals = status(paper, name=name).totals
        assert asdict(totals) == pytest.approx(expected | {"orders_at_present_fees": 0})
        assert history(paper, name=name).totals == totals
    assert min(order.filled for order in fills(paper, "A")) < 0


def test_a_sleeve_shows_its_own_cash_and_shares(paper):
    paper.account.positions.update(A=7, X=3)
    paper.run(capital=50_000)
    paper.run(target=paper.target(SECOND, "second"), capital=30_000)
    paper_pause(paper.settings.replace(name="second"), paper.connection)
    own, orders = status(paper), fills(paper, "AB")
    assert (own.name, own.capital, own.paused) == ("target", 50_000, False)
    assert list(map(asdict, own.other_names)) == [{"name": "second", "capital": 30_000, "paused": True}]
    assert {held.symbol: held.shares for held in own.holdings} == {o.symbol: o.filled for o in orders}
    assert own.cash == pytest.approx(50_000 - sum(order.filled * order.price for order in orders))
    assert own.value == pytest.approx(50_000 - slippage(orders))


@pytest.mark.parametrize("capital", [None, 50_000])
@pytest.mark.parametrize(
    "weights", ["target", "journal", "strategy"], ids=lambda source: f"weights of the {source}"
)
def test_a_renamed_symbol_shows_once_before_and_after_the_next_run(paper, capital, weights):
    if weights == "strategy":
        strategy = {"strategy": "tradecost.strategies:FixedWeights", "param": {"weights": FIRST}}
        paper.settings = Settings(**strategy, symbols="A,B", history=0, state=paper.settings.state)
    asked = Settings(state=paper.settings.state) if weights == "journal" else paper.settings
    value = paper.run(capital=capital).value
    paper.next_day()
    paper.alpaca.rename("A", "NEW")
    for _ in range(3):
        shown = paper_status(asked, paper.connection)
        assert [(held.symbol, held.weight) for held in shown.holdings] == [("B", 0.5), ("NEW", 0.5)]
        assert (shown.value, shown.drift < 0.04) == (pytest.approx(value), True)
        paper.run()


@pytest.mark.parametrize("applied", [True, False])
def test_a_split_since_the_last_run_changes_neither_the_value_nor_the_journal(paper, applied):
    value = paper.run(capital=50_000).value
    paper.next_day()
    paper.alpaca.split("A", 4, applied=applied)
    stored = (journal := next(paper.settings.state.glob("*.sqlite"))).read_bytes()
    shown = status(paper)
    assert (shown.value, shown.holdings[0].shares) == pytest.approx((value, paper.account.positions["A"]))
    assert journal.read_bytes() == stored


def test_a_symbol_shows_as_frozen_until_a_run_can_trade_it(paper):
    paper.run()
    paper.next_day()
    paper.conditions.untradable.add("A")
    paper.run()
    paper.alpaca.set_time("2021-03-11 18:00")
    assert paper.run().status == "closed"
    assert list(status(paper).frozen) == ["A"]
    paper.conditions.untradable.clear()
    paper.next_day()
    paper.run()
    assert status(paper).frozen == {}


def test_capital_is_neither_a_gain_nor_a_loss(paper):
    paper.run(capital=40_000)
    paper.next_day()
    paper.run(capital=60_000)
    paper.alpaca.set_time("2021-03-11 18:00")
    paper.run(capital=90_000)
    assert history(paper).gain == pytest.approx(-slippage(fills(paper, "AB")))
    paper.next_day()
    paper.run()
    paper.next_day()
    paper_liquidate(paper.settings, paper.connection, lambda _: True)
    past = history(paper)
    assert [each.flows for each in past.sessions] == [0, 20_000, 50_000, 50_000]
    assert past.gain == pytest.approx(paper.account.cash - 100_000)
    assert past.gain < -100
    for capital in (None, 30_000):
        paper.next_day()
        paper.run(force=True, capital=capital, target=paper.target({"A": 0.1}))
    assert history(paper).gain == pytest.approx(paper.account.equity - 100_000)


def test_no_gain_is_claimed_for_cash_that_other_names_can_take(paper):
    paper.target({"A": 0.2, "B": 0.2})
    paper.run()
    assert history(paper).gain == pytest.approx(paper.account.equity - 100_000)
    paper.run(target=paper.target(SECOND, "second"), capital=30_000)
    paper.next_day()
    paper.run()
    assert history(paper).gain is None


def test_the_fills_of_a_run_that_was_killed_count(paper, monkeypatch):
    crash_after(paper, monkeypatch, 1)
    assert history(paper).sessions[0].value == 100_000
    paper.run()
    [session] = history(paper).sessions
    assert (session.totals.orders, session.totals.slippage) == (
        2,
        pytest.approx(slippage(fills(paper, "AB"))),
    )


def test_a_journal_of_format_1_is_counted_for_the_name_that_traded_its_symbols(paper):
    paper.settings.state.mkdir()
    stored = (journal := restored("journal-1-week.sql", paper.alpaca, paper.settings.state)).read_bytes()
    traded = 768 * 55.7 + 855 * 41.74 + 316 * 59.44 + 135 * 54.93 + 191 * 39.55 + 39 * 62.73
    old = history(paper, per_order=1, rate=0.001)
    assert (old.totals.orders, old.totals.orders_at_present_fees) == (6, 6)
    assert (old.totals.traded_value, old.totals.fees) == pytest.approx((traded, 6 + traded / 1000))
    assert [each.value for each in old.sessions] == pytest.approx([100_000, None, 99_601.83, None])
    assert [each.distance for each in old.sessions] == pytest.approx([None, 0.0278, 0.0254, 0.0314], abs=1e-4)
    assert journal.read_bytes() == stored

    paper.account.positions.update(A=191, B=855, C=633, D=355)
    paper.target(dict.fromkeys("ABCD", 0.25))
    paper.run(target=paper.target({"X": 1}, "second"), capital=10_000)
    assert status(paper, name="second").totals.orders == 1
    paper.run(capital=150_000)
    assert status(paper).totals.orders == 6 + len(fills(paper, "ABCD"))
    assert history(paper).gain == pytest.approx(-398.17 - slippage(fills(paper, "ABCD")))


def test_a_report_refuses_an_unknown_name_and_never_replaces_the_journal(paper):
    paper.run()
    with pytest.raises(InputError, match="tragte has not run on this account; the names are target"):
        history(paper, name="tragte")
    with pytest.raises(InputError, match="one of the inputs"):
        history(paper, report=next(paper.settings.state.glob("*.sqlite")))
