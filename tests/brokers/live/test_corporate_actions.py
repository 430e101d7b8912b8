"""Splits and other corporate actions, which a paper account may apply on time, late or never."""

import pytest

from tests.direct_connection import Loss
from tradecost.runs import paper_accept

EVEN = dict.fromkeys("ABCD", 0.25)
ACTIONS = {
    "split": lambda alpaca, **how: alpaca.split("A", 4, **how),
    "three for two": lambda alpaca, **how: alpaca.split("A", 1.5, **how),
    "reverse split": lambda alpaca, **how: alpaca.split("A", 0.1, **how),
    "stock dividend": lambda alpaca, **how: alpaca.stock_dividend("A", 0.1, **how),
    "spin-off": lambda alpaca, **how: alpaca.spin_off("A", "NEW", 0.5, 10.0, **how),
    "unit split": lambda alpaca, **how: alpaca.unit_split("A", "NEW", 1, "WARRANT", 0.5, **how),
    "rename": lambda alpaca, **how: alpaca.rename("A", "NEW", **how),
}


@pytest.fixture(params=[None, 100_000], ids=["plain", "sleeve"])
def invested(make_paper, request):
    paper = make_paper(weights=EVEN, held={}, cash=100_000, days=25)
    paper.settings = paper.settings.replace(capital=request.param, delta=0.05)
    paper.run()
    paper.next_day()
    return paper


def traded(run):
    return {order.symbol for order in run.orders}


@pytest.mark.parametrize("kind", ACTIONS)
def test_a_position_is_frozen_until_alpaca_applies_the_action(invested, kind):
    action = ACTIONS[kind](invested.alpaca, applied=False)
    for days in (0, 1, 8):
        for _ in range(days):
            invested.next_day()
        run = invested.run()
        assert (run.status, run.value) == ("held", pytest.approx(100_000))
        assert "`tradecost paper accept A --name target`" in run.frozen["A"]
    action.apply()
    run = invested.run()
    assert (run.frozen, run.other_holdings) == ({}, {})
    assert run.cash == pytest.approx(invested.account.cash)


@pytest.mark.parametrize("kind", ACTIONS)
def test_an_applied_action_is_booked_and_only_its_offspring_is_sold(invested, kind):
    ACTIONS[kind](invested.alpaca)
    run = invested.run(delta=0.2)
    assert (run.frozen, run.other_holdings) == ({}, {})
    assert traded(run) == {"spin-off": {"NEW"}, "unit split": {"WARRANT"}}.get(kind, set())
    assert (run.value, run.cash) == pytest.approx((100_000, invested.account.cash))


def test_an_accepted_position_is_traded_as_it_stands(invested):
    invested.alpaca.split("A", 4, applied=False)
    invested.run()
    held = invested.account.positions["A"]
    assert paper_accept(invested.settings, invested.connection) == {"A": held}
    run = invested.run()
    assert (run.frozen, invested.account.positions["A"] > 2 * held) == ({}, True)


@pytest.mark.parametrize("kind", ["three for two", "spin-off", "rename"])
def test_an_action_that_is_applied_after_it_was_accepted_is_still_booked(invested, kind):
    action = ACTIONS[kind](invested.alpaca, applied=False)
    invested.run()
    paper_accept(invested.settings, invested.connection)
    invested.target({"A": 0.1, "B": 0.3, "C": 0.3, "D": 0.3})
    invested.run()
    invested.next_day()
    action.apply()
    run = invested.run()
    assert (run.frozen, run.other_holdings) == ({}, {})
    assert (run.cash, run.value) == pytest.approx((invested.account.cash, invested.account.equity))


def test_an_accepted_sale_by_hand_outlasts_an_action_that_is_applied_later(invested):
    action = invested.alpaca.split("A", 2, applied=False)
    invested.alpaca.trade("A", -100)
    paper_accept(invested.settings, invested.connection)
    invested.next_day()
    action.apply()
    run = invested.run()
    assert (run.frozen, run.value) == ({}, pytest.approx(invested.account.equity))


def test_shares_that_a_rename_left_behind_do_not_freeze_the_successor(invested):
    invested.alpaca.rename("A", "NEW", applied=False)
    paper_accept(invested.settings, invested.connection)
    invested.target({"A": 0.4, "B": 0.1, "C": 0.1, "D": 0.1})
    assert "NEW" in traded(invested.run())
    invested.next_day()
    run = invested.run()
    assert (run.orders, list(run.frozen), run.value) == ([], ["A"], pytest.approx(100_000))


@pytest.mark.parametrize("days_late", [0, 2])
def test_cash_for_a_fraction_is_booked_only_once_it_is_paid(make_paper, days_late):
    paper = make_paper(weights=EVEN, held={}, cash=20_000)
    cash = paper.run(capital=10_000).cash
    paper.next_day()
    action = paper.alpaca.stock_dividend("A", 0.02, applied=False)  # Comes to less than one share.
    for _ in range(days_late):
        assert paper.run(capital=10_000).cash == pytest.approx(cash)
        paper.alpaca.deposit(1000)
        paper.run(capital=10_000)
        paper.next_day()
    before = paper.account.cash
    action.apply()
    assert paper.run(capital=10_000).cash - cash == pytest.approx(paper.account.cash - before)
    assert paper.account.cash > before


def test_an_accepted_split_is_not_booked_along_with_the_next(invested):
    invested.alpaca.split("A", 2, applied=False)
    paper_accept(invested.settings, invested.connection)
    invested.next_day()
    invested.alpaca.split("A", 2)
    run = invested.run()
    assert (run.frozen, run.value) == ({}, pytest.approx(invested.account.equity))


def test_a_renamed_symbol_is_traded_under_its_new_name_with_its_own_terms(invested):
    invested.alpaca.rename("A", "NEW")
    assert invested.run().notices == ["A is now NEW, which is traded in its place."]
    held = invested.account.positions["NEW"]
    invested.target({"A": 0.55, "B": 0.15, "C": 0.15, "D": 0.15})
    for _ in range(7):
        invested.next_day()
    run = invested.run(lots={"A": 10})
    assert (run.notices, run.weights["NEW"]) == ([], 0.55)
    assert 0 == (invested.account.positions["NEW"] - held) % 10 < invested.account.positions["NEW"] - held
    invested.target({"NEW": 0.55, "B": 0.15, "C": 0.15, "D": 0.15})
    assert invested.run().status == "held"


def test_the_cash_of_a_merger_goes_to_whoever_held_the_shares(invested):
    invested.alpaca.delist("A", cash=101.3)
    run = invested.run()
    assert (run.status, list(run.frozen)) == ("held", ["A"])
    assert (run.value, run.cash) == pytest.approx((100_000, invested.account.cash))


def test_a_dead_holding_that_is_no_longer_wanted_can_be_written_off(invested):
    invested.alpaca.delist("A")
    invested.target(dict.fromkeys("BCD", 1 / 3))
    assert "accept A --name target` writes it off" in invested.run().frozen["A"]
    assert paper_accept(invested.settings, invested.connection, ["a"]) == {"A": 0}
    run = invested.run()
    assert (run.frozen, list(run.other_holdings)) == ({}, ["A"])


@pytest.mark.parametrize("ratio", [3, 0.2])
@pytest.mark.parametrize("is_accepted", [False, True])
def test_a_split_that_is_listed_late_is_booked_once(invested, ratio, is_accepted):
    action = invested.alpaca.split("A", ratio, listed=False)
    assert invested.run().orders == []
    if is_accepted:
        paper_accept(invested.settings, invested.connection)
    invested.next_day()
    action.list()
    assert invested.run().frozen == {}
    invested.target(dict.fromkeys("BCD", 1 / 3))
    invested.run()
    assert "A" not in invested.account.positions


def test_trades_on_either_side_of_a_split_do_not_hide_it(make_paper):
    paper = make_paper(weights=EVEN, held={}, cash=100_000)
    paper.run()
    paper.alpaca.sleep(60)
    for symbol in "AB":
        paper.alpaca.trade(symbol, -100)
    paper.next_day()
    paper.alpaca.split("A", 2)
    paper.alpaca.split("B", 2, applied=False)
    paper.alpaca.trade("A", -7)
    paper.alpaca.trade("B", paper.account.positions["B"])
    assert list(paper.run().frozen) == ["B"]


@pytest.mark.parametrize("applied", [False, True])
def test_a_jump_is_frozen_while_alpaca_lists_no_actions(invested, applied):
    invested.alpaca.split("A", 2, applied=applied)
    invested.connection.inject(Loss.REQUEST, "corporate_actions", times=999)
    invested.account.positions["X"] = 1
    for _ in range(2):
        run = invested.run()
        assert (run.orders, list(run.frozen)) == ([], ["A"])
        assert applied or "moved -50%" in run.frozen["A"]
        assert run.value == pytest.approx(100_000)
        invested.next_day()


def test_a_rename_that_is_listed_late_sells_nothing(invested):
    rename = invested.alpaca.rename("A", "NEW")
    rename.listed = False
    for _ in range(2):
        run = invested.run()
        assert (run.orders, list(run.frozen), run.value) == ([], ["A"], pytest.approx(100_000))
        invested.next_day()
    rename.list()
    run = invested.run()
    assert (run.orders, run.frozen, run.other_holdings) == ([], {}, {})


def test_a_new_journal_cannot_vouch_for_a_recent_split(make_paper):
    paper = make_paper(held={"A": 500, "B": 100})
    paper.conditions.splits.add("B")
    assert "too new to tell" in paper.run().frozen["B"]
    assert "B" not in dict(paper.orders)
