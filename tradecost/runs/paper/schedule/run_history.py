"""Tracking the trading days on which a scheduled paper strategy has run, and those that it missed."""

from collections import defaultdict
from collections.abc import Callable, Collection
from datetime import date, datetime, timedelta

from tradecost.brokers import live
from tradecost.brokers.live import Connection, RunRecord, RunStatus, Venue, is_same_configuration
from tradecost.errors import log
from tradecost.runs.paper.alerts import Alerts
from tradecost.runs.paper.alerts.store import CheckedDates
from tradecost.runs.paper.names import name_of
from tradecost.runs.settings import Settings

_LONGEST_STEP_BACK = timedelta(days=7)
_MOST_LISTED = 10
_TAKEN = "Another configuration has run as {} today, and a name runs once a session. Give each a --name."


class RunHistory:
    """A schedule's copy of its past runs, used to tell which trading days are done and which were missed.

    Runs are looked up by trading day, so a clock that jumps either way cannot cause a day to be run twice.
    """

    def __init__(
        self, settings: Settings, connection: Connection, alerts: Alerts, symbols: Collection[str]
    ) -> None:
        self._alerts, self._connection, self._symbols = alerts, connection, symbols
        self._name, self._state = name_of(settings), live.state_folder(settings.state)
        self._runs: dict[date, list[RunRecord]] = {}
        self._done: set[date] = set()
        self._holds_pause: Callable[[str], bool] = lambda _: False

    @property
    def is_paused(self) -> bool:
        """Whether the user has paused this strategy. Only local files are read, so it works offline."""
        try:
            return self._holds_pause(self._name.text)
        except OSError:
            return False

    def is_done(self, due: datetime) -> bool:
        """Whether the run that is due at this time has been made."""
        day = due.date()
        if day in self._done or live.is_session_done(self._runs.get(day, ()), due):
            return True
        # Treat the week before the first successful run as done, so a clock set back adds no run.
        return day < min(filter(self._successes, self._runs), default=day) <= day + _LONGEST_STEP_BACK

    def mark_done(self, session: date) -> None:
        """Note that a trading day's run is done. A dry run is not journalled, and would otherwise repeat."""
        self._done.add(session)
        self._alerts.remember_done(session)

    def refresh(self, venue: Venue, now: datetime, upcoming: date) -> None:
        """Reread the journal of past runs, and queue alerts for missed trading days and untradable symbols.

        `upcoming` is the day of the next run. On a schedule's very first start, no earlier day counts as
        missed.
        """
        with live.open_account(self._connection, self._state, self._name.text, writing=False) as account:
            runs, known = account.journal.runs(), account.books.configurations().get(self._name.text)
        self._holds_pause, self._runs = account.pauses.holds, defaultdict(list)
        for run in reversed(runs):
            self._runs[run.session].append(run)
        key, today = account.pauses.journal.stem, now.date()
        with self._alerts.store.opened() as stored:
            checked = stored.watches.setdefault(key, CheckedDates(first=upcoming, next=upcoming))
        since = max(checked.first, min(checked.next, today))
        for day in sorted(day for day in self._runs if since <= day <= today):
            # Alert on symbols that a past run could not trade, in case it was killed before alerting.
            for run in self._successes(day)[-1:]:
                self._alerts.report_attention(day, run.frozen)
        if known and self._successes(today) and not is_same_configuration(known, self._name, self._symbols):
            log.warning("%s", message := _TAKEN.format(known.name))
            self._alerts.report_attention(today, {}, [message])
        sessions = venue.calendar(since, today) if since <= today else []
        closed = [hours.open.date() for hours in sessions if hours.close <= now]
        if missed := [day for day in closed if self._was_missed(day)]:
            log.warning("%s", message := self._describe(missed))
            self._alerts.report_missed(missed, message)
        checked.next = closed[-1] + timedelta(days=1) if closed else since
        with self._alerts.store.opened() as stored:
            stored.watches[key] = checked

    def _successes(self, day: date) -> list[RunRecord]:
        return [run for run in self._runs.get(day, ()) if run.status.is_success]

    def _was_missed(self, day: date) -> bool:
        runs = self._runs.get(day)
        paused = self.is_paused or (runs and runs[-1].status == RunStatus.PAUSED)
        return not (paused or day in self._done or self._successes(day))

    def _describe(self, missed: list[date]) -> str:
        more = f", and {len(missed) - _MOST_LISTED} before them" if len(missed) > _MOST_LISTED else ""
        days = ", ".join(map(str, missed[-_MOST_LISTED:]))
        if runs := [run for day in missed for run in self._runs.get(day, ())]:
            why = f"The last run ended with: {runs[-1].message or 'Interrupted.'}"
        else:
            why = "The schedule was not running, or could not start a run. Check its log."
        return f"Missed {'the session' if len(missed) == 1 else 'the sessions'} of {days}{more}. {why}"
