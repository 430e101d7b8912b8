"""Delivering alerts to the webhook in order, with retries for as long as the webhook is down."""

from collections.abc import Collection, Iterator
from typing import Any

from tradecost.brokers.live import Timer
from tradecost.errors import log
from tradecost.runs.paper.alerts.store import Alert, AlertState, AlertStore
from tradecost.runs.paper.alerts.webhook import DeliveryFailure, Webhook, chat_fields
from tradecost.runs.paper.backoff import backoff

LONGEST_BACKLOG = 100
# When the webhook asks for a retry within 5 seconds, wait and retry at once, up to 3 times. A run that cron
# started is about to exit, so its alert would otherwise wait until the next run.
_SHORT_WAIT, _MOST_SHORT_WAITS = 5.0, 3
_LONGEST_WAIT = 3600.0


class Outbox:
    """The queue of alerts for one webhook.

    It delivers each stored alert that was raised with the same API key or the same webhook URL (`senders`),
    so changing one of the two does not strand the backlog.
    """

    def __init__(
        self, webhook: Webhook, store: AlertStore, name: str, senders: Collection[str], timer: Timer
    ) -> None:
        self._webhook, self._store, self._name = webhook, store, name
        self._senders, self._timer = set(senders), timer
        self._backoff = backoff()
        self._failed_at, self._wait, self._throttled = 0.0, 0.0, False

    def add(self, state: AlertState, alert: Alert) -> None:
        """Add an alert to the undelivered ones. If more than 100 are then waiting, drop the oldest."""
        alert.senders = sorted(self._senders)
        state.backlog.append(alert)
        if len(pending := self._pending(state)) > LONGEST_BACKLOG:
            log.warning("Too many alerts await the webhook, so the oldest is dropped: %s", pending[0].message)
            pending[1].dropped += pending[0].dropped + 1
            state.remove(pending[0])
        if not self._throttled:
            self._wait = 0.0

    def deliver(self) -> None:
        """Send the waiting alerts, oldest first. At the first failure, stop and back off."""
        if 0 <= self._timer.monotonic() - self._failed_at < self._wait:
            return
        while True:
            with self._store.opened() as state:
                if not (pending := self._pending(state)):
                    return
                if failure := self._post(pending[0]):
                    break
                state.remove(pending[0])
                self._backoff, self._wait, self._throttled = backoff(), 0.0, False
        self._failed_at, self._throttled = self._timer.monotonic(), failure.retry_after > 0
        self._wait = max(next(self._backoff), min(failure.retry_after, _LONGEST_WAIT))
        log.warning("The webhook failed (%s). Alerts kept for another try: %d.", failure.reason, len(pending))

    def _pending(self, state: AlertState) -> list[Alert]:
        return [alert for alert in state.backlog if self._senders.intersection(alert.senders)]

    def _post(self, alert: Alert) -> DeliveryFailure | None:
        for body in self._bodies(alert):
            failure = self._webhook.call(body)
            for _ in range(_MOST_SHORT_WAITS):
                if failure and 0 < failure.retry_after <= _SHORT_WAIT:
                    self._timer.sleep(failure.retry_after)
                    failure = self._webhook.call(body)
            if not (failure and failure.rejects_body):
                break
        return failure

    def _bodies(self, alert: Alert) -> Iterator[dict[str, Any]]:
        """Yield an alert's JSON body in full, then without the run's details, then without the message.

        If the webhook rejects a body, the next one is tried, so that one alert cannot block the queue.
        """
        fields = {"event": alert.event, "name": self._name, "session": alert.session}
        heading = f"tradecost: {self._name}, {alert.session}:"
        dropped = f"(Earlier alerts that were never delivered: {alert.dropped}.) " if alert.dropped else ""
        text = chat_fields(f"{heading} {dropped}{alert.message}")
        yield {"message": alert.message} | alert.details | fields | text
        if alert.details:
            yield fields | text
        log.warning("The webhook refused this alert: %s", alert.message)
        yield fields | chat_fields(f"{heading} The {alert.event} alert was refused. Its text is in the log.")
