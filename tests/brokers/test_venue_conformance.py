"""What the engine may expect of any `Venue`. Every test runs in process, and through Alpaca's client.

The account holds 500 A at 101.30, 1,000 B at 47.90 and 300 in cash, at 10:00 on Wednesday 10 March 2021.
"""

from datetime import date, timedelta

import pandas as pd
import pytest

from tests.paper_account import PRICES, TODAY
from tradecost.brokers import live
from tradecost.brokers.live import OrderSide, OrderStatus
from tradecost.testing.venue import SimulatedVenue

DAY = date.fromisoformat(TODAY)
ONE_DAY = timedelta(days=1)


@pytest.fixture(params=[False, True], ids=["in process", "over HTTP"])
def http(request):
    return request.param


@pytest.fixture
def venue(paper, http):
    if http:
        with live.open_venue(paper.connection) as venue:
            yield venue
    else:
        yield SimulatedVenue(paper.alpaca)


def request(symbol="C", shares=10, client_id="mine", **terms):
    terms = {"side": OrderSide.BUY if shares > 0 else OrderSide.SELL} | terms
    return live.OrderRequest(client_id=client_id, symbol=symbol, shares=shares, **terms)


def test_the_clock_names_the_present_session_or_the_next(paper, venue):
    clock = venue.clock()
    assert (clock.now, clock.is_open, clock.session) == (paper.alpaca.now, True, DAY)
    assert [f"{at:%d %H:%M}" for at in (clock.next_close, clock.next_open)] == ["10 16:00", "11 09:30"]
    assert clock.now.tzinfo == venue.rules.zone
    paper.alpaca.set_time("2021-03-12 16:00")
    assert (venue.clock().is_open, venue.clock().session) == (False, date(2021, 3, 15))


def test_the_calendar_includes_both_ends_and_no_weekend(venue):
    sessions = venue.calendar(date(2021, 3, 12), date(2021, 3, 15))
    assert [f"{hours.open:%d %H:%M %Z}-{hours.close:%H:%M}" for hours in sessions] == [
        "12 09:30 EST-16:00",
        "15 09:30 EDT-16:00",
    ]


def test_the_account_has_its_cash_and_permissions(paper, venue):
    assert venue.account() == live.AccountSummary(paper.account.id, 300, None, True)
    vars(paper.conditions).update(blocked=True, shorting_enabled=False)
    assert venue.account() == live.AccountSummary(paper.account.id, 300, "trading_blocked", False)


def test_a_short_position_is_negative(paper, venue):
    paper.alpaca.trade("C", -5)
    held = {"A": 500, "B": 1000, "C": -5}
    assert venue.positions() == {s: live.Position(shares, PRICES[s], True) for s, shares in held.items()}


@pytest.mark.parametrize("unknown", [1, 25])
def test_assets_tell_what_is_allowed_and_leave_out_unknown_symbols(paper, venue, unknown):
    vars(paper.conditions).update(untradable={"A"}, indivisible={"B"}, hard_to_borrow={"C"})
    paper.alpaca.delist("D")
    assert venue.assets([*"ABCD", *(f"N{index}" for index in range(unknown))]) == {
        "A": live.Asset(tradable=False, fractionable=True, shortable=True),
        "B": live.Asset(tradable=True, fractionable=False, shortable=True),
        "C": live.Asset(tradable=True, fractionable=True, shortable=False),
        "D": live.Asset(tradable=False, fractionable=True, shortable=True),
    }


@pytest.mark.parametrize("shares", [10, -10, 0.5])
def test_a_market_order_fills_and_changes_the_account(paper, venue, shares):
    sent = venue.submit(request("B", shares))
    assert (sent.client_id, sent.symbol, sent.shares, sent.filled, sent.price) == ("mine", "B", shares, 0, 0)
    assert (sent.status, sent.submitted, sent.filled_at) == (OrderStatus.WORKING, paper.alpaca.now, None)
    assert sent.reserved == (None if shares > 0 else 0)
    done = venue.order("mine")
    assert (done.id, done.filled, done.price, done.filled_at) == (sent.id, shares, 47.9, paper.alpaca.now)
    assert (done.status, done.status_text, done.has_ended) == (OrderStatus.FILLED, "filled", True)
    assert venue.positions()["B"].shares == 1000 + shares
    assert venue.account().cash == pytest.approx(300 - shares * 47.9)


def test_a_quantity_is_rounded_toward_zero(venue):
    assert venue.submit(request("B", -2 / 3)).shares == -0.666666666


def test_a_buy_for_an_amount_has_its_shares_once_it_fills(venue):
    sent = venue.submit(request(shares=9, notional=237))
    assert (sent.shares, sent.reserved, sent.has_ended) == (0, 237, False)
    assert (venue.order("mine").filled, venue.account().cash) == (10, 63)


def test_a_partial_fill_reserves_cash_for_the_rest(paper, venue):
    paper.conditions.fill_parts = 2
    venue.submit(request(limit=24))
    order = venue.order("mine")
    assert (order.status, order.filled, order.left, order.reserved) == (OrderStatus.WORKING, 5, 5, 120)


def test_a_limit_order_under_the_market_expires_at_the_close(paper, venue):
    venue.submit(request(limit=20))
    assert not venue.order("mine").has_ended
    paper.alpaca.set_time(f"{TODAY} 16:00")
    assert (venue.order("mine").status, venue.order("mine").filled) == (OrderStatus.EXPIRED, 0)


def test_an_accepted_order_can_still_be_rejected(paper, venue):
    paper.conditions.rejections["C"] = 1
    assert venue.submit(request()).status == OrderStatus.WORKING
    assert venue.order("mine").status == OrderStatus.REJECTED


def test_a_client_id_is_accepted_once_even_if_its_order_is_lost(paper, venue):
    venue.submit(request("A", -500))
    with pytest.raises(live.DuplicateOrderError):
        venue.submit(request("A", -500))
    paper.alpaca.forget("mine")
    assert (venue.order("mine"), venue.order("never sent"), venue.orders("all")) == (None, None, [])
    with pytest.raises(live.DuplicateOrderError):
        venue.submit(request())
    assert len(paper.account.orders) == 1


@pytest.mark.parametrize(
    ("order", "reason"),
    [
        (request("C", -1), "position intent"),
        (request("A", 1, side=OrderSide.COVER), "position intent"),
        (request("A", -501), "insufficient qty"),
        (request("C", -1.5, side=OrderSide.SHORT), "cannot be sold short"),
        (request("C", 10_000), "buying power"),
        (request("C", 0.01), "at least 1"),
        (request("NOPE"), "not tradable"),
    ],
)
def test_a_refused_order_gives_its_reason_and_leaves_no_trace(venue, order, reason):
    with pytest.raises(live.OrderRejectedError, match=reason) as refusal:
        venue.submit(order)
    assert not isinstance(refusal.value, live.DuplicateOrderError)
    assert venue.order("mine") is None


def test_a_cancel_takes_time_and_may_be_repeated(paper, venue):
    paper.conditions.slow_cancel = 5
    order_id = venue.submit(request(limit=20)).id
    for status in (OrderStatus.CANCELLING, OrderStatus.CANCELLED):
        for target in (order_id, order_id, "no-such-order"):
            venue.cancel(target)
        assert venue.order("mine").status == status
        paper.alpaca.sleep(5)


def test_orders_are_listed_newest_first_whoever_placed_them(paper, venue):
    closed = [paper.alpaca.trade("C", 1).id for _ in range(60)][::-1]
    waiting = venue.submit(request(limit=20)).id
    listed = {which: [order.id for order in venue.orders(which)] for which in ("open", "closed", "all")}
    assert listed == {"open": [waiting], "closed": closed, "all": [waiting, *closed]}
    assert len(venue.orders("closed", paper.alpaca.now)) == 60


def test_positions_and_cash_may_lag_behind_a_fill(paper, venue):
    paper.conditions.lag = 5
    venue.submit(request())
    assert (venue.order("mine").filled, "C" in venue.positions(), venue.account().cash) == (10, False, 300)
    paper.alpaca.sleep(5)
    assert (venue.positions()["C"].shares, venue.account().cash) == (10, 63)


@pytest.mark.parametrize("has_delayed_feed", [True, False])
def test_the_latest_price_is_the_newest_of_any_feed_however_old(paper, venue, has_delayed_feed):
    vars(paper.conditions).update(stale={"B"}, thin={"C"}, delayed_sip=has_delayed_feed)
    paper.alpaca.delist("D")
    now, thin = paper.alpaca.now, timedelta(minutes=15) if has_delayed_feed else ONE_DAY
    assert venue.latest_prices([*"ABCD", "NOPE"], now) == {
        symbol: live.LatestPrice(PRICES[symbol], now - age, PRICES[symbol])
        for symbol, age in {"A": timedelta(0), "B": ONE_DAY, "C": thin}.items()
    }


def test_daily_bars_are_adjusted_and_end_before_the_given_day(paper, venue):
    paper.conditions.bars_a_page = 2
    paper.alpaca.split("A", 2)
    bars = venue.daily_bars(["A", "B", "NOPE"], date(2021, 3, 5), DAY)
    days = pd.DatetimeIndex([date(2021, 3, day) for day in (5, 8, 9)])
    assert bars.keys() == {"A", "B"}
    for symbol, price in {"A": 50.65, "B": 47.9}.items():
        columns = dict.fromkeys(("open", "high", "low", "close"), price) | {"volume": 1e6}
        pd.testing.assert_frame_equal(bars[symbol], pd.DataFrame(columns, days))
    assert venue.daily_bars(["A"], DAY, DAY) == {}


@pytest.mark.parametrize(
    ("start", "kind", "shares", "cash"),
    [
        (lambda alpaca: alpaca.split("A", 1.5), "forward split", {"A": 1.5}, 0),
        (lambda alpaca: alpaca.split("A", 1 / 3), "reverse split", {"A": 1 / 3}, 0),
        (lambda alpaca: alpaca.stock_dividend("A", 0.05), "stock dividend", {"A": 1.05}, 0),
        (lambda alpaca: alpaca.spin_off("A", "N", 0.5, 20), "spin-off", {"A": 1, "N": 0.5}, 0),
        (lambda alpaca: alpaca.unit_split("A", "N", 2, "W", 0.5), "unit split", {"N": 2, "W": 0.5}, 0),
        (lambda alpaca: alpaca.rename("A", "N"), "name change", {"N": 1}, 0),
        (lambda alpaca: alpaca.delist("A", cash=110), "cash merger", {}, 110),
    ],
)
def test_a_corporate_action_says_what_becomes_of_one_share(paper, venue, start, kind, shares, cash):
    start(paper.alpaca)
    expected = live.CorporateAction(kind=kind, day=DAY, symbol="A", shares=shares, cash=cash)
    assert venue.corporate_actions(["A"], DAY, DAY) == [expected]


def test_only_announced_actions_of_the_given_symbols_and_dates_are_returned(paper, venue):
    paper.alpaca.split("A", 2, listed=False)
    paper.alpaca.delist("B")
    paper.alpaca.rename("C", "N")
    paper.alpaca.split("D", 2)
    assert [action.symbol for action in venue.corporate_actions("ABN", DAY, DAY)] == ["C"]
    assert venue.corporate_actions("ABCD", DAY + ONE_DAY, DAY + ONE_DAY) == []
    assert venue.corporate_actions("ABCD", DAY - ONE_DAY, DAY - ONE_DAY) == []
