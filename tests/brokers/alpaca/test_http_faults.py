"""Whole runs through the real client while HTTP fails: no order is sent twice, and none is lost."""

import random
from contextlib import suppress
from dataclasses import replace

import pytest

from tradecost import BrokerError
from tradecost.brokers import IncompleteRunError
from tradecost.brokers.live import open_venue
from tradecost.testing import Fault
from tradecost.testing.alpaca.replies import HttpError
from tradecost.testing.alpaca.server import Server


@pytest.mark.slow
@pytest.mark.parametrize("fault", [Fault.LOST_REQUEST, None], ids=["before", "after"])
@pytest.mark.parametrize("index", range(4))
def test_a_process_killed_at_any_order(paper, usual_orders, index, fault):
    paper.alpaca.inject(fault, skip=index, then=lambda: process.kill())
    process = paper.command("run")
    process.start()
    process.join(60)
    assert process.exitcode == -9
    assert len(paper.orders) == index + (fault is None)
    paper.conditions.lag = 5
    assert paper.run().status == "traded"
    assert paper.orders == usual_orders
    paper.assert_rebalanced()


@pytest.mark.parametrize("fault", Fault)
@pytest.mark.parametrize("index", [0, 3])
def test_a_fault_on_an_order(paper, usual_orders, fault, index):
    paper.alpaca.inject(fault, skip=index)
    if fault == Fault.HANG:
        paper.connection = replace(paper.connection, timeout=0.25)
    paper.run()
    assert paper.orders == usual_orders
    posts = sum(call.method == "POST" for call in paper.alpaca.requests)
    assert posts == (4 if fault in (Fault.LATE_504, Fault.HANG) else 5)


@pytest.mark.parametrize("fault", [Fault.RATE_LIMIT, Fault.HTML_500, Fault.LOST_REQUEST])
def test_a_fault_on_every_read(paper, usual_orders, fault):
    for skip in range(0, 100, 2):
        paper.alpaca.inject(fault, "GET", skip=skip)
    paper.run()
    assert paper.orders == usual_orders


def test_an_order_stays_unknown_while_alpaca_cannot_be_asked(paper, usual_orders):
    paper.alpaca.inject(Fault.LATE_504)
    paper.alpaca.inject(Fault.HTML_500, "GET /v2/orders:by", times=99)
    with pytest.raises(IncompleteRunError, match=r"left: sell \d+ A"):
        paper.run()
    assert sum(call.method == "POST" for call in paper.alpaca.requests) == 1
    paper.alpaca.clear_faults()
    paper.run()
    assert paper.orders == usual_orders


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_random_faults_change_no_order_of_a_name_without_a_sleeve(make_paper, seed):
    chance, calm, troubled = random.Random(seed), make_paper(), make_paper(http=True)
    faults = Fault.LATE_504, Fault.LOST_REQUEST, Fault.HTML_500
    for _ in range(3):
        weights = dict(zip("ABCD", chance.sample([0.05, 0.15, 0.3, 0.5], 4), strict=True))
        for request in ("POST /v2/orders", "POST /v2/orders", "GET", "GET"):
            troubled.alpaca.inject(
                chance.choice(faults), request, skip=chance.randrange(4), times=chance.randint(1, 6)
            )
        for paper in (calm, troubled):
            paper.target(weights)
            for _ in range(6):
                with suppress(BrokerError):
                    if paper.run().status == "held":
                        break
            paper.next_day()
    assert (troubled.orders, troubled.account.least_cash >= 0) == (calm.orders, True)
    assert len(calm.orders) > 6


@pytest.mark.parametrize("request_", ["GET /v2/stocks/quotes", "GET /v1/corporate-actions"])
def test_a_failed_optional_call_is_only_a_warning(paper, usual_orders, caplog, request_):
    paper.conditions.thin.add("D")
    paper.alpaca.inject(Fault.HTML_500, request_, times=999)
    assert (paper.run().frozen, paper.orders) == ({}, usual_orders)
    assert "HTTP 500" in caplog.text


@pytest.mark.parametrize("status", [401, 403, 422])
def test_a_refused_optional_call_stops_nothing(paper, monkeypatch, status):
    def refusing(server, call):
        if "feed" in call.arguments or "quotes" in call.path or "corporate" in call.path:
            raise HttpError(status, "not in this plan")
        return answer(server, call)

    answer = Server.answer
    monkeypatch.setattr(Server, "answer", refusing)
    paper.conditions.thin.add("D")
    run = paper.run()
    assert (run.status, list(run.frozen)) == ("traded", ["D"])


def test_an_action_without_rates_is_only_a_warning(paper, caplog):
    def spoil():
        paper.alpaca.requests[-1].reply["corporate_actions"]["forward_splits"][0]["old_rate"] = 0

    paper.alpaca.split("A", 2)
    paper.alpaca.inject(None, "GET /v1/corporate-actions", times=99, then=spoil)
    assert paper.run().status == "traded"
    assert "malformed" in caplog.text


def test_a_cancel_that_fails_raises_nothing(paper):
    order = paper.alpaca.trade("C", 1, limit=1)
    paper.alpaca.inject(Fault.HTML_500, "DELETE")
    with open_venue(paper.connection) as venue:
        venue.cancel(order.id)
    assert order.is_open
