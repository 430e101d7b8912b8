"""Telling a table's data rows from its headings, totals and notes, by each row's own cells."""

import re
from enum import StrEnum
from typing import NamedTuple

from tradecost.data.files.cells import MISSING, currencies, is_date, parse_number
from tradecost.data.files.context import SkippedRow
from tradecost.data.files.vocabulary import columns, labels

CELLS_TO_JUDGE = 50
_LONGEST_HEADING = 60
_SYMBOL = re.compile(r"(?i)[A-Z0-9]{1,6} [A-Z]{1,2}")
_EVENT = re.compile(r"(?i)[\d.:/]+ (Dividend|Stock Splits?|Capital Gain)")
"""A cell like `0.24 Dividend`, which Yahoo's history page puts in a row of its own between the bars."""


class RowKind(StrEnum):
    """What a row is if it is not data. Each value is the phrase that `tradecost inspect` shows."""

    TOTAL = "a total"
    SUMMARY = "a summary"
    HEADING = "a heading"
    UNITS = "a row of units"
    NOTE = "a note"


class NonDataRow(NamedTuple):
    """A heading, total or note that stands among a table's rows. Totals are kept, to check the data by."""

    line: int
    cells: list[str]
    why: RowKind
    account: str
    """The account that the titles above this row name, or ""."""

    @property
    def skip(self) -> SkippedRow:
        """The entry for this row in the list of skipped rows that `tradecost inspect` shows."""
        return SkippedRow(self.line, ", ".join(filter(None, self.cells))[:_LONGEST_HEADING], self.why)


def non_data_kind(row: list[str], key: str, start: int) -> RowKind | None:
    """Whether a row is a heading, a total or a note. Returns that kind, or None for a row of data.

    `key` is the row's symbol or date cell. Cells before index `start` only name the statement's section.
    """
    first, size = next(filter(None, row[start:]), ""), filled(row)
    is_labelled = _is_label_and_amount(row, key)
    names = [key] if key and not is_labelled else row[start : start + 3]
    if any(labels.TOTAL.fullmatch(name) or labels.ACCOUNT_VALUE.fullmatch(name) for name in names):
        return RowKind.TOTAL
    if re.fullmatch(r"[-=_ ]+", "".join(row)) or (size == 2 and _EVENT.fullmatch(row[1])):
        return RowKind.NOTE
    if (size == 2 and any(map(labels.SUMMARY.fullmatch, names))) or (size == 3 and is_labelled):
        return RowKind.SUMMARY
    # A lone word of up to four letters, like `BOND`, may be a ticker whose share count is missing.
    if account_in(row) or (size == 1 and len(first) > 4 and labels.GROUP.fullmatch(first)):
        return RowKind.HEADING
    if any(map(parse_number, row)):
        return None
    if labels.NOTE.match(first) and key in ("", first):
        return RowKind.NOTE
    is_prose = " " in first and not _SYMBOL.fullmatch(first) and (key in ("", first) or " " in key)
    if not (is_prose or (size == 1 and not key)) or any(map(is_date, row)):
        return None
    is_heading = size <= 2 and len(first) < _LONGEST_HEADING and first[-1] != "."
    return RowKind.HEADING if is_heading else RowKind.NOTE


def _is_label_and_amount(row: list[str], key: str) -> bool:
    """Whether a row is like `Buying power, 500` or `Cash, USD, 500`, and ignores the table's columns."""
    if filled(row) == 2:
        return bool(parse_number(key))
    if filled(row) != 3 or len(trimmed(row)) != 3:
        return False
    label, currency, amount = row[:3]
    return is_words([label]) and currencies.is_code(currency) and key == amount and bool(parse_number(amount))


def account_in(row: list[str]) -> str:
    """The account that a row announces, as `Roth IRA` or `Account number, 1234` does, or ""."""
    if filled(row) > 4:
        return ""
    words = [cell for cell in row if cell]
    words = words[2:] if len(words) == 4 and words[1].lower() == "data" else words
    if len(words) == 2 and labels.ACCOUNT_LABEL.fullmatch(words[0]):
        return "" if columns.is_known(words[1]) else words[1]
    is_other = len(words) != 1 or labels.GROUP.fullmatch(words[0]) or is_date(words[0])
    return "" if is_other or not labels.ACCOUNT.fullmatch(words[0]) else words[0]


def is_units(row: list[str]) -> bool:
    """Whether all cells after a row's first are units, as in `, pcs, USD, %`."""
    rest = [cell for cell in row[1:] if cell]
    return any(cell.lower() not in MISSING for cell in rest) and all(map(labels.UNIT.fullmatch, rest))


def is_words(row: list[str]) -> bool:
    """Whether a row has no number and no date."""
    return not any(parse_number(cell) or is_date(cell) for cell in row[:CELLS_TO_JUDGE] if cell)


def marker_in(header: list[str]) -> int | None:
    """The column in which a statement gives each row's type, like `Header` in `Positions, Header, Symbol`, or
    None.
    """
    marked = (at for at, cell in enumerate(header[:2]) if cell.lower() == "header" and filled(header) > 2)
    return next(marked, None)


def filled(row: list[str]) -> int:
    """The number of cells in a row that are not empty."""
    return len(row) - row.count("")


def trimmed(row: list[str]) -> list[str]:
    """A row without its trailing empty cells."""
    return row[: max((at + 1 for at, cell in enumerate(row) if cell), default=0)]
