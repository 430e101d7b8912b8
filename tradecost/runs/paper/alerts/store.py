"""The JSON file that holds a paper strategy's undelivered alerts, and remembers which were already raised.

It is separate from the journal of runs and orders, so that a damaged journal can still be alerted on.
"""

import hashlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Any
from urllib.parse import quote
from uuid import uuid4

from filelock import FileLock
from pydantic import BaseModel, Field

from tradecost.errors import InputError, log
from tradecost.reports import write_whole

_MOST_MARKS = 1000
_LOCK_WAIT = 30.0


class Alert(BaseModel):
    """One message that waits for delivery to the webhook."""

    event: str
    session: date
    message: str
    details: dict[str, Any] = {}
    senders: list[str] = []
    """Hashes of the API key and the webhook URL. They tell apart accounts that share an alert file."""
    dropped: int = 0
    """The number of earlier alerts that were discarded because the backlog was full."""
    id: str = Field(default_factory=lambda: uuid4().hex[:12])


class CheckedDates(BaseModel):
    """The range of dates that a schedule has already checked for missed trading sessions."""

    first: date
    """The first trading day on which the schedule should have run. No earlier day counts as missed."""
    next: date
    """The date from which the schedule will next look for trading days on which it failed to run."""


class AlertState(BaseModel):
    """The contents of the alert file. The field names are its JSON keys, so they must not change."""

    backlog: list[Alert] = []
    marks: list[str] = []
    """Hashes of the events that must not raise another alert, oldest first."""
    watches: dict[str, CheckedDates] = {}
    """For each account, the dates already checked for missed runs. The key is its journal file's stem."""

    def mark(self, *marks: str) -> None:
        self.marks = list(dict.fromkeys([*self.marks, *marks]))[-_MOST_MARKS:]

    def remove(self, alert: Alert) -> None:
        # Remember a removed alert's id, or rereading an alert file that could not be saved would restore it.
        self.mark(alert.id)
        self.backlog.remove(alert)

    def merge(self, other: "AlertState") -> None:
        self.mark(*other.marks)
        alerts = {alert.id: alert for alert in (*self.backlog, *other.backlog)}
        self.backlog = [alert for alert in alerts.values() if alert.id not in self.marks]
        self.watches |= other.watches


def digest(*parts: object) -> str:
    """A short hash of the values, which identifies them in the alert file without storing a secret."""
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:12]


class AlertStore:
    """Reads and writes the alert file. Without a writable folder, it keeps the alerts in memory instead."""

    def __init__(self, folder: Path | None, name: str) -> None:
        stem = f"alerts-{quote(name, safe='', errors='replace')[:60]}-{digest(name)[:6]}"
        self._path = folder and folder / f"{stem}.json"
        self._unsaved: AlertState | None = None

    @contextmanager
    def opened(self) -> Iterator[AlertState]:
        """Yield the stored alerts for changing, and save them afterwards.

        A file lock keeps a schedule and a manual run from losing or repeating each other's alerts.
        """
        with ExitStack() as stack:
            state, stored = AlertState(), None
            if self._path:
                # filelock raises NotImplementedError on a file system that has no locks.
                with suppress(OSError, NotImplementedError):
                    self._path.parent.mkdir(parents=True, exist_ok=True)
                    stack.enter_context(FileLock(self._path.with_suffix(".lock"), timeout=_LOCK_WAIT))
                    state, stored = _read(self._path)
            if self._unsaved:
                state.merge(self._unsaved)
            try:
                yield state
            finally:
                self._unsaved = None if self._save(state, stored) else state

    def _save(self, state: AlertState, stored: bytes | None) -> bool:
        if self._path and stored is not None:
            with suppress(InputError):
                if (text := state.model_dump_json()).encode() != stored:
                    write_whole(self._path, text)
                return True
        if self._path and not self._unsaved:
            log.warning("Cannot write %s, so undelivered alerts will be lost on exit.", self._path)
        return False


def _read(path: Path) -> tuple[AlertState, bytes]:
    try:
        return AlertState.model_validate_json(stored := path.read_bytes()), stored
    except FileNotFoundError:
        return AlertState(), b""
    except ValueError:
        log.warning("%s is damaged, so it is replaced, and any undelivered alerts in it are lost.", path)
        return AlertState(), b""
