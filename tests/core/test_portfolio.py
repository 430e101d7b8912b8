import pytest

from tradecost.core import Future, Portfolio
from tradecost.errors import InputError

ACCOUNT = Portfolio(
    {"A": 10, "ES": 1},
    {"A": 100, "BRK.B": 50, "ES": 400},
    5_000,
    futures={"ES": Future(multiplier=50, margin=0.1)},
)


def test_planned_orders_change_the_value_only_by_their_fees():
    after = ACCOUNT.after({"A": -15, "brk-b": 4, "ES": -3}, fees=7)
    assert after.shares == {"A": -5, "BRK.B": 4, "ES": -2}
    assert (after.cash, after.value) == (5_000 + 1_500 - 200 - 2_000 - 7, ACCOUNT.value - 7)


def test_fills_gain_or_lose_against_the_portfolios_prices():
    after = ACCOUNT.after([("A", 2, 101), ("A", 3, 102), ("ES", -1, 401), ("UNFILLED", 0, 0)])
    assert after.shares == {"A": 15, "ES": 0}
    assert after.value == ACCOUNT.value - 2 - 6 + 50


def test_an_account_that_is_paid_out_is_worth_exactly_nothing():
    assert Portfolio({"A": 3}, {"A": 0.1}, -0.2).after({"A": -3}, fees=0.1).value == 0


def test_an_order_needs_a_price():
    with pytest.raises(InputError, match="X is traded but has no price"):
        ACCOUNT.after({"X": 1})
