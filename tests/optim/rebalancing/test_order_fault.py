"""The check of a plan that `rebalance` may not have made."""

import random
from contextlib import suppress

import pytest

from tests.optim.rebalancing.test_real_accounts import mixed
from tradecost import InfeasibleError
from tradecost.optim import Costs, Portfolio, order_fault, rebalance
from tradecost.optim import constraints as c

ACCOUNT = Portfolio({"A": 10}, {"A": 100, "B": 50}, 1000, volumes={"A": 100, "B": 100})


class SmallB(c.Constraint):
    def slack(self, outcome):
        yield 400 - outcome.holdings["B"]


def fault(orders, *constraints):
    return order_fault(ACCOUNT, orders, Costs(5), fractional=False, constraints=constraints)


@pytest.mark.parametrize(
    "rule",
    [
        c.Frozen(["A"]),
        c.BuyOnly(),
        c.VolumeCap(0.05),
        c.MinOrderValue(300.0),
        c.MaxOrders(1),
        c.FeeBudget(9),
        SmallB(),
    ],
    ids=str,
)
def test_the_broken_constraint_is_named(rule):
    assert fault({"A": -2, "B": 10}, c.CashBuffer(0.01), rule).startswith(f"it breaks {rule}")
    assert fault({}, rule, c.CashReserve(5000)) is None


def test_only_fees_may_overdraw_the_cash():
    assert fault({"B": 20}) is None
    assert fault({"B": 21}) == "it spends 50.00 more than the account has"


def test_sizes_are_checked():
    assert fault({"A": -11}) == "it sells 11 A, but 10 are held"
    assert fault({"A": -11}, c.Shorts(max=0.5)) is None
    assert fault({"B": 0.5}) == "it trades 0.5 B, but fractional shares are off"
    assert fault({"C": 1}) == "C has no price"


@pytest.mark.slow
def test_no_plan_from_rebalance_is_refused():
    traded = 0
    for seed in range(500, 540):
        case, fractional = mixed(seed), random.Random(seed).random() < 0.5
        account, _, costs = case.arguments
        with suppress(InfeasibleError):
            plan = rebalance(*case.arguments, **case.options, fractional=fractional, top_up=seed % 4 == 0)
            rules = case.options["constraints"]
            assert (
                order_fault(account, plan.orders, costs, fractional=fractional, constraints=rules) is None
            ), case
            traded += bool(plan.orders)
    assert traded > 20
