import json
import logging
import os
import signal
import sys
import threading
import time
from datetime import UTC, date, datetime, timedelta

import pandas as pd
import pytest
from apscheduler.schedulers.background import BackgroundScheduler

from tests.cli.program import invoke
from tests.direct_connection import DirectConnection
from tests.paper_account import TODAY, open_webhook, over_http
from tradecost import InputError
from tradecost.brokers.live import open_account
from tradecost.runs import Schedule, Settings, paper_status
from tradecost.runs.paper.schedule.loop import repeat
from tradecost.sizers import TradeCostSizer
from tradecost.testing import Fault
from tradecost.testing.simulator import Simulator


def follow(schedule, settings, connection, until):
    """Tick as `serve` would, but skip ahead to 90 seconds before each run that `paper status` announces."""
    alpaca = connection.timer
    while f"{alpaca.now:%Y-%m-%d %H:%M}" < until:
        due, runs = paper_status(settings, connection).next_run, schedule.runs
        alpaca.sleep(max(schedule.tick(), due.timestamp() - alpaca.now.timestamp() - 90))
        while schedule.runs == runs and f"{alpaca.now:%Y-%m-%d %H:%M}" < until:
            assert alpaca.now <= due
            alpaca.sleep(schedule.tick())


def started(settings, connection):
    runs = paper_status(settings, connection).runs[::-1]
    return [(f"{run.started.astimezone(UTC):%m-%d %H:%M}", run.status) for run in runs]


@pytest.fixture(params=["UTC", "Asia/Tokyo"])
def machine_zone(request, monkeypatch):
    monkeypatch.setenv("TZ", request.param)
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


@pytest.mark.usefixtures("machine_zone")
@pytest.mark.parametrize(
    ("at", "first", "last", "times_in_utc"),
    [
        ("open+30", "2021-03-12", "2021-03-15", ["03-12 15:00", "03-15 14:00"]),
        ("close-15", "2021-11-05", "2021-11-08", ["11-05 19:45", "11-08 20:45"]),
        ("close-15", "2021-11-24", "2021-11-29", ["11-24 20:45", "11-26 17:45", "11-29 20:45"]),
        ("open+300", "2021-11-24", "2021-11-26", ["11-24 19:30", "11-26 17:55"]),
    ],
    ids=["spring", "autumn", "holiday and early close", "past an early close"],
)
def test_it_follows_the_exchanges_calendar(tmp_path, at, first, last, times_in_utc):
    days = pd.bdate_range("2021-03-01", "2021-12-15").drop(pd.Timestamp("2021-11-25"))
    (tmp_path / "target.csv").write_text("symbol,weight\nA,1\n")
    settings = Settings(target=tmp_path / "target.csv", at=at)
    connection = DirectConnection(
        alpaca := Simulator(pd.DataFrame({"A": 10.0}, days), early_closes=[date(2021, 11, 26)])
    )
    alpaca.set_time(f"{first} 06:00")
    follow(Schedule(settings, connection), settings, connection, f"{last} 23:00")
    assert [when for when, _ in started(settings, connection)] == times_in_utc


def test_a_late_start_catches_up_once(paper):
    paper.alpaca.set_time(f"{TODAY} 14:00")
    for _ in range(2):
        schedule = Schedule(paper.settings, paper.connection)
        assert [schedule.tick(), schedule.tick()][1] == 60
    assert started(paper.settings, paper.connection) == [("03-10 19:00", "traded")]


@pytest.fixture
def webhook():
    with open_webhook() as server:
        yield server


@pytest.fixture
def start(paper, webhook):
    return lambda **changes: Schedule(
        paper.settings.replace(webhook=webhook.url, **changes), paper.connection
    )


def tick_at(schedule, alpaca, *times):
    """Each time is a day and an hour in March 2021, where the 10th is a Wednesday."""
    for when in times:
        alpaca.set_time(f"2021-03-{when}")
        pause = schedule.tick()
    return pause


def heard(webhook):
    return [(event["event"], event["session"][-2:]) for event in webhook.events]


def test_a_failed_run_is_retried_and_reported_once(paper, start, webhook):
    schedule = start()
    paper.conditions.blocked = True
    assert [schedule.tick() for _ in range(3)] == [15, 30, 60]
    paper.conditions.blocked = False
    follow(schedule, paper.settings, paper.connection, "2021-03-11 23:00")
    statuses = [status for _, status in started(paper.settings, paper.connection)]
    assert statuses == ["failed", "failed", "failed", "traded", "held"]
    assert heard(webhook) == [("failed", "10"), ("traded", "10")]
    assert len(webhook.events[1]["orders"]) == 4


def test_keys_refused_at_the_start_are_alerted_once_a_day(paper, start, webhook):
    paper.conditions.keys_revoked = True
    for _ in range(2):
        with pytest.raises(InputError, match="refused the keys"):
            start()
    assert heard(webhook) == [("failed", "10")]
    assert "did not start: Alpaca refused the keys" in webhook.events[0]["text"]


def test_revoked_keys_are_alerted_in_every_session(paper, start, webhook):
    schedule = start()
    schedule.tick()
    paper.conditions.keys_revoked = True
    tick_at(schedule, paper.alpaca, *(f"{day} {hour}:00" for day in range(10, 16) for hour in (11, 12, 20)))
    assert heard(webhook) == [("traded", "10"), ("failed", "11"), ("failed", "12"), ("failed", "15")]
    paper.conditions.keys_revoked = False
    schedule.tick()
    assert webhook.events[-1]["sessions"] == ["2021-03-11", "2021-03-12", "2021-03-15"]


def test_a_damaged_journal_is_alerted_with_its_remedy(paper, start, webhook):
    start().tick()
    next(paper.settings.state.glob("*.sqlite")).write_bytes(b"not a database" * 100)
    tick_at(start(), paper.alpaca, "10 12:00", "11 10:00", "11 10:05", "12 10:00")
    assert heard(webhook) == [("traded", "10"), ("failed", "11"), ("failed", "12")]
    assert "restore it from a backup" in webhook.events[-1]["text"]


@pytest.mark.parametrize("ever_reached", [True, False])
@over_http
def test_an_outage_is_alerted_only_once_a_run_is_due(paper, start, webhook, ever_reached):
    paper.alpaca.set_time("2021-03-13 12:00")
    paper.alpaca.inject(Fault.HTML_500, "GET", skip=4 * ever_reached, times=1000)
    schedule = start()
    assert tick_at(schedule, paper.alpaca, "13 12:01", "15 09:59:30") == pytest.approx(22.5)
    assert webhook.events == []
    tick_at(schedule, paper.alpaca, "15 10:00", "15 10:01")
    assert heard(webhook) == [("failed", "15")]


def test_an_outage_on_a_holiday_is_not_alerted(tmp_path, webhook):
    days = pd.bdate_range("2021-03-01", "2021-03-31").drop(pd.Timestamp("2021-03-11"))
    connection = DirectConnection(alpaca := Simulator(pd.DataFrame({"A": 10.0}, days)))
    alpaca.set_time(f"{TODAY} 20:00")
    schedule = Schedule(Settings(symbols=["A"], webhook=webhook.url), connection)
    alpaca.conditions.keys_revoked = True
    tick_at(schedule, alpaca, "11 11:00", "12 11:00")
    assert heard(webhook) == [("failed", "12")]


@pytest.mark.parametrize("restarted", [True, False], ids=["down", "asleep"])
def test_missed_sessions_are_alerted_once(paper, start, webhook, restarted):
    schedule = start()
    schedule.tick()
    paper.alpaca.set_time("2021-03-15 08:00")
    for _ in range(2):
        (start() if restarted else schedule).tick()
    assert heard(webhook) == [("traded", "10"), ("missed", "12")]
    assert "2021-03-11, 2021-03-12. The schedule was not running" in webhook.events[1]["text"]


def test_a_session_whose_runs_all_failed_is_missed_at_the_close(paper, start, webhook):
    paper.conditions.blocked = True
    tick_at(start(), paper.alpaca, "10 10:00", "10 15:59", "10 16:00", "10 16:01")
    assert heard(webhook) == [("failed", "10"), ("missed", "10")]
    assert "blocked" in webhook.events[1]["text"]


def test_the_first_start_misses_nothing(paper, start, webhook):
    paper.run()
    paper.alpaca.set_time("2021-03-15 17:00")
    start().tick()
    assert webhook.events == []


def test_a_session_that_was_run_by_hand_is_not_missed(paper, start, webhook):
    schedule = start()
    paper.run()
    tick_at(schedule, paper.alpaca, "10 17:00")
    assert (schedule.runs, webhook.events) == (0, [])


def test_another_runs_lock_is_waited_for(paper, start, webhook):
    schedule = start()
    with open_account(paper.connection, paper.settings.state, "other", writing=True):
        assert [schedule.tick(), schedule.tick()] == [10, 10]
    schedule.tick()
    assert heard(webhook) == [("traded", "10")]


@pytest.mark.slow
def test_a_lock_that_lasts_ten_minutes_is_alerted(paper, start, webhook):
    schedule = start()
    with open_account(paper.connection, paper.settings.state, "other", writing=True):
        assert ([schedule.tick() for _ in range(60)], webhook.events) == ([10] * 60, [])
        schedule.tick()
    schedule.tick()
    assert heard(webhook) == [("failed", "10"), ("traded", "10")]


@pytest.mark.parametrize(
    "times",
    [
        ["10 10:00", "10 09:45", "10 10:00", "11 10:00", "12 10:00"],
        ["10 10:00", "09 11:00", "10 11:00", "11 10:00", "10 11:00", "11 11:00", "12 10:00"],
        ["10 10:00", "17 08:00", "11 10:00", "12 10:00"],
        ["10 10:00", "12 10:00", "11 10:00", "12 10:00"],
    ],
    ids=["minutes back", "days back", "a week ahead and back", "into a later session and back"],
)
@pytest.mark.parametrize("restarted", [False, True])
def test_alpacas_clock_neither_repeats_nor_skips_a_session(paper, times, restarted):
    schedule = Schedule(paper.settings, paper.connection)
    for when in times:
        schedule = Schedule(paper.settings, paper.connection) if restarted else schedule
        assert tick_at(schedule, paper.alpaca, when) <= 60
    days = sorted(when[:5] for when, _ in started(paper.settings, paper.connection))
    assert days == ["03-10", "03-11", "03-12"]


@pytest.mark.parametrize("hours", [-5, 5])
def test_the_machines_clock_does_not_stall_the_loop(monkeypatch, hours):
    class Stepped(datetime):
        step = timedelta()

        @classmethod
        def now(cls, zone=None):
            return datetime.now(zone) + cls.step

    def add_job_then_step(*arguments, **options):
        add_job(*arguments, **options)
        Stepped.step += timedelta(hours=hours)

    def tick():
        ticks.append(None)
        if len(ticks) == 3:
            handlers[signal.SIGTERM]()
            return 60
        return 0.02

    ticks, handlers, add_job = [], {}, BackgroundScheduler.add_job
    monkeypatch.setattr(signal, "signal", handlers.__setitem__)
    monkeypatch.setattr(BackgroundScheduler, "add_job", add_job_then_step)
    for module in ("apscheduler.schedulers.base", "tradecost.runs.paper.schedule.loop"):
        monkeypatch.setattr(f"{module}.datetime", Stepped)
    rescue = threading.Timer(30, lambda: handlers[signal.SIGTERM]())
    rescue.start()
    repeat(tick)
    rescue.cancel()
    assert len(ticks) == 3


@over_http
def test_neither_an_outage_nor_an_exit_ends_the_schedule(paper):
    class ExitsOnce(TradeCostSizer):
        def should_rebalance(self, snapshot):
            return bool(exits.pop() if exits else True) or sys.exit()

    exits = [False]
    paper.alpaca.inject(Fault.HTML_500, "GET", times=12)
    schedule = Schedule(paper.settings.replace(sizer=ExitsOnce), paper.connection)
    for _ in range(6):
        paper.alpaca.sleep(schedule.tick())
    assert (exits, schedule.runs) == ([], 1)
    paper.assert_rebalanced()


@pytest.mark.parametrize(
    "change",
    [
        {"at": "10:00"},
        {"at": "close-0"},
        {"webhook": "nowhere"},
        {"heartbeat": "http://127.0.0.1:port"},
        {"sizer": "no.py:X"},
    ],
)
def test_settings_that_could_never_work_fail_at_once(paper, change):
    with pytest.raises(InputError, match=next(iter(change))):
        Schedule(paper.settings.replace(**change), paper.connection)


@pytest.fixture
def stopping():
    """An event that is set when the schedule logs that it is stopping. Signal handlers are restored after."""

    def notice(record):
        if record.getMessage().startswith("Stopping"):
            event.set()
        return True

    event, log = threading.Event(), logging.getLogger("tradecost")
    handlers = {number: signal.signal(number, lambda *_: None) for number in (signal.SIGTERM, signal.SIGINT)}
    log.addFilter(notice)
    yield event
    log.removeFilter(notice)
    for number, handler in handlers.items():
        signal.signal(number, handler)


def test_sigterm_lets_the_run_finish(make_paper, usual_orders, stopping, monkeypatch):
    def terminate():
        os.kill(os.getpid(), signal.SIGTERM)
        stopped_during_the_run.append(stopping.wait(30))

    paper, stopped_during_the_run = make_paper(http=True), []
    paper.alpaca.inject(None, then=terminate)
    for name, value in paper.alpaca.environment.items():
        monkeypatch.setenv(name, value)
    files = ["--target", str(paper.settings.target), "--state", str(paper.settings.state)]
    result = invoke(["paper", "schedule", "--json", *files])
    assert (stopped_during_the_run, json.loads(result.stdout)) == ([True], {"runs": 1})
    assert (result.exit_code, paper.orders) == (0, usual_orders)
