"""Parsing dates in their usual forms. A time of day and a time zone are dropped, not converted."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

from dateutil import parser

from tradecost.core import are_previous_evenings

MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
"""A pattern for the start of an English month's name."""
_TIME = r"[T ,_]+\d{1,2}(?:[:.h]\d\d.*| ?[AaPp][Mm].*)|T\d\d(?:\d\d)*Z?"
_ISO = re.compile(r"(?:19|20)\d\d-\d\d-\d\d")
_NUMERIC = re.compile(rf"(\d{{1,4}})([-/.]) ?(\d{{1,2}})\2 ?(\d{{1,4}})\.?(?:{_TIME})?")
_COMPACT = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[T ]+\d\d.*|(?:\d\d){2,3})?")
_SERIAL = re.compile(r"[2-6]\d{4}(\.\d+)?")
_SINCE_1970 = re.compile(r"(?P<seconds>\d{9,10})(?:(?:\d{3}){0,3}|\.0+)")
_LATE_IN_UTC = re.compile(
    rf"(1[2-9]|2\d):\d\d(:[\d.]+)? ?(Z|UTC|\+00:?00)$|^(?!{_COMPACT.pattern}$){_SINCE_1970.pattern}$"
)
_EXCELS_DAY_ZERO = date(1899, 12, 30)


def possible_dates(cell: str) -> dict[str, date]:
    """The dates that a cell can mean, by the order of its parts. Empty if the cell is no date.

    `03/04/2020` gives 3 April under "dmy" and 4 March under "mdy". `2020-04-03` has the single key "any".
    """
    if len(cell) > 60:
        return {}
    if _ISO.fullmatch(cell):  # Most dates are ISO dates, so they get a fast path.
        with suppress(ValueError):
            return {"any": date.fromisoformat(cell)}
    if parts := _NUMERIC.fullmatch(cell):
        return _by_order([parts[1], parts[3], parts[4]], parts[2])
    day = None
    with suppress(ValueError, OverflowError):
        day = _unordered(cell)
    return {"any": day} if day else {}


def is_date(cell: str) -> bool:
    """Whether a cell is a date and cannot be a number: true for `2024-01-15`, false for `20240115`."""
    return len(cell) > 5 and not re.fullmatch(r"[\d]+([.,]\d+)?", cell) and bool(possible_dates(cell))


def is_timestamp(cell: str) -> bool:
    """Whether a cell is a date that is unlikely to be an amount. `20240115` is, but the Unix time
    `1705276800` could be a volume.
    """
    return is_date(cell) or bool((_COMPACT.fullmatch(cell) or len(cell) > 12) and possible_dates(cell))


def has_time(cell: str) -> bool:
    """Whether a date cell also has a time of day, as `2024-01-15 09:30` does."""
    is_fraction = _SERIAL.fullmatch(cell) and "." in cell
    return bool(is_fraction or re.search(rf"\d{{9}}|\d:\d|\d(?:{_TIME})|^\d{{8}}[T ]", cell))


def possible_orders(cells: dict[str, dict[str, date]]) -> list[str]:
    """The orders ("dmy", "mdy", "ymd") under which all of a column's cells are valid dates.

    `cells` maps each cell to its `possible_dates`. Orders that give the same dates count as one.
    """
    open_cells = [days for days in cells.values() if "any" not in days]
    possible = (order for order in ("dmy", "mdy", "ymd") if all(order in days for days in open_cells))
    orders = {order: [days[order] for days in open_cells] for order in possible}
    if "ymd" in orders and len(orders) > 1 and open_cells:
        # `24-01-15` may be 2024 or 2015. The wrong reading scatters a column over decades, so prefer the
        # other.
        spans = {order: (max(days) - min(days)).days for order, days in orders.items()}
        year_first, year_last = spans["ymd"], min(span for order, span in spans.items() if order != "ymd")
        if year_first > 3 * year_last:
            del orders["ymd"]
        elif year_last > 3 * year_first:
            return ["ymd"]
    return list({tuple(days): order for order, days in orders.items()}.values())


def is_a_day_early(cells: list[str], days: list[date]) -> bool:
    """Whether the bars are stamped on Sunday to Thursday evenings in UTC, such as at 23:00.

    Those times are midnights on an exchange further east, so each bar belongs to the next day.
    """
    in_utc = all(map(_LATE_IN_UTC.search, cells))
    return in_utc and are_previous_evenings(day.weekday() for day in days)


def _by_order(fields: list[str], separator: str) -> dict[str, date]:
    """The dates that three numbers like `03/04/20` can mean, keyed by order: "dmy", "mdy" or "ymd".

    Only customary orders are tried: dots mean day first, and a two-digit year comes first only with dashes.
    """
    orders = {"-": ("dmy", "mdy", "ymd"), "/": ("dmy", "mdy"), ".": ("dmy",)}[separator]
    result = {}
    for order in ("ymd",) if len(fields[0]) == 4 else orders:
        year, month, day = (fields[order.index(part)] for part in "ymd")
        century = {4: 0, 2: 2000 if int(year) <= date.today().year % 100 + 10 else 1900}.get(len(year))
        with suppress(ValueError):
            if century is not None and 1800 < int(year) + century < 2200:
                meaning = date(int(year) + century, int(month), int(day))
                result["any" if len(fields[0]) == 4 else order] = meaning
    return result


def _unordered(cell: str) -> date | None:
    """Parse a date whose day and month cannot be confused: `20240115`, `Jan 15, 2024`, Excel's day number
    `45306` or the Unix time `1705276800`.
    """
    if parts := _COMPACT.fullmatch(cell):
        return date(*map(int, parts.groups()))
    if _SERIAL.fullmatch(cell):
        return _EXCELS_DAY_ZERO + timedelta(days=int(float(cell)))
    if parts := _SINCE_1970.fullmatch(cell):
        return datetime.fromtimestamp(int(parts["seconds"]), UTC).date()
    if not re.search(MONTH, cell, re.IGNORECASE):
        return None
    # dateutil fills in missing parts, so parse with two defaults to catch partial dates like `Jan 2024`.
    first, second = (parser.parse(cell, default=datetime(2000 + n, n, n), ignoretz=True) for n in (1, 3))
    return first.date() if first.date() == second.date() else None
