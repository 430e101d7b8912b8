"""A subclass of `Costs` is planned with only where it charges what its fields say."""

import pytest

from tradecost import InputError
from tradecost.optim import Costs, Portfolio, order_fault, rebalance, select_lots

ACCOUNT = Portfolio({"A": 600, "B": 400}, {"A": 100.0, "B": 100.0}, cash=0)
WEIGHTS = {"A": 0.3, "B": 0.7}


class StampDuty(Costs):
    def fee(self, shares, price):
        return super().fee(shares, price) + 0.005 * max(shares, 0) * price


class DearB(Costs):
    def of(self, symbol):
        return Costs(50) if symbol == "B" else Costs(self.per_order)


class InCents(Costs):
    def fee(self, shares, price):
        return round(super().fee(shares, price), 2)


@pytest.mark.parametrize(
    ("costs", "method"),
    [
        (StampDuty(5), "StampDuty.fee"),
        (Costs(5, by_symbol={"B": StampDuty(5)}), "StampDuty.fee"),
        (DearB(5), "DearB.of"),
    ],
)
def test_fees_that_the_fields_do_not_state_are_refused_by_name(costs, method):
    with pytest.raises(InputError, match=method):
        rebalance(ACCOUNT, WEIGHTS, costs)
    with pytest.raises(InputError, match=method):
        select_lots(ACCOUNT, {"A": 0.01, "B": 0.02}, costs)


def test_a_fee_that_differs_only_for_the_planned_size_is_refused():
    bought = rebalance(ACCOUNT, WEIGHTS, Costs(5)).orders["B"]

    class Odd(Costs):
        def fee(self, shares, price):
            return super().fee(shares, price) + 50 * (shares == bought)

    with pytest.raises(InputError, match=r"Odd\.fee charges 55"):
        rebalance(ACCOUNT, WEIGHTS, Odd(5))


def test_a_subclass_that_only_rounds_is_planned_with():
    assert rebalance(ACCOUNT, WEIGHTS, InCents(5, 0.00123)) == rebalance(ACCOUNT, WEIGHTS, Costs(5, 0.00123))


def test_orders_of_ones_own_may_have_fees_of_ones_own():
    assert order_fault(ACCOUNT, {"A": -10}, StampDuty(5), fractional=False, constraints=()) is None
