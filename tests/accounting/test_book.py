import datetime as dt
from itertools import permutations

import pytest

from tradecost.accounting import Adjustment, Book, Dividend, Fill, Interest, Settlement, Split, Transfer
from tradecost.core import Costs, Future

DAY = dt.date(2020, 1, 6)


def book_after(*events, **costs):
    book = Book(Costs(**costs), {"ES": Future(multiplier=50, margin=0.1)})
    for event in (Adjustment(10_000), *events):
        book.record(event)
    return book


def fill(symbol, shares, price, fee=0):
    return Fill(date=DAY, symbol=symbol, shares=shares, price=price, fee=fee, order=1)


@pytest.mark.parametrize(("external", "cash"), [(False, 10_190), (True, 10_200)])
def test_a_round_trip_leaves_its_gain_and_no_position(external, cash):
    book = book_after(fill("A", 10, 100, 5), fill("A", -10, 120, 5), external=external)
    assert (book.cash, book.shares, book.ledger.fees) == (cash, {}, 10)


def test_a_short_future_ties_up_its_margin_and_pays_for_a_rise():
    book = book_after(fill("ES", -2, 400))
    assert book.cash == 10_000 - 2 * 400 * 5
    book.record(Settlement("ES", 410, DAY))
    assert book.cash + book.value_of("ES", -2, 410) == 10_000 - 2 * 50 * 10


def test_only_short_stocks_pay_interest():
    book = book_after(fill("A", -10, 100), fill("B", 10, 100), fill("ES", -1, 400), borrow_rate=0.036)
    interest = book.interest({"A": 200, "B": 100, "ES": 400}, days=3)
    book.record(Interest(DAY, interest))
    assert book.ledger.interest == {DAY: pytest.approx(2000 * 0.036 * 3 / 360)}


def test_taking_everything_out_leaves_exactly_nothing():
    book = book_after(Transfer(DAY, 0.1), Transfer(DAY, 0.2), Transfer(DAY, -10_000.3))
    assert (book.cash, book.ledger.cash_flows) == (0, {DAY: pytest.approx(-10_000)})


def test_a_replay_goes_by_date_and_puts_corporate_actions_before_the_days_fills():
    eve = DAY - dt.timedelta(days=1)
    events = [
        fill("A", 5, 50),
        Dividend(DAY, "A", 1.0),
        Split(DAY, "A", 2.0, None),
        Adjustment(1_000, {"A": 10}, date=eve),
    ]
    for given in permutations(events):
        book = Book(Costs(), {})
        book.replay(given)
        assert (book.shares, book.cash) == ({"A": 25}, 1_000 + 10 - 250)


def test_a_replay_keeps_the_order_of_one_days_fills():
    fills = [fill("B", 1, 10), fill("A", 1, 10), fill("B", -1, 11)]
    book = Book(Costs(), {})
    book.replay(fills)
    assert book.ledger.fills == fills
