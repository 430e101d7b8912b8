"""The exchange's time and calendar, and the time within a trading session at which a run is due."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Self

from tradecost.brokers.live import Connection, MarketHours, Venue, open_venue
from tradecost.errors import BrokerError, InputError

_LAST_START = timedelta(minutes=2)
"""No scheduled run starts when less than this is left before the market closes."""
_LATEST_DUE = timedelta(minutes=5)
"""A run is due at least this long before the close, even on a day when the market closes early."""
_CALENDAR_SPAN = timedelta(days=14)
_USUAL_HOURS = time(9, 30), time(16)


@dataclass(frozen=True)
class SessionTime:
    """The `--at` option: a number of minutes after the market opens, or before it closes."""

    from_open: bool
    minutes: int

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"(open\+|close-)(\d{1,3})(m|min)?", "".join(text.lower().split()))
        if not match or not (0 if match[1] == "open+" else 5) <= int(match[2]) <= 385:
            raise InputError(f"at is {text!r}, but it should be from open+0 to close-5, in minutes")
        return cls(match[1] == "open+", int(match[2]))

    def due_in(self, hours: MarketHours) -> datetime:
        """Return when the scheduled run is due on a day with these market hours.

        The time is never before the open, nor later than five minutes before the close, even an early close.
        """
        offset = timedelta(minutes=self.minutes)
        wanted = hours.open + offset if self.from_open else hours.close - offset
        return max(hours.open, min(wanted, hours.close - _LATEST_DUE))


class ExchangeClock:
    """Reads the broker's clock and market calendar, and estimates both while the broker cannot be reached."""

    def __init__(self, connection: Connection) -> None:
        with open_venue(connection) as venue:
            self._timer, self._zone = connection.timer, venue.rules.zone
        self._synchronise(self._local_now())
        self._calendar: dict[date, MarketHours] = {}
        self._read_on: date | None = None

    def read(self, venue: Venue) -> datetime:
        """Ask the broker for the time, and once a day for the next two weeks of its market calendar."""
        self._synchronise(now := venue.clock().now)
        if now.date() != self._read_on:
            if not (sessions := venue.calendar(now.date(), now.date() + _CALENDAR_SPAN)):
                raise BrokerError(f"{venue.name}'s calendar has no session in the next two weeks")
            self._calendar, self._read_on = {hours.open.date(): hours for hours in sessions}, now.date()
        return now

    def estimate(self) -> datetime:
        """Estimate the broker's time without a request, as its last known time plus the time since then."""
        # Trust whichever of this machine's clocks has advanced more: the monotonic clock stops while the
        # machine is suspended, and the wall clock can be set back.
        elapsed = self._timer.monotonic() - self._monotonic, self._local_now().timestamp() - self._local
        return datetime.fromtimestamp(self._venue_time + max(elapsed), self._zone)

    def has_closed(self, now: datetime) -> bool:
        """Whether the market has closed for the day. This is False on a day when it never opens."""
        hours = self._calendar.get(now.date())
        return hours is not None and hours.close <= now

    def next_due(self, at: SessionTime, now: datetime, is_done: Callable[[datetime], bool]) -> datetime:
        """Return when the next scheduled run is due: a past time if today's run is late but can still start.

        Beyond the calendar that was last read, every weekday is assumed to trade from 9:30 to 16:00.
        """
        day = now.date()
        while True:
            hours = self._calendar.get(day)
            known = self._read_on and self._read_on <= day <= self._read_on + _CALENDAR_SPAN
            if not known and day.weekday() < 5:
                hours = MarketHours(*(datetime.combine(day, each, self._zone) for each in _USUAL_HOURS))
            if hours and now < hours.close - _LAST_START and not is_done(due := at.due_in(hours)):
                return due
            day += timedelta(days=1)

    def _local_now(self) -> datetime:
        """Read this machine's wall clock, or the simulator's clock if the connection is simulated."""
        return getattr(self._timer, "now", None) or datetime.now(UTC)

    def _synchronise(self, now: datetime) -> None:
        self._venue_time, self._monotonic = now.timestamp(), self._timer.monotonic()
        self._local = self._local_now().timestamp()
