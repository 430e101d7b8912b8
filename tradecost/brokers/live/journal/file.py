"""An account's files in the state folder: the journal, its lock, its backups and the pause markers."""

import hashlib
import json
import os
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from filelock import FileLock, Timeout

from tradecost.brokers.live.journal.database import FORMAT_VERSION, Database
from tradecost.errors import BrokerError, InputError

_DURABILITY = "PRAGMA synchronous = FULL"
"""SQLite waits for the disk on each commit, so an order stored before sending survives a power failure."""
_REMEDY = (
    "; restore it from a backup, or move it away. A new journal starts from the account as it stands, and "
    "`tradecost paper accept SYMBOL...` gives a name its holdings back"
)


class LockedError(BrokerError):
    """Another tradecost process holds the account's lock. Trying again after that process ends will work."""


def state_folder(given: str | os.PathLike[str] | None) -> Path:
    """The folder that holds the journals: the given one, or else `tradecost` in the XDG state folder."""
    return Path(given or Path(os.environ.get("XDG_STATE_HOME") or "~/.local/state", "tradecost")).expanduser()


def journal_path(state: Path, account: str) -> Path:
    """The journal file, in the folder `state`, of the account that has the id `account` at its venue."""
    return state / f"journal-{hashlib.sha256(account.encode()).hexdigest()[:12]}.sqlite"


@contextmanager
def open_database(path: Path, *, writing: bool) -> Iterator[Database]:
    """Open a journal. For `writing`, lock the account. Otherwise yield a copy in memory instead."""
    with ExitStack() as stack:
        try:
            if writing:
                _lock(path, stack)
            yield _opened(path, stack, writing=writing)
        except (sqlite3.Error, json.JSONDecodeError) as error:
            is_temporary = isinstance(error, sqlite3.OperationalError) and "no such" not in str(error)
            remedy = "" if is_temporary else _REMEDY
            raise BrokerError(f"the journal {path} cannot be used: {error}{remedy}") from None


@contextmanager
def _translating_errors(state: Path) -> Iterator[None]:
    """Turn a lock that is taken into `LockedError`, and a file error in `state` into `InputError`."""
    try:
        yield
    except Timeout:
        raise LockedError("another tradecost process holds the lock on this account") from None
    except OSError as error:
        raise InputError(f"cannot use {error.filename or state} for state: {error.strerror}") from None


def _lock(path: Path, stack: ExitStack) -> None:
    with _translating_errors(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        # The lock in the temporary folder stops a process that uses another state folder for this account.
        for lock in (Path(tempfile.gettempdir(), f"tradecost-{path.stem}.lock"), path.with_suffix(".lock")):
            stack.enter_context(FileLock(lock, timeout=0))


def _opened(path: Path, stack: ExitStack, *, writing: bool) -> Database:
    memory = stack.enter_context(_connected(":memory:"))
    if not path.exists():
        memory.migrate()
        if not writing:
            return memory
        _copy(memory, path)
    stored = stack.enter_context(_connected(path))
    if stored.version > FORMAT_VERSION:
        raise InputError(f"the journal {path} has format {stored.version}, which needs a newer tradecost")
    # An empty journal file counts as damaged. Taken for a new one, it would make a sleeve buy all over again.
    if not stored.version or stored.value("PRAGMA quick_check(1)") != "ok":
        raise sqlite3.DatabaseError("the file is damaged")
    if not writing:
        stored.backup(memory)
    elif stored.version < FORMAT_VERSION:
        _copy(stored, path.with_name(f"{path.name}.v{stored.version}"), mode=path.stat().st_mode)
    database = stored if writing else memory
    database.execute(_DURABILITY)
    database.migrate()
    return database


def _connected(path: Path | str) -> closing[Database]:
    return closing(sqlite3.connect(path, factory=Database))


def _copy(database: Database, path: Path, mode: int = 0o644) -> None:
    """Write a copy of the database to `path` atomically, with at most the file permissions in `mode`."""
    with _translating_errors(path.parent):
        partial = path.with_name(f"{path.name}.partial")
        partial.unlink(missing_ok=True)
        partial.touch(mode)
        with _connected(partial) as copy:
            database.backup(copy)
        partial.replace(path)


@dataclass(frozen=True)
class Pauses:
    """Which configurations are paused. The name None means all of them.

    A pause is a marker file beside the journal, so the user can set one while a run holds the lock.
    """

    journal: Path

    def holds(self, name: str | None) -> bool:
        """Whether the configuration `name` is paused, alone or together with all the others."""
        return self._marker(name).exists() or self._marker(None).exists()

    def pause(self, name: str | None) -> None:
        """Pause the configuration `name`. Raises `InputError` if the state folder cannot be written."""
        with _translating_errors(self.journal.parent):
            self.journal.parent.mkdir(parents=True, exist_ok=True)
            self._marker(name).touch()

    def resume(self, name: str | None, known: Iterable[str]) -> None:
        """End a pause. If all were paused and only `name` resumes, the other `known` names stay paused."""
        if name is None:
            markers = list(self.journal.parent.glob(f"{self._marker(None).name}*"))
        else:
            markers = [self._marker(name), self._marker(None)]
            for other in filter(self.holds, known):
                self.pause(other)
        with _translating_errors(self.journal.parent):
            for marker in markers:
                marker.unlink(missing_ok=True)

    def _marker(self, name: str | None) -> Path:
        return self.journal.with_suffix(".paused" if name is None else f".paused-{quote(name, safe='')}")
