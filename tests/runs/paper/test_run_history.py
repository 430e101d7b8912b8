"""How the schedule handles pauses, frozen symbols, the heartbeat and other configurations."""

import logging

import pytest

from tests.paper_account import open_webhook, over_http
from tests.runs.paper.test_schedule import heard, started, tick_at
from tradecost.runs import Schedule, paper_pause


@pytest.fixture
def hook(paper):
    with open_webhook() as server:
        paper.settings = paper.settings.replace(webhook=server.url)
        yield server


@over_http
def test_a_pause_is_quiet_and_a_resume_acts_that_session(paper, hook, caplog):
    caplog.set_level(logging.INFO, "tradecost")
    schedule = Schedule(paper.settings, paper.connection)
    paper_pause(paper.settings, paper.connection)
    assert tick_at(schedule, paper.alpaca, "10 10:00") == 60
    asked, logged = len(paper.alpaca.requests), len(caplog.records)
    assert tick_at(schedule, paper.alpaca, "10 10:01", "10 10:02") == 60
    assert [call.path for call in paper.alpaca.requests[asked:]] == ["/v2/clock"] * 2
    assert len(caplog.records) == logged
    tick_at(schedule, paper.alpaca, "10 17:00", "11 10:00")
    paper_pause(paper.settings, paper.connection, paused=False)
    tick_at(schedule, paper.alpaca, "11 10:01", "11 17:00")
    assert [status for _, status in started(paper.settings, paper.connection)] == [
        "paused",
        "paused",
        "traded",
    ]
    assert (heard(hook), schedule.runs) == ([("traded", "11")], 1)


def test_a_paused_name_misses_nothing_while_it_is_down_or_cut_off(paper, hook):
    Schedule(paper.settings, paper.connection)
    paper_pause(paper.settings, paper.connection)
    paper.alpaca.set_time("2021-03-12 09:00")
    schedule = Schedule(paper.settings, paper.connection)
    paper.conditions.keys_revoked = True
    tick_at(schedule, paper.alpaca, "12 10:00")
    assert hook.events == []


def test_a_frozen_symbol_is_alerted_in_each_session(paper, hook):
    paper.conditions.stale.add("D")
    for when in ("10 10:00", "10 11:00", "11 10:00", "11 17:00"):
        tick_at(Schedule(paper.settings, paper.connection), paper.alpaca, when)
    assert [event for event in heard(hook) if event[0] != "traded"] == [
        ("attention", "10"),
        ("attention", "11"),
    ]


def test_a_kill_between_a_run_and_its_alert_hides_no_frozen_symbol(paper, hook):
    paper.conditions.stale.add("D")
    Schedule(paper.settings, paper.connection)
    paper.run()
    Schedule(paper.settings, paper.connection).tick()
    assert heard(hook) == [("attention", "10")]
    assert list(hook.events[0]["frozen"]) == ["D"]


def test_the_heartbeat_follows_each_good_session_and_no_other(paper, hook):
    schedule = Schedule(paper.settings.replace(webhook=None, heartbeat=hook.url), paper.connection)
    beats = []
    for day in (10, 11, 12, 13, 15):
        paper.conditions.blocked = day == 12
        hook.calls.clear()
        tick_at(schedule, paper.alpaca, f"{day} 10:00", f"{day} 11:00", f"{day} 17:00")
        beats.append(len(hook.calls))
    assert beats == [1, 1, 0, 0, 1]


def test_each_name_has_its_own_schedule_and_its_own_calendar(make_paper):
    paper = make_paper(held={}, cash=100_000)
    monthly = paper.settings.replace(trigger="monthly", capital=40_000)
    sleeves = {"one": {"A": 0.5, "B": 0.5}, "two": {"C": 0.5, "D": 0.5}}
    names = [monthly.replace(target=paper.target(weights, name)) for name, weights in sleeves.items()]
    schedules = [Schedule(settings, paper.connection) for settings in names]
    for when in ("10 10:00", "10 11:00", "11 10:00"):
        paper.alpaca.set_time(f"2021-03-{when}")
        for schedule in schedules:
            schedule.tick()
    for settings in names:
        assert [status for _, status in started(settings, paper.connection)] == ["traded", "held"]
    assert sorted(symbol for symbol, _ in paper.orders) == list("ABCD")


def test_a_schedule_whose_default_name_is_taken_says_so(paper, hook):
    (paper.folder / "other").mkdir()
    namesake = paper.settings.replace(target=paper.target({"X": 0.5}, "other/target"))
    schedules = [Schedule(settings, paper.connection) for settings in (paper.settings, namesake)]
    for when in ("10 10:00", "10 17:00", "11 10:00"):
        for schedule in schedules:
            tick_at(schedule, paper.alpaca, when)
    assert heard(hook) == [("traded", "10"), ("attention", "10"), ("attention", "11")]
    assert "Give each a --name" in hook.events[-1]["message"]
