"""Crashes, lost requests and changes mid-run: no order is sent twice or lost, and no cash is borrowed."""

import shutil

import pytest

from tests.direct_connection import Crash, Loss
from tests.paper_account import PRICES, TODAY, crash_after, crash_in
from tradecost import BrokerError, PlanError
from tradecost.brokers import IncompleteRunError
from tradecost.sizers import TradeCostSizer
from tradecost.testing.account import SimulatedOrder


def late_arrival(paper, request):
    """The order that a lost request becomes if it reaches the venue after all."""
    terms = {"client_id": request.client_id, "symbol": request.symbol, "shares": request.shares}
    return SimulatedOrder(submitted=paper.alpaca.now, **terms)


@pytest.mark.parametrize("loss", [Loss.REQUEST, None], ids=["before", "after"])
@pytest.mark.parametrize("index", range(4))
def test_a_run_that_dies_at_any_order_is_finished_by_the_next(paper, usual_orders, index, loss):
    def die():
        raise Crash

    paper.connection.inject(loss, skip=index, then=die)
    with pytest.raises(Crash):
        paper.run()
    assert len(paper.orders) == index + (loss is None)
    paper.conditions.lag = 5
    assert (paper.run().status, paper.orders) == ("traded", usual_orders)
    paper.assert_rebalanced()


@pytest.mark.parametrize("conditions", [{"fill_parts": 90}, {"lag": 20}])
def test_slow_fills_and_lagging_positions_change_no_order(paper, usual_orders, conditions):
    vars(paper.conditions).update(conditions)
    assert [paper.run().status, paper.run().status] == ["traded", "held"]
    assert paper.orders == usual_orders
    paper.assert_rebalanced()


def test_a_request_that_arrives_after_it_was_given_up_is_not_doubled(paper, usual_orders):
    def arrive():
        paper.account.place(late_arrival(paper, paper.connection.submitted[0]))

    # The list of orders is the engine's last look for a lost order, before it sends that order again.
    paper.connection.inject(Loss.REQUEST, then=lambda: paper.connection.inject(None, "orders", then=arrive))
    paper.run()
    assert [request.symbol for request in paper.connection.submitted] == list("AABCD")
    assert paper.orders == usual_orders


def test_long_lag_blocks_further_plans(paper, usual_orders):
    paper.conditions.lag = 100
    for _ in range(2):
        with pytest.raises(IncompleteRunError, match="do not show all the fills"):
            paper.run()
    paper.conditions.lag = 0
    paper.alpaca.sleep(100)
    paper.run()
    assert paper.orders == usual_orders


def test_a_lost_journal_and_lagging_positions_repeat_nothing(paper):
    paper.conditions.lag = 1000
    for _ in range(2):
        with pytest.raises(IncompleteRunError):
            paper.run()
        shutil.rmtree(paper.settings.state)
    assert len(paper.orders) == 2


def test_a_rejected_sell_is_reported_and_made_up_for(paper):
    paper.conditions.rejections["B"] = 1
    with pytest.raises(IncompleteRunError, match=r"left: sell \d+ B \(rejected\)"):
        paper.run()
    assert paper.account.least_cash >= 0
    assert paper.run(delta=0.9).status == "traded"
    paper.assert_rebalanced()


def test_no_buy_goes_out_while_a_sell_is_open_and_yesterdays_plan_is_cancelled(paper, monkeypatch):
    paper.conditions.halted.add("B")
    crash_in(paper, monkeypatch, "cancel")
    assert [symbol for symbol, _ in paper.orders] == ["A", "B"]
    stuck = list(paper.account.orders.values())[1]
    stuck.limit = 1  # This makes the order good till cancelled, so it does not expire overnight.
    paper.alpaca.set_time("2021-03-11 10:00")
    paper.conditions.halted.clear()
    assert paper.run(delta=0.9).status == "held"
    assert (stuck.status, len(paper.orders)) == ("canceled", 2)


@pytest.mark.parametrize(
    "change",
    [
        lambda alpaca: alpaca.deposit(30_000),
        lambda alpaca: alpaca.deposit(-30_000),
        lambda alpaca: alpaca.trade("B", -1000),
        lambda alpaca: alpaca.trade("A", 100),
    ],
    ids=["deposit", "withdrawal", "sale", "sale undone"],
)
def test_an_interrupted_plan_is_made_again_for_a_changed_account(paper, monkeypatch, change):
    crash_after(paper, monkeypatch, 1)
    paper.alpaca.sleep(1)
    paper.conditions.lag = 10
    change(paper.alpaca)
    paper.run(delta=0.9)
    assert min(paper.account.positions.values()) >= 0
    paper.assert_rebalanced()


def test_a_sale_by_hand_between_two_sells_does_not_end_short(paper):
    paper.connection.inject(None, then=lambda: paper.alpaca.trade("B", -1000))
    with pytest.raises(IncompleteRunError, match="position intent"):
        paper.run()
    assert "B" not in paper.account.positions


def test_a_sale_by_hand_while_the_plan_is_made_does_not_end_short(paper):
    class Meanwhile(TradeCostSizer):
        def notify_plan(self, plan):
            paper.alpaca.trade("B", -1000)

    with pytest.raises(IncompleteRunError, match="position in B has changed"):
        paper.run(sizer=Meanwhile)
    paper.run()
    assert dict(paper.orders)["B"] > 0
    paper.assert_rebalanced()


def test_buys_are_fitted_to_the_cash_after_prices_move(paper):
    paper.conditions.slippage = 0.004
    paper.connection.inject(None, then=lambda: paper.alpaca.set_price("C", 24.2))
    run = paper.run(gamma=0.01)
    assert run.orders[-1].filled < run.orders[-1].shares
    paper.assert_rebalanced(PRICES | {"C": 24.2})


def test_nothing_is_queued_when_the_market_closes_mid_run(paper):
    paper.connection.inject(None, skip=1, then=lambda: paper.alpaca.set_time(f"{TODAY} 16:01"))
    with pytest.raises(IncompleteRunError, match="closed"):
        paper.run()
    assert len(paper.orders) == 2


def test_the_lock_holds_across_state_folders(paper, usual_orders):
    def second_process():
        with pytest.raises(BrokerError, match="holds the lock"):
            paper.run(state=paper.folder / "elsewhere")
        tried.append(True)

    class Meanwhile(TradeCostSizer):
        def notify_plan(self, plan):
            second_process()

    tried = []
    paper.run(sizer=Meanwhile)
    assert (tried, paper.orders) == ([True], usual_orders)


def test_an_attempted_order_is_watched_before_its_plan_is_made_again(paper):
    def arrive():
        if not arrived and paper.alpaca.monotonic() > restarted + 10:
            arrived.append(paper.account.place(late_arrival(paper, paper.connection.submitted[-1])))

    arrived = []
    paper.connection.inject(Loss.REQUEST, skip=2, times=4)
    with pytest.raises(IncompleteRunError):
        paper.run()
    restarted = paper.alpaca.monotonic()
    paper.alpaca.set_price("D", 63)
    paper.connection.inject(None, None, times=999, then=arrive)
    paper.run()
    assert arrived
    assert [symbol for symbol, _ in paper.orders].count("C") == 1
    paper.assert_rebalanced(PRICES | {"D": 63})


def test_a_new_plan_reuses_the_id_of_an_attempt_that_never_showed_up(paper):
    paper.connection.inject(Loss.REQUEST, times=4)
    with pytest.raises(IncompleteRunError):
        paper.run()
    paper.alpaca.deposit(5000)
    paper.run()
    sells = {(each.client_id, each.shares) for each in paper.connection.submitted if each.symbol == "A"}
    assert (len(sells), len(dict(sells))) == (2, 1)


def test_a_resumed_plan_obeys_todays_caps(paper, monkeypatch):
    crash_after(paper, monkeypatch, 0)
    with pytest.raises(PlanError, match="max_order_value"):
        paper.run(max_order_value=1000)
    assert paper.orders == []
