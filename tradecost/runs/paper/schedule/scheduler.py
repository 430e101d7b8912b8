"""`tradecost paper schedule`: deciding when to run, when to wait, and when to retry a failed run."""

from datetime import date, datetime

from tradecost.accounting import exact_shares
from tradecost.brokers.live import Connection, LockedError, RunStatus, open_venue
from tradecost.errors import BrokerError, describe, log
from tradecost.runs.assembly.parts import assemble
from tradecost.runs.paper.alerts import Alerts
from tradecost.runs.paper.backoff import backoff
from tradecost.runs.paper.run import broker_for, paper_run
from tradecost.runs.paper.schedule.exchange_clock import ExchangeClock, SessionTime
from tradecost.runs.paper.schedule.run_history import RunHistory
from tradecost.runs.settings import Settings

# The schedule reads the broker's clock at least this often, in seconds, so that it misses no run when this
# machine's clock drifts or the machine is suspended.
_LONGEST_SLEEP = 60.0
# While another run holds the account's lock, retry every 10 seconds. After 60 tries, treat it as a failure.
_LOCK_PAUSE, _MOST_LOCK_PAUSES = 10.0, 60


class Schedule:
    """Runs one strategy on the paper account once every trading day, at the time that `--at` gives.

    The constructor raises `InputError` for settings or keys that could never work. It tolerates an outage.
    """

    def __init__(self, settings: Settings, connection: Connection) -> None:
        # Ignore --force, which rebalances even when no trade is needed. A schedule would then trade daily.
        self._settings, self._connection = settings.replace(force=False), connection
        self._alerts, self._clock = Alerts(settings, connection), ExchangeClock(connection)
        self.runs = 0
        self._announced: datetime | None = None
        self._refreshed_in: tuple[date, bool] | None = None
        self._paused_in: date | None = None
        self._logged = ""
        self._backoff, self._lock_pauses = backoff(), 0
        try:
            self._at = SessionTime.parse(settings.at)
            symbols = broker_for(settings, assemble(settings), connection).symbols
            self._history = RunHistory(settings, connection, self._alerts, symbols)
            try:
                self._poll()
            except BrokerError as error:
                log.warning("The schedule is starting, and will keep trying, although %s.", error)
        except (Exception, SystemExit) as error:
            self._alerts.report_failure(error, self._clock.estimate().date(), "The schedule did not start: ")
            self._alerts.deliver()
            raise

    def tick(self) -> float:
        """Run the strategy if a run is due, and return the seconds to wait before checking again.

        An error is logged or alerted on, and not raised.
        """
        due = None
        try:
            now = self._poll()
            due = self._next_due(now)
            pause = self._seconds_to_wait(now, due) or self._run(due.date())
        except (Exception, SystemExit) as error:  # A strategy's sys.exit() must not end the schedule.
            pause = self._handle_failure(error, due)
        self._alerts.deliver()
        return pause

    def serve(self) -> None:
        """Keep the schedule going until SIGTERM or Ctrl-C, and then let a run in progress finish."""
        # `paper run` and `paper status` import this package too, and need no APScheduler.
        from tradecost.runs.paper.schedule.loop import repeat

        repeat(self.tick)

    def _poll(self) -> datetime:
        """Return the broker's time, and reread the record of past runs if it may be out of date.

        The record is reread before a run, after the market closes, and on each new day.
        """
        with open_venue(self._connection) as venue:
            now = self._clock.read(venue)
            due, stage = self._next_due(now), (now.date(), self._clock.has_closed(now))
            if stage != self._refreshed_in or (due <= now and not self._stays_paused(due.date())):
                self._history.refresh(venue, now, due.date())
                self._refreshed_in = stage
        return now

    def _next_due(self, now: datetime) -> datetime:
        return self._clock.next_due(self._at, now, self._history.is_done)

    def _stays_paused(self, session: date) -> bool:
        """Whether a run on this trading day already found the strategy paused, and it is still paused."""
        return self._paused_in == session and self._history.is_paused

    def _seconds_to_wait(self, now: datetime, due: datetime) -> float:
        """Return the seconds that the schedule sleeps before checking again, or 0 to start a run now."""
        if due != self._announced:
            self._announced, self._backoff, self._lock_pauses = due, backoff(), 0
            if due > now:
                log.info("The next run is on %s.", f"{due:%A %Y-%m-%d at %H:%M %Z}")
        if due > now:
            return min(due.timestamp() - now.timestamp(), _LONGEST_SLEEP)
        return _LONGEST_SLEEP if self._stays_paused(due.date()) else 0.0

    def _run(self, session: date) -> float:
        run = paper_run(self._settings, self._connection)
        orders = "".join(f" {exact_shares(order.shares):+f} {order.symbol}" for order in run.orders)
        if self._is_new_line(line := f"{run.session}: {run.message}{orders}"):
            log.info("%s", line)
        self._alerts.report_run(run)
        if run.status == RunStatus.PAUSED:
            self._paused_in = session
        # A market that is closed during its calendar hours is halted or opening late, so try again soon.
        if run.status in (RunStatus.CLOSED, RunStatus.PAUSED):
            return _LONGEST_SLEEP
        self.runs += 1
        # If the broker's clock jumped to another day mid-run, mark no day as done. The journal has the truth.
        if run.session != session:
            return _LONGEST_SLEEP
        self._history.mark_done(session)
        return 0.0

    def _handle_failure(self, error: BaseException, due: datetime | None) -> float:
        """Log a failure, alert on it if a run is due, and return the seconds until the next try.

        `due` is None if the failure came before a run, while reading the venue's clock or the journal.
        """
        message = self._connection.redact(describe(error))
        if due is None:
            due = self._next_due(now := self._clock.estimate())
            pause = self._seconds_to_wait(now, due)
            if pause or self._history.is_paused or self._alerts.remembers_done(due.date()):
                if self._is_new_line(f"{now.date()}: {message}"):
                    log.warning("No run is due yet, so the schedule will try again later: %s", message)
                return pause or _LONGEST_SLEEP
        if isinstance(error, LockedError) and self._lock_pauses < _MOST_LOCK_PAUSES:
            self._lock_pauses += 1
            if self._lock_pauses == 1:
                log.info("The run is waiting, because %s.", message)
            return _LOCK_PAUSE
        if not self._history.is_paused:
            self._alerts.report_failure(error, due.date())
        pause = next(self._backoff)
        log.error("The run failed, and will be tried again in %g seconds: %s", pause, message)
        return pause

    def _is_new_line(self, line: str) -> bool:
        """Whether a log message differs from the previous one, to avoid repeating it every minute."""
        is_new, self._logged = line != self._logged, line
        return is_new
