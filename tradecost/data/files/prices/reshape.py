"""Rearranging sheets whose prices do not run down a single column of dates, so that they do."""

from dataclasses import replace
from itertools import zip_longest

from tradecost.data.files.cells import is_date, is_no_symbol, possible_dates
from tradecost.data.files.prices.fields import CLOSES, without_count
from tradecost.data.files.sheets import Sheet, check_cells, filled, trimmed
from tradecost.data.files.vocabulary import columns


def transposed(sheet: Sheet) -> Sheet:
    """The sheet transposed if it has a row a symbol and a column a date. Any other sheet is unchanged."""
    for at, row in enumerate(sheet.rows[:20]):
        if len(dates := trimmed(row)[1:]) > 2 and all(map(is_date, dates[:50])) and not is_date(row[0]):
            body = [each[: len(dates) + 1] for each in sheet.rows[at + 1 :] if filled(each) > 1]
            check_cells(sheet.source, len(dates) * len(body))
            rows = list(map(list, zip_longest(["Date", *dates], *body, fillvalue="")))
            return replace(sheet, rows=rows, lines=[sheet.lines[at]] * len(rows))
    return sheet


def stacked_blocks(sheet: Sheet, first: int) -> Sheet | None:
    """Turn side-by-side blocks, each with a symbol and its own dates, into a row for each symbol and day.

    `first` is the first row of prices. Returns None unless the blocks have equal fields and different
    symbols.
    """
    starts = _date_columns(sheet, first)
    if len(starts) < 2 or filled(sheet.rows[first][: starts[0]]):
        return None
    spans = list(map(slice, starts, [*starts[1:], None]))
    heads = [_block_header([trimmed(row[span]) for row in sheet.rows[:first]]) for span in spans]
    symbols, fields = [symbol for symbol, _ in heads], heads[0][1]
    if not all(symbols) or len(set(symbols)) < len(symbols) or any(own != fields for _, own in heads):
        return None
    rows, lines = [["Symbol", "Date", *fields]], [sheet.lines[first] - 1]
    for row, line in zip(sheet.rows[first:], sheet.lines[first:], strict=True):
        bars = [[symbol, *row[span]] for symbol, span in zip(symbols, spans, strict=True) if any(row[span])]
        rows += bars
        lines += [line] * len(bars)
    return replace(sheet, rows=rows, lines=lines)


def _date_columns(sheet: Sheet, first: int) -> list[int]:
    """The columns with a date in row `first`.

    A date that could be a number, like 20240115, counts only under a header like `Date`.
    """
    names = sheet.rows[first - 1] if first else []
    headed = {at for at, name in enumerate(names) if columns.plain(without_count(name)) in ("date", "dates")}
    cells = enumerate(sheet.rows[first])
    return [at for at, cell in cells if is_date(cell) or (at in headed and possible_dates(cell))]


def _block_header(above: list[list[str]]) -> tuple[str, list[str]]:
    """The symbol, or "", and the field names of one symbol's group of columns in a price sheet.

    A group that is headed by only a symbol holds closes.
    """
    named = [row for row in above if any(columns.role_of(cell) in CLOSES for cell in row[1:])]
    cells = (without_count(cell) for row in above if row not in named for cell in row if cell)
    words = [
        cell for cell in cells if columns.role_of(cell) not in ("date", "symbol") and not is_no_symbol(cell)
    ]
    symbols = [word for word in words if word.removesuffix(" Equity").isupper()] or words
    return symbols[0] if len(symbols) == 1 else "", named[-1][1:] if named else ["Close"]
