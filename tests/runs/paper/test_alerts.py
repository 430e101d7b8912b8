import html
from contextlib import suppress
from dataclasses import replace
from datetime import date

import pytest

from tests.paper_account import TODAY, open_webhook, over_http
from tradecost import BrokerError, InputError
from tradecost.brokers import IncompleteRunError, PaperRun
from tradecost.brokers.live import RunStatus
from tradecost.runs import connected, reported_run
from tradecost.runs.paper.alerts import Alerts
from tradecost.runs.paper.alerts.webhook import Webhook, chat_fields

DAY = date.fromisoformat(TODAY)


@pytest.fixture
def hook():
    with open_webhook() as server:
        yield server


@pytest.fixture
def make_alerts(paper, hook):
    def make(connection=paper.connection, **changes):
        return Alerts(paper.settings.replace(**{"webhook": hook.url} | changes), connection)

    return make


def tell(alerts, *messages):
    for message in messages:
        alerts.report_failure(BrokerError(message), DAY)
        alerts.deliver()


def messages(hook):
    return [event["message"] for event in hook.events]


def test_a_body_suits_slack_discord_and_programs(paper, hook):
    reported_run(paper.settings.replace(webhook=hook.url, name="core"), paper.connection)
    (body,), ((_, headers),) = hook.events, hook.calls
    assert (body["event"], body["name"], len(body["orders"])) == ("traded", "core", 4)
    assert body["text"].startswith(f"tradecost: core, {TODAY}: ")
    assert body["content"] == f"```\n{html.unescape(body['text'])}\n```"
    assert headers["User-Agent"].startswith("tradecost/")
    assert headers["Content-Type"] == "application/json"


def test_text_pings_nobody_and_is_no_markup():
    fields = chat_fields("<!channel> & @everyone ```[a](b) *c*\x1b")
    assert fields["text"] == "&lt;!channel&gt; &amp; @\u200beveryone ```[a](b) *c*\\x1b"
    assert fields["content"] == "```\n<!channel> & @\u200beveryone '''[a](b) *c*\\x1b\n```"
    assert (fields["mrkdwn"], fields["allowed_mentions"]) == (False, {"parse": []})


@pytest.mark.parametrize("letter", ["a", "@", "\U0001f4c8", "\ud800"], ids=ascii)
def test_content_is_cut_to_discords_limit(letter):
    content = chat_fields(letter * 3000)["content"]
    assert len(content.encode("utf-16-le")) // 2 in (1999, 2000)
    assert content.endswith("…\n```")


def test_discord_is_asked_to_confirm():
    request = Webhook("https://discord.com/api/webhooks/1/x?thread_id=2", "webhook").request({})
    assert request.full_url.endswith("/x?thread_id=2&wait=true")
    assert request.get_header("User-agent").startswith("DiscordBot (")


def test_a_login_in_the_address_is_sent_as_one(make_alerts, hook):
    tell(make_alerts(webhook=hook.url.replace("//", "//me:p%40ss@")), "a")
    assert hook.calls[0][1]["Authorization"] == "Basic bWU6cEBzcw=="


@over_http
def test_no_secret_is_logged_sent_or_stored(paper, make_alerts, hook, caplog):
    hook.status = 500
    tell(make_alerts(), f"a {paper.connection.secret_key}")
    stored = next(paper.settings.state.glob("alerts-*.json")).read_text()
    assert "The webhook failed (HTTP 500)" in caplog.text
    assert "token" not in caplog.text + stored
    hook.status = 200
    make_alerts().deliver()
    assert messages(hook) == ["a [key]"]


def test_a_later_run_delivers_the_backlog_in_order(paper, hook):
    settings, hook.status = paper.settings.replace(webhook=hook.url), 503
    paper.conditions.keys_revoked = True
    with pytest.raises(InputError):
        reported_run(settings, paper.connection)
    paper.conditions.keys_revoked = False
    assert reported_run(settings, paper.connection).status == RunStatus.TRADED
    hook.status = 204
    for _ in range(2):
        reported_run(settings, paper.connection)
    assert [event["event"] for event in hook.events] == ["failed", "traded"]


def test_delivery_is_retried_with_backoff(paper, make_alerts, hook):
    hook.replies += [(500, {})] * 2
    tell(alerts := make_alerts(), "a")
    calls = []
    for _ in range(4):
        paper.alpaca.sleep(15)
        alerts.deliver()
        calls.append(len(hook.calls))
    assert (calls, messages(hook)) == ([2, 2, 3, 3], ["a"])


def test_a_rate_limit_is_kept_to(paper, make_alerts, hook):
    hook.replies += [(429, {"Retry-After": "1.5"}), (200, {}), (429, {"Retry-After": "120"})]
    before = paper.alpaca.monotonic()
    tell(alerts := make_alerts(), "a", "b", "c")
    assert (paper.alpaca.monotonic() - before, len(hook.calls), messages(hook)) == (1.5, 3, ["a"])
    paper.alpaca.sleep(120)
    alerts.deliver()
    assert messages(hook) == ["a", "b", "c"]


@pytest.mark.parametrize("status", [301, 302, 307])
def test_a_redirect_is_neither_followed_nor_a_delivery(make_alerts, hook, caplog, status):
    hook.replies.append((status, {"Location": hook.url}))
    tell(make_alerts(), "a")
    assert len(hook.calls) == 1
    assert "redirect" in caplog.text
    make_alerts().deliver()
    assert messages(hook) == ["a"]


def test_a_refused_body_does_not_hold_up_the_rest(make_alerts, hook):
    hook.replies += [(413, {}), (400, {})]
    alerts = make_alerts()
    alerts.report_run(PaperRun(session=DAY, status=RunStatus.TRADED))
    tell(alerts, "a")
    assert [event["event"] for event in hook.events] == ["traded", "failed"]
    assert "was refused" in hook.events[0]["text"]


def test_the_backlog_is_bounded_and_says_what_it_dropped(make_alerts, hook, monkeypatch):
    monkeypatch.setattr("tradecost.runs.paper.alerts.outbox.LONGEST_BACKLOG", 2)
    hook.status = 404
    tell(make_alerts(), *"abcde")
    hook.status = 200
    make_alerts().deliver()
    assert messages(hook) == ["d", "e"]
    assert "never delivered: 3" in hook.events[0]["text"]


@over_http
def test_a_backlog_belongs_to_its_name_and_account(paper, make_alerts, hook):
    hook.replies.append((404, {}))
    tell(make_alerts(name="a/b"), "a")
    make_alerts(name="other").deliver()
    other_keys, other_hook = replace(paper.connection, key_id="other"), f"{hook.url}2"
    make_alerts(other_keys, name="a/b", webhook=other_hook).deliver()
    assert hook.events == []
    make_alerts(name="a/b", webhook=other_hook).deliver()
    assert messages(hook) == ["a"]


def test_without_a_usable_state_folder_alerts_wait_in_memory(paper, make_alerts, hook):
    paper.settings.state.write_text("a file")
    hook.replies.append((500, {}))
    tell(make_alerts(), "a", "b", "a", "c")
    assert messages(hook) == ["a", "b", "c"]


def test_a_full_disk_repeats_no_alert(make_alerts, hook, monkeypatch):
    def refuse(*_):
        raise InputError("No space left on device")

    hook.replies.append((500, {}))
    tell(make_alerts(), "a")
    monkeypatch.setattr("tradecost.runs.paper.alerts.store.write_whole", refuse)
    tell(make_alerts(), "b", "c")
    assert messages(hook) == ["a", "b", "c"]


@pytest.mark.parametrize("damage", [b"", b"\xff{", b'{"backlog": [1]}'])
def test_a_damaged_file_is_started_afresh(paper, make_alerts, hook, caplog, damage):
    tell(make_alerts(), "a")
    next(paper.settings.state.glob("alerts-*.json")).write_bytes(damage)
    tell(make_alerts(), "b")
    assert messages(hook) == ["a", "b"]
    assert caplog.text.count("is damaged") == 1


def test_a_failure_is_sent_once_a_session_though_its_figures_move(make_alerts, hook):
    for message in ("left: buy 10 S1", "blocked", "left: buy 9.5 S1", "left: buy 10 S2"):
        tell(make_alerts(), message)
    (alerts := make_alerts()).report_failure(BrokerError("blocked"), date(2021, 3, 11))
    alerts.deliver()
    assert messages(hook) == ["left: buy 10 S1", "blocked", "left: buy 10 S2", "blocked"]


def test_what_needs_attention_is_sent_once_a_session(make_alerts, hook):
    alerts = make_alerts()
    run = PaperRun(session=DAY, status=RunStatus.HELD, frozen={"A": "it is halted"}, drift=float("nan"))
    alerts.report_failure(IncompleteRunError(replace(run, message="short")), DAY)
    alerts.report_run(run)
    alerts.report_run(replace(run, notices=["B was renamed."]))
    alerts.report_run(replace(run, session=date(2021, 3, 11)))
    alerts.report_run(replace(run, session=date(2021, 3, 12), status=RunStatus.PAUSED))
    alerts.deliver()
    halted = "A is frozen: it is halted"
    texts = [event["text"].split(": ", 2)[2] for event in hook.events]
    assert texts == ["short", halted, f"{halted}\nB was renamed.", halted]
    assert [event["event"] for event in hook.events] == ["failed", *["attention"] * 3]
    assert (hook.events[1]["frozen"], hook.events[1]["name"]) == (run.frozen, "target")


def test_the_heartbeat_follows_only_good_runs(paper, hook):
    def beats(**changes):
        hook.calls.clear()
        settings = paper.settings.replace(heartbeat=hook.url, **changes)
        with suppress(BrokerError), connected(settings, paper.connection) as arguments:
            reported_run(*arguments)
        return [method for method, _ in hook.calls]

    assert beats(dry_run=True) == beats(simulate=True, target=None) == []
    assert beats() == beats() == ["GET"]
    paper.conditions.blocked = True
    assert beats() == []
    paper.conditions.blocked = False
    paper.alpaca.set_time(f"{TODAY} 17:00")
    assert beats() == []


def test_a_heartbeat_that_fails_is_tried_again_and_fails_no_run(paper, hook, caplog):
    hook.status = 500
    assert reported_run(paper.settings.replace(heartbeat=hook.url), paper.connection).orders
    assert len(hook.calls) == 3
    assert "The heartbeat failed (HTTP 500)." in caplog.text


def test_a_dry_run_sends_and_stores_nothing(paper, make_alerts, hook):
    tell(make_alerts(dry_run=True), "a")
    assert (hook.calls, paper.settings.state.exists()) == ([], False)
