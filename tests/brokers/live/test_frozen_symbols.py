"""One symbol that cannot be priced or traded does not stop the others, and strands no money."""

from collections import Counter
from contextlib import suppress

import pandas as pd
import pytest

from tests.direct_connection import DirectConnection, Loss
from tests.paper_account import PRICES, crash_in
from tests.support import random_walk
from tradecost import BrokerError, InputError
from tradecost.brokers import IncompleteRunError
from tradecost.optim import Portfolio
from tradecost.runs import Settings, paper_run
from tradecost.testing.simulator import Simulator


def weights_of(paper):
    return Portfolio(paper.account.positions, PRICES, paper.account.cash).weights


def attempts(paper):
    return Counter(request.symbol for request in paper.connection.submitted)


@pytest.mark.parametrize(
    ("spoil", "why"),
    [
        (lambda paper: paper.conditions.stale.add("D"), "price of D is stale"),
        (lambda paper: paper.conditions.untradable.add("D"), "D is not tradable"),
        (lambda paper: paper.alpaca.delist("D"), "D is not tradable"),
        (lambda paper: paper.alpaca.trade("D", 1, limit=1), "D has an open order that is not ours"),
    ],
)
def test_a_wanted_symbol_is_frozen_and_the_rest_is_traded(paper, spoil, why):
    spoil(paper)
    run = paper.run()
    assert (run.status, list(run.frozen)) == ("traded", ["D"])
    assert why in run.frozen["D"]
    assert weights_of(paper) == pytest.approx({"A": 0.1, "B": 0.1, "C": 0.45}, abs=0.03)
    assert run.distance == pytest.approx(0.35, abs=0.03)


def test_a_frozen_holding_counts_at_its_positions_price(paper):
    paper.conditions.stale.add("B")
    run = paper.run()
    assert (paper.account.positions["B"], run.drift > 0.4) == (1000, True)
    assert run.value == pytest.approx(98_850)
    assert paper.account.cash < 0.04 * run.value


def test_a_run_stops_if_most_of_the_account_is_frozen(paper):
    paper.conditions.stale.update("CD")
    with pytest.raises(BrokerError, match=r"too much of the account is frozen: the price of C .* of D"):
        paper.run()
    assert paper.orders == []


@pytest.mark.parametrize("is_offered", [True, False])
def test_a_thin_symbol_is_priced_by_the_delayed_feed_where_that_is_offered(paper, usual_orders, is_offered):
    vars(paper.conditions).update(thin={"D"}, delayed_sip=is_offered)
    assert list(paper.run().frozen) == ([] if is_offered else ["D"])
    assert (paper.orders == usual_orders) == is_offered


@pytest.mark.parametrize("trouble", ["halted", "stale"])
def test_a_symbol_that_stops_after_the_sells_strands_only_its_own_weight(paper, trouble):
    paper.connection.inject(None, skip=1, then=lambda: getattr(paper.conditions, trouble).add("C"))
    try:
        run = paper.run()
    except IncompleteRunError as error:
        run = error.run
    assert (list(run.frozen), run.status) == (["C"], "failed" if trouble == "halted" else "traded")
    assert weights_of(paper) == pytest.approx({"A": 0.1, "B": 0.1, "D": 0.35}, abs=0.03)
    assert not any(order.is_open for order in paper.account.orders.values())
    getattr(paper.conditions, trouble).clear()
    paper.run()
    paper.assert_rebalanced()


def test_a_sale_that_never_fills_is_cancelled_and_the_rest_is_planned_without_it(paper):
    paper.conditions.halted.add("B")
    with pytest.raises(IncompleteRunError, match=r"left: sell \d+ B \(canceled\)$"):
        paper.run()
    assert attempts(paper) == dict.fromkeys("ABCD", 1)
    held = weights_of(paper)
    assert (held["C"] / held["D"], sum(held.values())) == pytest.approx((0.45 / 0.35, 0.98), rel=0.15)


def test_an_order_that_fills_while_it_is_being_cancelled_is_not_sent_again(paper, usual_orders):
    vars(paper.conditions).update(halted={"B"}, slow_cancel=10)
    paper.connection.inject(None, "cancel", then=paper.conditions.halted.clear)
    assert (paper.run().status, paper.orders) == ("traded", usual_orders)


def test_an_order_that_cannot_be_cancelled_keeps_its_cash_and_is_followed(make_paper):
    paper = make_paper(weights={"C": 0.5, "D": 0.5}, held={}, cash=20_000)
    paper.conditions.halted.add("C")
    paper.connection.inject(Loss.REQUEST, "cancel", times=999)
    with pytest.raises(IncompleteRunError, match="could not be cancelled"):
        paper.run(capital=10_000)
    assert "C" in paper.run(capital=10_000).frozen
    paper.conditions.halted.clear()
    paper.alpaca.sleep(60)
    run = paper.run(capital=10_000)
    assert (run.frozen, run.other_holdings, attempts(paper)["C"]) == ({}, {}, 1)
    assert run.cash == pytest.approx(paper.account.cash - 10_000)


def test_a_buy_that_cannot_be_cancelled_sells_none_of_the_rest(make_paper):
    paper = make_paper(held={}, cash=100_000)
    paper.conditions.halted.add("D")
    paper.conditions.slow_cancel = 9999
    with pytest.raises(IncompleteRunError, match="could not be cancelled"):
        paper.run()
    run = paper.run()
    assert (run.value, run.frozen["D"]) == (
        pytest.approx(100_000),
        "an order for D is in doubt: it could not be cancelled",
    )
    assert all(shares > 0 for _, shares in paper.orders)
    paper.conditions.halted.clear()
    paper.alpaca.sleep(60)
    paper.assert_rebalanced()


def test_a_buy_in_doubt_stays_frozen_when_its_symbol_leaves_the_target(paper):
    paper.conditions.halted.add("D")
    paper.connection.inject(Loss.REQUEST, "cancel", times=999)
    with pytest.raises(IncompleteRunError, match="could not be cancelled"):
        paper.run()
    paper.target({"A": 0.3, "B": 0.3, "C": 0.4})
    with suppress(IncompleteRunError):
        paper.run(force=True)
    assert [symbol for symbol, _ in paper.orders].count("D") == 1
    assert paper.account.least_cash >= 0


def test_a_buy_that_is_cancelled_at_last_is_made_up_for_on_the_same_day(paper):
    paper.conditions.halted.add("D")
    paper.connection.inject(Loss.REQUEST, "cancel", times=999)
    with pytest.raises(IncompleteRunError, match="could not be cancelled"):
        paper.run()
    paper.connection.clear_faults()
    paper.conditions.slow_cancel = 40
    paper.connection.inject(None, "latest_prices", then=paper.conditions.halted.clear)
    paper.alpaca.set_price("D", higher := PRICES["D"] * 1.03)
    assert paper.run().frozen == {}
    paper.assert_rebalanced(PRICES | {"D": higher})


def test_fees_that_were_not_charged_are_no_reason_for_more_orders(make_paper):
    paper = make_paper(weights={"A": 0.2, "C": 0.4, "D": 0.4}, held={}, cash=20_000)
    paper.run(fractional=True)
    assert paper.run(fractional=True, force=True).orders == []


def test_a_rejected_buy_is_tried_three_times_a_session(paper):
    paper.conditions.rejections["D"] = 999
    for _ in range(3):
        with pytest.raises(IncompleteRunError, match=r"buy \d+ D \(rejected\)"):
            paper.run()
    assert "3 orders for D have failed today" in paper.run().frozen["D"]
    assert attempts(paper) == {"A": 1, "B": 1, "C": 1, "D": 3}
    paper.conditions.rejections.clear()
    paper.next_day()
    paper.run()
    paper.assert_rebalanced()


@pytest.mark.parametrize("has_filled", [False, True])
def test_an_order_that_alpaca_forgets_is_judged_by_the_position(paper, monkeypatch, usual_orders, has_filled):
    paper.conditions.halted.add("D")
    crash_in(paper, monkeypatch, "cancel")
    if has_filled:
        paper.conditions.halted.clear()
        paper.alpaca.sleep(1)
    paper.alpaca.forget(next(name for name in paper.account.orders if name.endswith("buy-D")))
    paper.conditions.halted.clear()
    if not has_filled:
        with pytest.raises(IncompleteRunError, match="no longer shows it"):
            paper.run()
    assert list(paper.run().frozen) == ([] if has_filled else ["D"])
    assert attempts(paper)["D"] == 1
    paper.next_day()
    paper.run()
    paper.assert_rebalanced()


def test_a_calendar_is_due_again_when_a_symbol_that_missed_it_is_back(paper):
    paper.conditions.stale.add("D")
    statuses = []
    for day in range(4):
        paper.conditions.stale.intersection_update("D" * (day < 2))
        statuses.append(paper.run(trigger="monthly").status)
        paper.next_day()
    assert statuses == ["traded", "held", "traded", "held"]
    paper.assert_rebalanced()


def test_a_missed_rebalance_is_caught_up_though_the_symbol_left_the_target_for_a_day(paper):
    paper.run(trigger="monthly")
    wanted, statuses = {"A": 0.3, "B": 0.3, "C": 0.3, "D": 0.1}, []
    for weights, stale in ((wanted, "D"), ({"A": 0.3, "B": 0.3, "C": 0.4}, "D"), (wanted, "")):
        paper.next_day()
        paper.target(weights)
        paper.conditions.stale = set(stale)
        statuses.append(paper.run(trigger="monthly", force=not statuses).status)
    assert statuses[1:] == ["held", "traded"]


def test_a_ranking_strategy_goes_on_past_a_delisting(tmp_path):
    close = random_walk(3, bars=40)
    windows = {"lookback": 5, "smoothing": 1, "top": 3}
    settings = Settings(param=windows, symbols="A,B,C,D", history=10, state=tmp_path)
    alpaca = Simulator(close)
    alpaca.set_time(f"{close.index[20].date()} 10:00")
    gone = paper_run(settings, DirectConnection(alpaca)).orders[0].symbol
    alpaca.delist(gone)
    alpaca.set_time(f"{close.index[35].date()} 10:00")
    run = paper_run(settings, DirectConnection(alpaca))
    assert (list(run.frozen), gone in run.weights, sum(run.weights.values())) == (
        [gone],
        False,
        pytest.approx(1),
    )


def test_a_former_member_that_alpaca_does_not_know_stops_nothing(tmp_path):
    close = random_walk(3, bars=40)
    rows = [("2019-01-01", s, 0.2, "all", 1.0) for s in ("A", "B", "C", "D", "GONE")]
    rows += [("2020-01-01", s, 0.25, "all", 1.0) for s in "ABCD"]
    pd.DataFrame(rows, columns=["date", "symbol", "weight", "sector", "market cap"]).to_csv(
        members := tmp_path / "members.csv", index=False
    )
    settings = Settings(strategy="enhanced-index", members=members, param={"window": 20}, history=25)
    loose = {"cardinality": {"max": 4}, "active_share": {"min": 0}, "tracking_error": {"max": 1}}
    alpaca = Simulator(close)
    run = paper_run(settings.replace(constraints=loose), DirectConnection(alpaca))
    assert (run.status, run.frozen) == ("traded", {})


def test_a_misspelt_edit_sells_nothing(paper):
    paper.run()
    sent = paper.orders
    paper.target({"A": 0.1, "B": 0.1, "CC": 0.45, "D": 0.35})
    with pytest.raises(InputError, match="does not know the symbol CC"):
        paper.run()
    assert paper.orders == sent


@pytest.mark.parametrize("limit", [{"frozen": ["D"]}, {"bounds": {"max": {"D": 0.4}}}, {"volume_cap": 0.1}])
def test_a_constraint_may_name_a_frozen_symbol(paper, limit):
    paper.conditions.untradable.add("D")
    paper.account.positions["D"] = 10 * ("volume_cap" in limit)
    assert paper.run(constraints=limit).status == "traded"
