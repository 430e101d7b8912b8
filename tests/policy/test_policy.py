"""The rules of when and how to trade, on plain values."""

import datetime as dt
from dataclasses import replace

import pytest

from tradecost import PlanError
from tradecost.core import Costs, Portfolio
from tradecost.optim import constraints as c
from tradecost.policy import Calendar, Circumstances, Hooks, Memory, Terms, decide, take_snapshot

DAY, PRICES, HALVES = dt.date(2020, 3, 30), {"A": 100.0, "B": 50.0}, {"A": 0.5, "B": 0.5}
BALANCED, DRIFTED = Portfolio({"A": 50, "B": 100}, PRICES), Portfolio({"A": 70, "B": 60}, PRICES)


def step(account, terms=None, hooks=Hooks(), memory=Memory(), days_later=0, **circumstances):  # noqa: B008
    snapshot = take_snapshot(DAY + dt.timedelta(days_later), account, HALVES, memory.last_review)
    return decide(snapshot, Circumstances(**circumstances), terms or Terms(), hooks, memory)


def decided(*arguments, **options):
    return step(*arguments, **options)[0]


def yearly_reasons(bars, memory=Memory()):  # noqa: B008
    """The reason on each of `bars`, which are pairs of an account and the bar's circumstances."""
    reasons = []
    for day, (account, now) in enumerate(bars):
        decision, memory = step(
            account, Terms(trigger=Calendar("yearly")), memory=memory, days_later=day, **now
        )
        reasons.append(decision.reason)
    return reasons


def test_it_trades_over_delta_with_the_brokers_fees():
    decision = decided(DRIFTED, Terms(gamma=0.05), costs=Costs(5, 0.0025, external=True))
    assert (decision.plan.orders, decision.plan.cost) == ({"A": -15, "B": 30}, 17.5)
    assert decision.trigger == "drift 20.00% is over delta 10.00%"


@pytest.mark.parametrize(
    ("account", "circumstances", "reason"),
    [
        (BALANCED, {}, "not_triggered"),
        (BALANCED, {"overdue": True}, "within_gamma"),
        (BALANCED.replace(cash=-50), {}, "not_triggered"),
        (BALANCED.replace(cash=-50), {"withdrawal": 50}, "traded"),
        (BALANCED.replace(cash=-500), {}, "traded"),
        (DRIFTED, {"orders_open": True}, "orders_open"),
        (DRIFTED, {"has_traded": True}, "traded"),
        (DRIFTED, {"has_traded": True, "constraints": (c.MaxOrders(2),)}, "limits_spent"),
        (DRIFTED, {"constraints": (c.BuyOnly(),)}, "no_improvement"),
        (DRIFTED.replace(untradable=["A"]), {}, "not_triggered"),
        (Portfolio({}, PRICES), {}, "empty"),
    ],
)
def test_each_reason(account, circumstances, reason):
    decision = decided(account, **circumstances)
    assert (decision.reason, decision.plan is not None) == (reason, reason == "traded")


def test_a_calendar_waits_for_money_and_for_a_symbol_without_a_bar():
    closed = DRIFTED.replace(untradable=["A"]), {"without_bar": {"A"}}
    reasons = yearly_reasons([(Portfolio({}, PRICES), {}), closed, closed, (DRIFTED, {}), (DRIFTED, {})])
    assert reasons == ["empty", "within_gamma", "not_triggered", "traded", "not_triggered"]


@pytest.mark.parametrize(("state", "reason"), [("without_bar", "not_triggered"), ("frozen", "traded")])
def test_a_catch_up_waits_for_a_symbol_without_a_bar_but_not_for_a_frozen_one(state, reason):
    stored = Memory(last_review=DAY, missed=frozenset("AC"))
    assert yearly_reasons([(DRIFTED, {state: {"C"}})], stored) == [reason]


def test_the_same_arguments_give_the_same_decision_and_memory():
    first, again = (step(DRIFTED, frozen={"C"}) for _ in range(2))
    assert first == again
    assert first[1] == Memory(last_review=DAY, missed={"C"})


def test_a_preview_has_a_plan_even_if_the_trigger_does_not_fire():
    decision = decided(DRIFTED, Terms(delta=0.3), is_preview=True)
    assert (decision.trigger, bool(decision.plan.orders)) == ("", True)


class SellsLittle(c.Constraint):
    def slack(self, outcome):
        yield 1000 - outcome.sold


LIMITS = [
    *(c.Frozen(["A"]), c.MaxOrders(1), c.BuyOnly(), c.FeeBudget(10), c.MinOrderValue(5000), c.Turnover(0.05)),
    *(c.CashReserve(3000), c.Bounds(max=0.4), c.VolumeCap(0.01), SellsLittle()),
]


@pytest.mark.parametrize("limit", LIMITS, ids=str)
def test_a_users_plan_is_held_to_every_limit(limit):
    hooks = Hooks(make_plan=lambda _: replace(decided(DRIFTED).plan, orders={"A": -15, "B": 28}))
    account = DRIFTED.replace(volumes={"A": 100, "B": 100})
    assert decided(account, Terms(), hooks).plan.orders == {"A": -15, "B": 28}
    with pytest.raises(PlanError, match=type(limit).__name__):
        decided(account, Terms(constraints=[limit]), hooks)


def test_plain_rebalancing_ignores_limits():
    terms = Terms(constraints=[c.Frozen(["A"])], costs=Costs())
    assert decided(DRIFTED, terms, Hooks(plain=True)).plan.orders == {"A": -20, "B": 40}
