"""Deciding which events become alerts, without repeating an alert within a trading session."""

import json
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from datetime import date
from typing import Any

from tradecost.brokers.live import Connection, IncompleteRunError, PaperRun, RunStatus, state_folder
from tradecost.errors import describe, log
from tradecost.runs.paper.alerts.outbox import Outbox
from tradecost.runs.paper.alerts.store import Alert, AlertStore, digest
from tradecost.runs.paper.alerts.webhook import Webhook
from tradecost.runs.paper.names import name_of
from tradecost.runs.settings import Settings

_HEARTBEAT_PAUSES = (1.0, 4.0)


class Alerts:
    """The alerts of one paper-traded strategy. `report_` methods queue them, and `deliver` sends them.

    A failure to store or send an alert is only logged, so that it never fails a run.
    """

    def __init__(self, settings: Settings, connection: Connection) -> None:
        self._connection, name = connection, name_of(settings).text
        webhook = None if settings.webhook is None else Webhook(settings.webhook, "webhook")
        heartbeat = None if settings.heartbeat is None else Webhook(settings.heartbeat, "heartbeat")
        if settings.dry_run or settings.simulate:
            webhook = heartbeat = None
        self.store = AlertStore(state_folder(settings.state) if webhook else None, name)
        senders = digest(connection.key_id), digest(settings.webhook)
        self._outbox = webhook and Outbox(webhook, self.store, name, senders, connection.timer)
        self._heartbeat = heartbeat

    def report_run(self, run: PaperRun) -> None:
        """Queue alerts for a finished paper run's trades, notices and symbols that it could not trade.

        If the run succeeded, also call the user's uptime monitor (`--heartbeat`).
        """
        if run.status == RunStatus.PAUSED:
            return
        if run.status == RunStatus.TRADED:
            self._queue("traded", run.session, f"{run.message} Orders: {len(run.orders)}.", asdict(run))
        self.report_attention(run.session, run.frozen, run.notices, asdict(run))
        if run.status.is_success:
            self._send_heartbeat()

    def report_failure(self, error: BaseException, session: date, preface: str = "") -> None:
        """Queue a `failed` alert for an error, unless the same error was already alerted on that trading day.

        The alert's text is `preface` followed by the error's message.
        """
        run = error.run if isinstance(error, IncompleteRunError) else None
        session, details = (run.session, asdict(run)) if run else (session, {})
        message = preface + describe(error)
        self._queue("failed", session, message, details, once=[(session, _without_numbers(message))])
        if run:
            self.report_attention(session, run.frozen, run.notices, details)

    def report_attention(
        self,
        session: date,
        frozen: Mapping[str, str],
        notices: Sequence[str] = (),
        details: Mapping[str, Any] | None = None,
    ) -> None:
        """Queue an `attention` alert about symbols that a run could not trade, and about the run's notices.

        Nothing is queued if every one of them was already alerted on that trading day.
        """
        if not (frozen or notices):
            return
        lines = [f"{symbol} is frozen: {why}" for symbol, why in sorted(frozen.items())]
        once = [(session, symbol, _without_numbers(why)) for symbol, why in frozen.items()]
        details = details or {"frozen": frozen, "notices": notices}
        message = "\n".join([*lines, *notices])
        self._queue("attention", session, message, details, once=[*once, *((session, n) for n in notices)])

    def report_missed(self, sessions: Sequence[date], message: str) -> None:
        """Queue a `missed` alert for trading days without a successful run, unless each has had one."""
        self._queue("missed", sessions[-1], message, {"sessions": sessions}, once=sessions)

    def deliver(self) -> None:
        """Send the queued alerts to the webhook, if there is one. Those that fail stay queued."""
        if self._outbox:
            self._outbox.deliver()

    def remember_done(self, session: date) -> None:
        """Note in the alert file that a trading day's scheduled run is done.

        A schedule that restarts during a broker outage cannot open its record of runs. Without this note, it
        would send a failure alert for a run that had already succeeded.
        """
        with self.store.opened() as state:
            state.mark(self._mark("done", session))

    def remembers_done(self, session: date) -> bool:
        """Whether the alert file says that a trading day's run is done, even by an earlier process."""
        with self.store.opened() as state:
            return self._mark("done", session) in state.marks

    def _mark(self, event: str, subject: object) -> str:
        return digest(self._connection.key_id, event, subject)

    def _queue(
        self,
        event: str,
        session: date,
        message: str,
        details: Mapping[str, Any],
        once: Collection[object] = (),
    ) -> None:
        """Queue an alert for the webhook, unless it would only repeat earlier alerts.

        `once` lists what the alert is about, such as the missed dates. If every item has been alerted before,
        the alert is dropped. With an empty list it is always queued.
        """
        if not self._outbox:
            return
        message, details = self._as_json(message), self._as_json(details)
        marks = [self._mark(event, subject) for subject in once]
        with self.store.opened() as state:
            if not marks or not set(marks) <= set(state.marks):
                state.mark(*marks)
                self._outbox.add(state, Alert(event=event, session=session, message=message, details=details))

    def _as_json(self, value: Any) -> Any:
        """Convert a value to plain JSON types, with the API keys masked and NaN replaced by null."""
        if isinstance(value, str):
            return self._connection.redact(value).encode(errors="replace").decode()
        if isinstance(value, Mapping):
            return {str(key): self._as_json(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self._as_json(item) for item in value]
        if isinstance(value, date):
            return value.isoformat()
        return json.loads(json.dumps(value, default=str), parse_constant=lambda _: None)

    def _send_heartbeat(self) -> None:
        """Tell the user's uptime monitor (`--heartbeat`) that a run succeeded, trying up to three times.

        A failed call is not queued for later: if it arrived a day late, the monitor would count it for that
        day.
        """
        if not self._heartbeat:
            return
        failure = self._heartbeat.call()
        for pause in _HEARTBEAT_PAUSES:
            if failure:
                self._connection.timer.sleep(pause)
                failure = self._heartbeat.call()
        if failure:
            log.warning("The heartbeat failed (%s). The run succeeded; check the URL.", failure.reason)


def _without_numbers(message: str) -> str:
    """Blank out a message's numbers, so that a failure is not alerted again just because a price moved."""
    return re.sub(r"\b\d[\d.,]*", "0", message)
