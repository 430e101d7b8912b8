"""Limits that need a position which no weight asks for."""

import pytest

from tests.optim.rebalancing.test_needless_orders import ROUTES
from tradecost import InfeasibleError
from tradecost.optim import Costs, Portfolio, Solver, rebalance
from tradecost.optim import constraints as c
from tradecost.optim.rebalancing import order_fault

ACCOUNT = Portfolio({"A": 100}, {"A": 100, "B": 50, "C": 20}, 0)
COSTS = Costs(0, 0.001, external=True)
GROUPS = {"A": "stocks", "B": "bonds", "C": "gold"}


class SomeB(c.Constraint):
    def slack(self, outcome):
        yield outcome.holdings["B"] - 500


def orders(*limits, account=ACCOUNT, weights=None, **options):
    plan = rebalance(account, weights or {"A": 1}, COSTS, constraints=limits, **options)
    assert order_fault(account, plan.orders, COSTS, fractional=False, constraints=limits) is None
    return plan.orders


@ROUTES
@pytest.mark.parametrize(
    "limit", [c.Bounds(min={"B": 0.05}), c.GroupBounds(GROUPS, min={"bonds": 0.05}), SomeB()], ids=str
)
def test_a_floor_buys_a_symbol_without_a_weight(solver, limit):
    assert orders(limit, solver=solver) == {"A": -5, "B": 10}


@ROUTES
def test_a_ceiling_below_zero_sells_it_short(solver):
    assert orders(c.Bounds(max={"B": -0.05}), c.Shorts(gross=1.6), solver=solver) == {"B": -10}


@ROUTES
def test_a_least_number_of_names_buys_no_more_than_it_needs(solver):
    assert orders(c.Cardinality(min=2, symbols=["A", "C"]), solver=solver) == {"A": -1, "C": 1}


def test_a_weighted_member_is_preferred_for_a_group_floor():
    limit = c.GroupBounds({"B": "other", "C": "other"}, min=0.05)
    assert orders(limit, weights={"A": 0.99, "B": 0.01}).keys() == {"A", "B"}


def test_one_floor_for_all_buys_no_unwanted_symbol():
    limits = c.GroupBounds({"B": "other", "C": "other"}, min=0.05), c.Bounds(min=0.04)
    assert len(orders(*limits)) == 2


@pytest.mark.parametrize("change", [{"untradable": ["B"]}, {"prices": {"A": 100}, "untradable": ["B"]}])
def test_a_floor_on_what_cannot_be_bought_is_infeasible(change):
    with pytest.raises(InfeasibleError, match="Bounds"):
        orders(c.Bounds(min={"B": 0.05}), account=ACCOUNT.replace(**change))


def test_a_conflict_names_the_limits_that_cause_it():
    with pytest.raises(InfeasibleError, match=r"Bounds.* and BuyOnly\(\) together"):
        orders(c.Bounds(min={"B": 0.05}), c.BuyOnly(), c.MaxOrders(5))


@pytest.mark.slow
def test_rounding_error_does_not_keep_a_position_from_closing():
    for cents in range(8620, 8640):
        account = Portfolio({"A": 2, "B": 1, "C": 5}, {"A": cents / 100, "B": 112.76, "C": 45.68}, 0)
        limits, milp = [c.Cardinality(max=1)], Solver(shortcut=False)
        plan = rebalance(
            account, {"A": 0.1, "B": 0.7, "C": 0.2}, Costs(1, 0.01), constraints=limits, solver=milp
        )
        assert plan.orders == {"A": -2, "B": 3, "C": -5}
