"""Finding the table in a sheet: its header, and which rows are titles, totals or notes."""

import logging
import re

from tradecost.data.files import columns
from tradecost.data.files.dates import readings
from tradecost.data.files.numbers import spelt
from tradecost.data.files.options import FileOptions, FilePath
from tradecost.data.files.source import Sheet, read_sheets
from tradecost.data.files.table import Table
from tradecost.errors import InputError

_TOTAL = re.compile(
    r"(?i:(grand |account |portfolio |positions |sub ?)?totals?( .*)?|summe|gesamt\w*|average):?|Sum:?"
)
_NOTE = re.compile(
    r"(?i)#|\*|(source|generated|exported|downloaded|date downloaded|as of|notes?|copyright)\b[: ]|.*:$"
)
_SYMBOL = re.compile(r"[A-Z0-9]{1,6} [A-Z]{1,2}")


def read_sheet(path: FilePath, role: str, options: FileOptions) -> Sheet:
    """The file's one sheet, or the one among several that has a `role` column."""
    sheets = [sheet for sheet in read_sheets(path) if sheet.rows]
    if not sheets:
        raise InputError(f"{path} is empty")
    fitting = [
        sheet for sheet in sheets if columns.find(sheet.rows[_header_row(sheet)], role) is not None
    ] or sheets
    if len(fitting := [sheet for sheet in fitting if sheet.name == options.sheet] or fitting) > 1:
        raise InputError(
            f"{path} has the sheets {', '.join(s.name for s in fitting)}; choose one with --sheet"
        )
    return fitting[0]


def read_table(path: FilePath, role: str, options: FileOptions) -> Table:
    return table_in(read_sheet(path, role, options), options)


def table_in(sheet: Sheet, options: FileOptions, header: tuple[int, list[str]] | None = None) -> Table:
    """`header` gives the last row of the header and the columns' names, if they are known."""
    start, names = header or (found := _header_row(sheet), sheet.rows[found])
    table = Table(sheet.source, _trimmed(names), sheet.separator, options)
    width, keys = (
        len(table.header),
        [at for role in ("date", "symbol") if (at := table.find(role)) is not None],
    )
    section = title = sheet.rows[start - 1][0] if start else ""
    for row, line in zip(sheet.rows[start + 1 :], sheet.lines[start + 1 :], strict=True):
        # Most rows begin with a date, and need no closer look.
        if not (row[0][:1].isdigit() and len(row) >= width and len(row[0]) < 36):
            if _trimmed(row) == table.header:
                section = title
                continue
            if _is_aside(row, keys):
                title = row[0] if _filled(row) == 1 else title
                continue
            if _known_names(row) >= 3:
                logging.getLogger("tradecost").warning(
                    "%s: another table begins on line %d, and was not read.", sheet.source, line
                )
                break
        table.add(row, line, section)
    return table


def _header_row(sheet: Sheet) -> int:
    """The row with the most known names that has numbers under it. Failing that, the one above a date."""
    head = sheet.rows[:100]

    def merit(at: int) -> tuple[bool, int]:
        has_numbers = any(spelt(cell) for row in head[at + 1 : at + 3] for cell in row[:50])
        return has_numbers, _known_names(head[at]) * 1000 + min(_filled(head[at]), 999)

    if named := [at for at, row in enumerate(head) if _known_names(row)]:
        return max(named, key=merit)
    dated = next((at for at, row in enumerate(head) if at and _filled(row) > 1 and readings(row[0])), None)
    return dated - 1 if dated else next((at for at, row in enumerate(head) if _filled(row) > 1), 0)


def _known_names(row: list[str]) -> int:
    """Zero unless the row could be a header: it names a key, and has no date in it."""
    if _filled(row) < 2 or not (known := sum(map(columns.is_known, row[:50]))):
        return 0
    has_key = any(columns.find(row[:50], role) is not None for role in ("date", "symbol"))
    return known if has_key and not any(readings(cell) for cell in row[:3] if not cell.isdecimal()) else 0


def _is_aside(row: list[str], keys: list[int]) -> bool:
    first = next(filter(None, row))
    key = next((row[at] for at in keys if at < len(row) and row[at]), first)
    if _TOTAL.fullmatch(key) or re.fullmatch(r"[-=_ ]+", "".join(row)):
        return True
    if _NOTE.match(first) and first == key:
        return True
    is_prose = " " in first and not _SYMBOL.fullmatch(first) and (first == key or " " in key)
    return is_prose and not any(spelt(cell) or readings(cell) for cell in row)


def _filled(row: list[str]) -> int:
    return len(row) - row.count("")


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((at + 1 for at, cell in enumerate(row) if cell), default=0)]
