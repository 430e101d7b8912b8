"""Whole runs through the real client over a socket: the requests they make, and the replies they survive."""

import pytest

from tradecost import BrokerError


def test_a_dry_run_only_reads_and_a_run_trades_once(paper, usual_orders):
    assert [(order.symbol, order.shares) for order in paper.run(dry_run=True).orders] == usual_orders
    assert {call.method for call in paper.alpaca.requests} == {"GET"}
    assert [paper.run().status, paper.run().status] == ["traded", "held"]
    posts = [call.arguments for call in paper.alpaca.requests if call.method == "POST"]
    assert [body["type"] for body in posts] == ["market", "market", "limit", "limit"]
    assert paper.orders == usual_orders
    paper.assert_rebalanced()


def test_unknown_fields_and_statuses_change_nothing(paper, usual_orders):
    vars(paper.conditions).update(strange_replies=True, fill_parts=3)
    assert [paper.run().status, paper.run().status] == ["traded", "held"]
    assert paper.orders == usual_orders
    paper.assert_rebalanced()


def test_a_replaced_order_is_followed(paper):
    def replace_it():
        [old] = paper.account.orders.values()
        old.status = "replaced"
        old.replaced_by = paper.alpaca.trade(old.symbol, old.shares).id

    paper.alpaca.inject(None, then=replace_it)
    assert paper.run().status == "traded"
    paper.assert_rebalanced()


def test_a_penny_stock_gets_four_decimals(make_paper):
    paper = make_paper({"P": 0.31234}, {"P": 0.5}, held={}, cash=1000, http=True)
    assert paper.run().status == "traded"
    [post] = (call for call in paper.alpaca.requests if call.method == "POST")
    assert post.arguments["limit_price"] == "0.3185"


@pytest.mark.slow
def test_300_orders_keep_to_the_rate_limit(make_paper):
    prices = {f"S{index}": 10.0 + index for index in range(300)}
    weights = {symbol: (index >= 150) / 150 for index, symbol in enumerate(prices)}
    paper = make_paper(
        prices, weights, held={symbol: 10_000 // prices[symbol] for symbol in list(prices)[:150]}, http=True
    )
    paper.run(fractional=True, gamma=0.001, cash_buffer=0.0005)
    assert len(paper.orders) == len(dict(paper.orders)) == 300
    assert 429 not in {call.status for call in paper.alpaca.requests}
    paper.assert_rebalanced(prices)


def test_others_open_orders_are_found_beyond_the_first_page_and_keep_their_cash(make_paper):
    paper = make_paper(weights={"A": 1}, held={}, cash=100_000, http=True)
    first = paper.alpaca.trade("A", 1, limit=1)
    for _ in range(600):
        paper.alpaca.trade("X", 5, limit=10)
    with pytest.raises(BrokerError, match="A has an open order"):
        paper.run()
    first.status = "canceled"
    paper.run()
    assert 30_000 < paper.account.cash < 32_000
