"""Shorts, lots and limits on paper, and what Alpaca does not allow."""

import pytest

from tradecost import BrokerError, InputError, PlanError

SHORTS = {"shorts": {"gross": 1.8}}


@pytest.fixture
def flipping(make_paper):
    """A goes from long to short, and B from short to long."""
    return make_paper(weights={"A": -0.3, "B": 0.6, "C": 0.7}, held={"A": 500.5, "B": -200}, cash=20_000)


@pytest.mark.parametrize("fractional", [False, True])
def test_crossing_zero_takes_two_orders(flipping, fractional):
    flipping.conditions.fill_parts, flipping.conditions.lag = 2, 3
    assert (
        flipping.run(constraints=SHORTS, fractional=fractional, lots=None if fractional else 1).status
        == "traded"
    )
    actions = [name.split("-", 4)[-1] for name in flipping.account.orders]
    assert actions[:3] == ["sell-A", "short-A", "cover-B"]
    assert sorted(actions[3:]) == ["buy-B", "buy-C"]
    assert (flipping.orders[0], flipping.orders[2]) == (("A", -500.5), ("B", 200))
    flipping.assert_rebalanced()
    assert flipping.run(constraints=SHORTS, fractional=fractional).status == "held"


@pytest.mark.parametrize(("symbol", "held"), [("A", 500.5), ("B", -200)])
def test_the_second_order_waits_for_the_first(flipping, symbol, held):
    flipping.conditions.rejections[symbol] = 1
    with pytest.raises(BrokerError, match="fell short"):
        flipping.run(constraints=SHORTS, lots=1)
    assert flipping.account.positions[symbol] == held
    assert [name for name, _ in flipping.orders].count(symbol) == 1
    flipping.run(constraints=SHORTS, lots=1)
    flipping.assert_rebalanced()


def test_refusals_send_nothing(flipping):
    with pytest.raises(InputError, match="short positions are off"):
        flipping.run()
    with pytest.raises(InputError, match="does not trade futures"):
        flipping.run(futures={"ES": {"multiplier": 5, "margin": 0.1}})
    with pytest.raises(InputError, match="no transfers"):
        flipping.run(withdraw=5)
    flipping.conditions.shorting_enabled = False
    with pytest.raises(PlanError, match="shorting is not enabled"):
        flipping.run(constraints=SHORTS)
    flipping.conditions.hard_to_borrow.add("A")
    with pytest.raises(PlanError, match="does not lend A"):
        flipping.run(constraints=SHORTS)
    assert not flipping.orders


def test_lots_and_limits(paper):
    paper.run(lots={"C": 100}, constraints={"frozen": ["B"], "volume_cap": 0.001})
    orders = dict(paper.orders)
    assert "B" not in orders
    assert 0 == orders["C"] % 100 < orders["C"] <= 1_000


@pytest.mark.parametrize("limit", [{"volume_cap": 0.0002}, {"turnover": 0.1}, {"max_orders": 2}])
def test_a_second_run_does_not_double_a_limit(paper, limit):
    assert [paper.run(constraints=limit).status for _ in range(2)] == ["traded", "held"]
    paper.alpaca.set_time("2021-03-11 10:00")
    assert paper.run(constraints=limit).status == "traded"


def test_other_holdings_are_not_sold_around_the_constraints(paper):
    paper.account.positions["X"] = 1000
    with pytest.raises(InputError, match="would sell X outside the constraints"):
        paper.run(sell_others=True, constraints={"buy_only": True})
    assert not paper.orders
