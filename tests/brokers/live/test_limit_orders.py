"""Buys are limit orders that the cash covers."""

from contextlib import suppress

import pytest

from tests.paper_account import PRICES
from tradecost.brokers import IncompleteRunError
from tradecost.brokers.alpaca import ALPACA_RULES
from tradecost.brokers.live import OrderRejectedError


def buys(paper):
    return [request for request in paper.connection.submitted if request.shares > 0]


@pytest.mark.parametrize(
    ("price", "room", "limit"),
    [
        (101.3, 0.02, 103.32),
        (101.3, 0, 101.3),
        (10.001, 0, 10.01),
        (0.51234, 0.02, 0.5225),
        (0.995, 0.02, 1.01),
    ],
)
def test_a_limit_is_on_a_tick_and_never_under_the_price(price, room, limit):
    assert ALPACA_RULES.limit_price(price, room) == limit


def test_a_price_that_jumps_before_the_fill_is_planned_again(paper):
    risen = PRICES | {"C": PRICES["C"] * 1.06, "D": PRICES["D"] * 1.06}
    paper.connection.inject(None, skip=2, then=lambda: [paper.alpaca.set_price(s, risen[s]) for s in "CD"])
    assert paper.run().status == "traded"
    assert all(request.limit for request in buys(paper))
    assert "canceled" in {order.status for order in paper.account.orders.values()}
    paper.assert_rebalanced(risen)


def test_a_last_buy_that_had_too_little_room_is_bid_again_in_the_same_run(paper):
    paper.conditions.slippage = 0.015
    assert paper.run().status == "traded"
    assert [request.symbol for request in buys(paper)] == ["C", "D", "D"]
    paper.assert_rebalanced()


@pytest.mark.parametrize(("slippage", "is_bought"), [(0.015, True), (0.06, False)])
def test_no_fill_overdraws_the_account(make_paper, slippage, is_bought):
    paper = make_paper(weights={"C": 1}, held={}, cash=10_000)
    paper.conditions.slippage = slippage
    for _ in range(5):
        with suppress(IncompleteRunError):
            paper.run()
    assert (paper.account.least_cash >= 0, paper.account.cash < 300) == (True, is_bought)
    assert len(buys(paper)) == (1 if is_bought else 3)


@pytest.mark.parametrize("takes_amounts", [True, False])
def test_a_refused_fractional_limit_falls_back_to_a_form_that_cannot_overdraw(paper, takes_amounts):
    def without_amounts(order):
        if order.notional or (order.day_limit and order.shares % 1):
            raise OrderRejectedError("no")
        return place(order)

    place, paper.conditions.fractional_limits = paper.account.place, False
    if not takes_amounts:
        paper.account.place = without_amounts
    assert paper.run(fractional=True).status == "traded"
    assert (paper.account.positions["C"] % 1 > 0) == takes_amounts
    assert paper.run(fractional=True).status == "held"
    paper.assert_rebalanced()
