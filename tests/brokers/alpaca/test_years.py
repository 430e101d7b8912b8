"""A short form of the simulated years, and faulty clients that its judge must notice."""

from dataclasses import replace

import pytest

from benchmarks.years import judge
from benchmarks.years.year import run_year
from tradecost.brokers.alpaca import AlpacaVenue
from tradecost.brokers.live import cerebro_planner
from tradecost.brokers.live.orders.expected_balances import ExpectedBalances
from tradecost.brokers.live.sleeves import reconciliation
from tradecost.runs.paper.alerts import Alerts

pytestmark = pytest.mark.slow


def failures(seed=0, sessions=1, pace=0):
    counts = run_year(seed, sessions, pace).counts
    return {name for name in judge.FAILURES if counts[name]}


def send_only(monkeypatch, when):
    def sendable(orders, found, may_short):
        return real(orders, found, may_short) if when(found) else []

    real = cerebro_planner.sendable
    monkeypatch.setattr(cerebro_planner, "sendable", sendable)


def test_troubled_sessions_pass_the_judge():
    outcome = run_year(11, sessions=4, pace=8)
    assert outcome.findings == []
    assert all(outcome.counts[name] for name in ("faults", "kills", "halts", "orders", "splits"))


def test_the_judge_notices_buys_that_are_sent_twice(monkeypatch):
    def twice(api, request):
        real(api, replace(request, client_id=f"{request.client_id}-again"))
        return real(api, request)

    real = AlpacaVenue.submit
    monkeypatch.setattr(AlpacaVenue, "submit", twice)
    assert failures() >= {judge.DUPLICATES, judge.ACCOUNT_BORROWED, judge.SLEEVE_OVERSPENT, judge.DISAGREES}


def test_the_judge_notices_cash_that_is_never_invested(monkeypatch):
    send_only(monkeypatch, when=lambda found: False)
    assert failures() == {judge.STRANDED_MONEY, judge.SILENT}


def test_the_judge_notices_a_dropped_symbol_that_is_never_sold(monkeypatch):
    send_only(monkeypatch, when=lambda found: not found.shares)
    monkeypatch.setattr("benchmarks.years.owner.EDIT_CHANCE", 1e9)
    assert judge.STRANDED_HOLDINGS in failures(sessions=2, pace=1e-9)


def test_the_judge_notices_alerts_that_never_arrive(monkeypatch):
    monkeypatch.setattr(Alerts, "deliver", lambda alerts: None)
    assert failures(pace=8) == {judge.SILENT}


def test_the_judge_notices_a_book_that_is_two_cents_out(monkeypatch):
    monkeypatch.setattr(ExpectedBalances, "charged", lambda expected, cash: 0.02)
    assert failures() == {judge.DISAGREES}


def test_the_judge_notices_a_sale_by_hand_that_is_traded_over(monkeypatch):
    monkeypatch.setattr(reconciliation, "disagreements", lambda *_: {})
    monkeypatch.setattr("benchmarks.years.owner.EDIT_CHANCE", 1e9)
    monkeypatch.setattr("benchmarks.years.owner.MEDDLING_CHANCE", 1e9)
    assert failures(seed=3, sessions=2, pace=1e-9) >= {judge.UNTRUSTED, judge.DISAGREES}
