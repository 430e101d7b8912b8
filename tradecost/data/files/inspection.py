"""Reading a file of any kind, to show how it is read."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tradecost.data.files import columns
from tradecost.data.files.bars.clean import clean_closes
from tradecost.data.files.bars.fields import CLOSES, is_one_symbols
from tradecost.data.files.choosing import cut_with_header
from tradecost.data.files.holdings import holdings_of
from tradecost.data.files.holdings.tables import could_be_positions
from tradecost.data.files.options import FileOptions, FilePath
from tradecost.data.files.prices import prices_of
from tradecost.data.files.reading import Reading
from tradecost.data.files.shapes import has_dates
from tradecost.data.files.source import read_sheets
from tradecost.data.files.spread import check_spread
from tradecost.data.files.table import Table
from tradecost.data.files.weights import alpha_of, members_of, target_of
from tradecost.errors import InputError

KINDS: dict[str, Callable[[Reading], object]] = {
    "holdings": holdings_of,
    "target": target_of,
    "prices": prices_of,
    "members": members_of,
    "alpha": alpha_of,
}
_ONLY_IN_AN_ACCOUNT = re.compile(r"(?i)cost|gain|p[&/]?l\b|book|paid|of acc|kauf|einstand")
_ROWS_TO_JUDGE = 5


@dataclass(frozen=True)
class Inspection:
    kind: str
    reading: Reading
    result: object
    """What the kind's reader returns, or None."""
    refusal: InputError | None = None


def inspect_file(path: FilePath, options: FileOptions, kind: str | None = None) -> Inspection:
    if kind not in (None, *KINDS):
        raise InputError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}")
    kind, reading = kind or _likeliest_kind(Reading(path, options)), Reading(path, options)
    try:
        return Inspection(kind, reading, KINDS[kind](reading))
    except InputError as error:
        return Inspection(kind, reading, None, error)


def _likeliest_kind(reading: Reading) -> str:
    if Path(reading.path).is_dir():
        return "prices"
    check_spread(reading)
    if (wide := clean_closes(reading)) is not None:
        return _of_sums(wide.head(_ROWS_TO_JUDGE).sum(axis=1).tolist(), wide.shape[1])
    tables = [
        table
        for sheet in read_sheets(reading.path)
        if sheet.rows
        for table in cut_with_header(sheet, reading)
    ]
    by_size = sorted((table for table in tables if table.header), key=lambda table: -len(table.rows))
    kinds = [kind for table in by_size if (kind := _kind_of(table))]
    return "holdings" if "holdings" in kinds else next(iter(kinds), "prices")


def _kind_of(table: Table) -> str | None:
    has_symbols, has_weights = table.find("symbol") is not None, table.find("weight") is not None
    is_an_account = not has_weights or any(map(_ONLY_IN_AN_ACCOUNT.search, table.header))
    if _has_bars(table):
        return "prices"
    if could_be_positions(table) and is_an_account:
        return "holdings"
    if has_symbols and has_weights:
        cap = table.find("market cap")
        return "members" if cap is not None and columns.rank(table.header[cap], "value") is None else "target"
    if has_symbols and table.find("alpha") is not None:
        return "alpha"
    if has_dates(table) and (has_symbols or is_one_symbols(table.header)):
        return "prices"
    if has_dates(table):
        rows = table.rows[:_ROWS_TO_JUDGE]
        sums = [sum(each for cell in row[1:] if (each := table.number_in(cell)) > 0) for row in rows]
        return _of_sums(sums, len(table.header) - 1)
    return "target" if table.header == ["1", "2"] else "holdings" if has_symbols else None


def _has_bars(table: Table) -> bool:
    """An exchange adds statistics to its bars, whose names may hint at shares or weights: `% Deliverable`."""
    named = set(map(columns.role_of, table.header))
    is_a_list = table.find("symbol") is not None and bool(named & {"shares", "weight", "alpha"})
    if is_a_list or any(map(_ONLY_IN_AN_ACCOUNT.search, table.header)):
        return False
    has_fields = bool(named & {*CLOSES}) and bool(named & {"open", "high", "low", "volume"})
    return has_fields and is_one_symbols(table.header) and has_dates(table)


def _of_sums(sums: list[float], symbols: int) -> str:
    """With a column a symbol, only the rows' sums tell weights from prices."""
    return (
        "target" if symbols > 1 and all(each < 1.01 or abs(each - 100) < 0.05 for each in sums) else "prices"
    )
