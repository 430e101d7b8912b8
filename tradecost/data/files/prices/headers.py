"""Finding the header of a price file, which may span several rows, be repeated, or be missing."""

import re
from itertools import accumulate, zip_longest

from tradecost.data.files.cells import MISSING, currencies, is_date, parse_number, possible_dates
from tradecost.data.files.context import ReadContext
from tradecost.data.files.prices.fields import CLOSES, LONGEST_TICKER, expand_initials, without_count
from tradecost.data.files.prices.reshape import stacked_blocks, transposed
from tradecost.data.files.sheets import Sheet, Table, filled, numbered, row_kinds, tables_in, trimmed
from tradecost.data.files.sheets.dated import is_named
from tradecost.data.files.vocabulary import columns

NO_BAR = MISSING | {"nan", "-nan", "<na>", "nd"}
"""The cells, in lower case, that mean that a symbol has no price on that day."""

_ROW_LABEL = re.compile(r"|price|ticker|symbols?|attributes|date(time)?|fields?")
_PLACEHOLDER = re.compile(r"(?i)(?:v|x|col|column|field|var)?[ _]?(\d+)")
_ROWS_TO_SEARCH = 200


def price_tables(sheet: Sheet, context: ReadContext) -> list[Table]:
    """The tables of a price sheet. A header of several rows becomes one row of names like `(Close, SPY)`."""
    may_be_fields = len(sheet.rows) > 1 and "close" not in context.options.column
    if may_be_fields and (names := expand_initials(*sheet.rows[:2])):
        return tables_in(sheet, context, {0: names})
    sheet = transposed(sheet)
    first = _first_bar(sheet)
    if first is None:
        return tables_in(sheet, context, {} if len(sheet.rows) > 1 else {0: sheet.rows[0]})
    if long := stacked_blocks(sheet, first):
        return tables_in(long, context, {0: long.rows[0]})
    if names := _stacked(sheet, first):
        return tables_in(_without_later_headers(sheet, first), context, {first - 1: names})
    if (at := _row_of_symbols(sheet, first)) is not None:
        kept = [*range(at + 1), *range(first, len(sheet.rows))]
        header = _with_currencies(sheet.rows[at], sheet.rows[:first])
        return tables_in(sheet.only(kept), context, {at: header})
    numbers = numbered(trimmed(sheet.rows[first]))
    if first and _are_placeholders(sheet.rows[first - 1]):
        return tables_in(sheet, context, {first - 1: numbers})
    tables = tables_in(sheet, context)
    if any(_is_headed(table, sheet.lines[first]) for table in tables):
        return tables
    if (at := _header_above(sheet, first)) is not None:
        return tables_in(sheet, context, {at: sheet.rows[at]})
    return tables_in(sheet.with_header(first, numbers), context, {first: numbers})


def _is_headed(table: Table, first_line: int) -> bool:
    return bool(table.header) and first_line in table.lines[:20] and not table.first_long_row


def _row_of_symbols(sheet: Sheet, first: int) -> int | None:
    """The index of a row like `Ticker,KO,PEP` above the prices, unless a row like `Open,Close` lies in
    between.
    """
    bar = sheet.rows[first]
    for at in reversed(range(first) if is_date(bar[0]) else ()):
        row = sheet.rows[at]
        if any(columns.is_known(cell) for cell in row[1:] if len(cell) > LONGEST_TICKER):
            break
        if columns.role_of(row[0]) == "date" and filled(row) > 1:
            break
        if columns.role_of(row[0]) == "symbol" and filled(row) == len(bar):
            return at
    return None


def _with_currencies(symbols: list[str], above: list[list[str]]) -> list[str]:
    """The header for a row of symbols, with names like `KO (USD)` if another row gives their currencies."""
    codes = next((row[1:] for row in above if columns.role_of(row[0]) == "currency"), [])
    units = map(currencies.unit_in, codes)
    pairs = zip_longest(symbols[1:], units, fillvalue="")
    return ["Date", *(f"{symbol} ({code})" if symbol and code else symbol for symbol, code in pairs)]


def _are_placeholders(row: list[str]) -> bool:
    """Whether a row is like `V1,V2,V3` or `0,1,2`, which R and pandas write for unnamed columns."""
    counts = [int(found[1]) if (found := _PLACEHOLDER.fullmatch(cell)) else None for cell in row]
    return counts in (list(range(len(row))), list(range(1, len(row) + 1)))


def _without_later_headers(sheet: Sheet, first: int) -> Sheet:
    """The sheet without repeats of the header's rows, which come from appending downloads."""
    above = sheet.rows[:first]
    kept = [at for at, row in enumerate(sheet.rows) if at < first or row[0][:1].isdigit() or row not in above]
    return sheet.only(kept)


def _first_bar(sheet: Sheet) -> int | None:
    """The index of the first row of prices: it has a number, and a date in the column where most rows do."""
    bars = {at: _date_place(row) for at, row in enumerate(sheet.rows[:_ROWS_TO_SEARCH]) if _is_bar(row)}
    usual = max(reversed(bars.values()), key=list(bars.values()).count, default=None)
    return next((at for at, place in bars.items() if place == usual), None)


def _date_place(row: list[str]) -> int | None:
    """The index of a row's date, or None. A number like 45306 counts as a date only in the first cell."""
    dated = (at for at, cell in enumerate(row[:4]) if is_date(cell))
    return 0 if possible_dates(row[0]) else next(dated, None)


def _is_bar(row: list[str]) -> bool:
    if (dated := _date_place(row)) is None:
        return False
    is_holiday = dated == 0 and filled(row) == 1 < len(row)
    rest = [cell.lower() for cell in row[dated + 1 :] if cell]
    return is_holiday or any(map(parse_number, row[dated + 1 :])) or (bool(rest) and NO_BAR.issuperset(rest))


def _header_above(sheet: Sheet, first: int) -> int | None:
    """The likeliest header: the fullest of the three rows above the prices, if it is wide enough."""
    above = [at for at in range(max(0, first - 3), first) if not _is_bar(sheet.rows[at])]
    if (at := max(reversed(above), key=lambda at: filled(sheet.rows[at]), default=None)) is None:
        return None
    row = sheet.rows[at]
    is_wide_enough = len(row) > 1 and 2 * filled(row) >= filled(sheet.rows[first])
    return at if is_wide_enough or columns.is_known(row[0]) else None


def _stacked(sheet: Sheet, first: int) -> list[str] | None:
    """Merge yfinance's two header rows, one of fields and one of symbols, into names like `(Close, SPY)`.

    The rows may be in either order. Returns None for other layouts.
    """
    bar = sheet.rows[first]
    dated, width = _date_place(bar) or 0, len(bar)
    if not all(map(str.isdecimal, bar[:dated])):  # Only a row number may stand before the date.
        return None
    named = (trimmed([cell if is_named(cell) else "" for cell in row]) for row in sheet.rows[:first])
    above = (
        row + [""] * (width - len(row))
        for row in named
        if dated + 1 < len(row) <= width and _ROW_LABEL.fullmatch(columns.plain(row[dated]))
    )
    rows = (_unmerged(row[dated + 1 :]) for row in above)
    distinct = [row for row in dict.fromkeys(rows) if _are_names(row)][-2:]
    if len(distinct) < 2:
        return None
    names, symbols = sorted(distinct, key=_likeness_to_fields, reverse=True)
    if all(columns.find(names, role) is None for role in CLOSES) or row_kinds.is_units(["", *symbols]):
        return None
    pairs = zip(names, symbols, strict=True)
    return [*[""] * dated, "Date", *(f"({name}, {symbol})" for name, symbol in pairs)]


def _likeness_to_fields(cells: tuple[str, ...]) -> tuple[int, int]:
    """A sort key for telling which of two header rows has fields like `Close` rather than symbols.

    Long field names count first, since OPEN and LOW are also tickers.
    """
    known = list(filter(columns.is_known, cells))
    return sum(len(name) > LONGEST_TICKER for name in known), len(known)


def _are_names(cells: tuple[str, ...]) -> bool:
    return all(map(columns.plain, cells)) and not is_date(cells[0])


def _unmerged(cells: list[str]) -> tuple[str, ...]:
    """A header row in which each blank cell repeats the name to its left, as merged cells imply."""
    return tuple(accumulate(map(without_count, cells), lambda before, cell: cell or before))
