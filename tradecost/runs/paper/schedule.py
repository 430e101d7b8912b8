"""Running once a session, unattended."""

from contextlib import closing
from datetime import date, datetime

from tradecost.accounting import exact_shares
from tradecost.brokers import AlpacaConnection
from tradecost.brokers.alpaca import Hours, LockedError, RunStatus, TradingApi, state_folder
from tradecost.errors import BrokerError, describe, log
from tradecost.runs.assembly.parts import assemble
from tradecost.runs.paper.alerts import Alerts
from tradecost.runs.paper.attendance import Attendance
from tradecost.runs.paper.naming import name_of
from tradecost.runs.paper.run import broker_for, paper_run
from tradecost.runs.paper.timing import Backoff, ExchangeTime, SessionTime
from tradecost.runs.paper.waking import repeat
from tradecost.runs.settings import Settings

# Alpaca's clock is read again this often, so a machine that drifts or sleeps loses no run.
_LONGEST_SLEEP = 60.0
_LOCK_PAUSE, _MOST_LOCK_PAUSES = 10.0, 60


class Schedule:
    """Decides, each time it is woken, whether to run. Settings that could never work fail at once."""

    def __init__(self, settings: Settings, connection: AlpacaConnection) -> None:
        # Forcing is for one run. A schedule that forced would trade every session.
        self._settings, self._connection = settings.replace(force=False), connection
        self._alerts, self._time = Alerts(settings, connection), ExchangeTime(connection)
        self.runs = 0
        self._announced: datetime | None = None
        self._look_back: tuple[date, bool] | None = None
        self._paused_in: date | None = None
        self._logged = ""
        self._backoff, self._lock_pauses = Backoff(), 0
        try:
            self._at = SessionTime.parse(settings.at)
            symbols = broker_for(settings, assemble(settings), connection).symbols
            state, name = state_folder(settings.state), name_of(settings)
            self._attendance = Attendance(self._at, self._alerts, connection, state, name, symbols)
            try:
                self._look()
            except BrokerError as error:
                log.warning("Starting anyway: %s.", error)
        except (Exception, SystemExit) as error:
            self._alerts.failed(error, self._time.guess().date(), preface="The schedule did not start: ")
            self._alerts.deliver()
            raise

    def tick(self) -> float:
        """Run if a run is due, and return the seconds until the next look. It raises nothing."""
        hours = None
        try:
            now = self._look()
            hours = self._coming(now)
            pause = self._wait(now, hours) or self._run(hours.open.date())
        except (Exception, SystemExit) as error:  # A strategy may call exit().
            pause = self._failed(error, hours)
        self._alerts.deliver()
        return pause

    def serve(self) -> None:
        """Tick until SIGTERM or Ctrl-C, and let a run in progress finish."""
        repeat(self.tick)

    def _look(self) -> datetime:
        """Alpaca's time. The journal is read before a run, and whenever a session or a day has ended."""
        with closing(TradingApi(self._connection)) as trading:
            now = self._time.read(trading)
            hours, stage = self._coming(now), (now.date(), self._time.has_closed(now))
            if stage != self._look_back or (self._at.within(hours) <= now and not self._stays_paused(hours)):
                self._attendance.read(trading, now, hours.open.date())
                self._look_back = stage
        return now

    def _coming(self, now: datetime) -> Hours:
        return next(hours for hours in self._time.sessions(now) if not self._attendance.is_done(hours))

    def _stays_paused(self, hours: Hours) -> bool:
        return self._paused_in == hours.open.date() and self._attendance.is_paused

    def _wait(self, now: datetime, hours: Hours) -> float:
        """The seconds to wait, or 0 if it is time to run."""
        if (due := self._at.within(hours)) != self._announced:
            self._announced, self._backoff, self._lock_pauses = due, Backoff(), 0
            if due > now:
                log.info("The next run is on %s.", f"{due:%A %Y-%m-%d at %H:%M %Z}")
        if due > now:
            return min(due.timestamp() - now.timestamp(), _LONGEST_SLEEP)
        return _LONGEST_SLEEP if self._stays_paused(hours) else 0.0

    def _run(self, session: date) -> float:
        run = paper_run(self._settings, self._connection)
        orders = "".join(f" {exact_shares(order.shares):+f} {order.symbol}" for order in run.orders)
        if self._is_news(line := f"{run.session}: {run.message}{orders}"):
            log.info("%s", line)
        self._alerts.ran(run)
        if run.status == RunStatus.PAUSED:
            self._paused_in = session
        # The calendar has a session, so a closed market is a halt or a late open.
        if run.status in (RunStatus.CLOSED, RunStatus.PAUSED):
            return _LONGEST_SLEEP
        self.runs += 1
        if run.session != session:  # The clock stepped, and the journal will say what is done.
            return _LONGEST_SLEEP
        self._attendance.mark_done(session)
        self._alerts.mark_done(session)
        return 0.0

    def _failed(self, error: BaseException, hours: Hours | None) -> float:
        """`hours` is the session whose run failed, or None if it did not come to a run."""
        message = self._connection.redact(describe(error))
        if hours is None:
            hours = self._coming(now := self._time.guess())
            pause = self._wait(now, hours)
            if pause or self._attendance.is_paused or self._alerts.is_done(hours.open.date()):
                if self._is_news(f"{now.date()}: {message}"):
                    log.warning("No run is due, so this can wait: %s", message)
                return pause or _LONGEST_SLEEP
        if isinstance(error, LockedError) and self._lock_pauses < _MOST_LOCK_PAUSES:
            self._lock_pauses += 1
            if self._lock_pauses == 1:
                log.info("Waiting, because %s.", message)
            return _LOCK_PAUSE
        if not self._attendance.is_paused:
            self._alerts.failed(error, hours.open.date())
        pause = self._backoff.next()
        log.error("Failed, and looking again in %g s: %s", pause, message)
        return pause

    def _is_news(self, line: str) -> bool:
        is_news, self._logged = line != self._logged, line
        return is_news
