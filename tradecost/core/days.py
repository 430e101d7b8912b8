"""Which trading day a timestamp belongs to: the date in the timestamp's own time zone."""

import datetime as dt
import re
from collections.abc import Iterable

import numpy as np

from tradecost.errors import InputError

_YEAR_FIRST = re.compile(r"^(\d{4})[-/.](\d\d?)[-/.](\d\d?)")


def trading_day(moment: object, name: str) -> dt.date:
    """The date of `moment` as it is written, ignoring its time and zone. Text must put the year first."""
    if isinstance(moment, str):
        moment = _parsed(moment, name)
    day = moment.astype("datetime64[D]").item() if isinstance(moment, np.datetime64) else moment
    if not isinstance(day, dt.date) or day != day:  # pandas' NaT is a datetime, but unequal to itself.
        raise InputError(f"{name} must be a date, not {moment!r}")
    return dt.date(day.year, day.month, day.day)


def _parsed(text: str, name: str) -> dt.datetime:
    padded = _YEAR_FIRST.sub(lambda found: "{}-{:0>2}-{:0>2}".format(*found.groups()), text.strip())
    try:
        return dt.datetime.fromisoformat(padded)
    except ValueError:
        raise InputError(f"{name} must be a date like 2020-12-31, not {text!r}") from None


def are_previous_evenings(weekdays: Iterable[int]) -> bool:
    """Whether daily bars that are stamped late in a UTC day really belong to the next day.

    Midnight at an exchange east of Greenwich is the evening before in UTC. The `weekdays` of such bars
    (Monday is 0) then run from Sunday to Thursday.
    """
    seen = set(weekdays)
    return 6 in seen and not seen & {4, 5}
