"""The one rule for a time's trading day: it is the date on that time's own clock."""

import datetime as dt
import re
from collections.abc import Iterable

import numpy as np

from tradecost.errors import InputError

_YEAR_FIRST = re.compile(r"^(\d{4})[-/.](\d\d?)[-/.](\d\d?)")


def trading_day(moment: object, name: str) -> dt.date:
    """The date as it is written, whatever the time of day and the zone. Text has the year first."""
    if isinstance(moment, str):
        moment = _parsed(moment, name)
    day = moment.astype("datetime64[D]").item() if isinstance(moment, np.datetime64) else moment
    if not isinstance(day, dt.date) or day != day:  # pandas' NaT is a datetime.
        raise InputError(f"{name} must be a date, not {moment!r}")
    return dt.date(day.year, day.month, day.day)


def _parsed(text: str, name: str) -> dt.datetime:
    padded = _YEAR_FIRST.sub(lambda found: "{}-{:0>2}-{:0>2}".format(*found.groups()), text.strip())
    try:
        return dt.datetime.fromisoformat(padded)
    except ValueError:
        raise InputError(f"{name} must be a date like 2020-12-31, not {text!r}") from None


def are_previous_evenings(weekdays: Iterable[int]) -> bool:
    """Whether bars that are late in their UTC days stand for the next ones, east of Greenwich.

    Midnight there, written in UTC, puts the trading week on Sunday to Thursday.
    """
    seen = set(weekdays)
    return 6 in seen and not seen & {4, 5}
