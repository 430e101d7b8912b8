"""A table of text cells, which parses whole columns and names the file and line in each error."""

import math
import re
from collections.abc import Collection, ItemsView, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from tradecost.core import Floats
from tradecost.data.files.cells import currencies
from tradecost.data.files.cells.dates import is_a_day_early, possible_dates, possible_orders
from tradecost.data.files.cells.numbers import NumberCell, evident_decimal_mark, parse_number
from tradecost.data.files.cells.symbols import is_no_symbol, symbol_in, why_no_symbol
from tradecost.data.files.context import ReadContext
from tradecost.data.files.options import FileOptions
from tradecost.data.files.sheets.loader import Sheet, check_cells
from tradecost.data.files.sheets.row_kinds import NonDataRow, RowKind
from tradecost.data.files.vocabulary import columns
from tradecost.errors import InputError

_LIKE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}")
_UNMISTAKABLE = {"ticker": "symbol"} | {r: r for r in ("symbol", "weight", "date", "alpha", "sector")}
_BY_ROW = ("rows", "lines", "accounts", "headings")


@dataclass(frozen=True, eq=False)
class ColumnRoles:
    """Which column of a table has each role, such as "symbol" or "price". Columns count from 0.

    `roles["price"]` is None if the table has no such column. It raises KeyError for a role that the file's
    reader did not resolve, so that no code can quietly work with a choice of its own.
    """

    columns: Mapping[str, int | None]
    types: tuple[int, ...] = ()
    """Every column that tells what kind of asset a row is: `Asset Class`, `Sector`."""
    currencies: tuple[int, ...] = ()
    """Every column that may give a row's currency."""
    are_amounts_proven: bool = False
    """Whether shares times price equals the value in most rows."""

    def __getitem__(self, role: str) -> int | None:
        return self.columns[role]

    def items(self) -> ItemsView[str, int | None]:
        return self.columns.items()


_UNRESOLVED = ColumnRoles({})


@dataclass(eq=False)
class Table:
    """A header, and data rows of the same width. Rows outside any table form one with an empty header."""

    sheet: Sheet
    context: ReadContext
    header: list[str]
    line: int
    """The line number of the header in the file."""
    titles: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    accounts: list[str] = field(default_factory=list)
    """For each row, the account that the titles above it name, or ""."""
    headings: list[str] = field(default_factory=list)
    """For each row, the nearest heading or title above it, such as `Stocks`."""
    non_data: list[NonDataRow] = field(default_factory=list)
    unnamed_symbol_column: int | None = None
    """The one column that holds only tickers, in a sheet where no header names a column of symbols."""
    first_short_row: InputError | None = None
    first_long_row: InputError | None = None
    _roles: ColumnRoles = _UNRESOLVED
    _column_marks: dict[int | None, str | None] = field(default_factory=dict, init=False)
    """A cache of each column's decimal mark, point or comma, for parsing single cells."""

    @property
    def roles(self) -> ColumnRoles:
        """The column that has each role. It is empty until the file's reader calls `freeze_roles`."""
        return self._roles

    def freeze_roles(self, roles: ColumnRoles) -> None:
        """Record which column has the symbol, the price and so on. This choice is final, and copies with
        fewer rows inherit it.
        """
        if self._roles is not _UNRESOLVED:
            raise RuntimeError(f"the column roles of {self.source} are already resolved")
        self._roles = roles

    @property
    def source(self) -> str:
        return self.sheet.source

    @property
    def options(self) -> FileOptions:
        return self.context.options

    @property
    def name(self) -> str:
        """What messages call the table: its title, or else its header or first row."""
        first = self.header or next(iter(self.rows), [])
        return (self.titles[-1] if self.titles else ", ".join(filter(None, first)))[:60]

    @property
    def is_numbered(self) -> bool:
        """Whether the file has no header, so that the columns are called 1, 2, 3 and so on."""
        return self.header[:2] == ["1", "2"]

    @property
    def totals(self) -> list[NonDataRow]:
        """The rows that the file labels as totals, from top to bottom."""
        return [extra for extra in self.non_data if extra.why == RowKind.TOTAL]

    def add(self, row: list[str], line: int, account: str = "", heading: str = "") -> None:
        """Append a row, padded or cut to the header's width.

        The errors for the first short row and the first long row are stored, for the reader to raise.
        """
        if (width := len(self.header)) not in (0, len(row)):
            if len(row) < width:
                self.first_short_row = self.first_short_row or self._misfit(row, line)
            elif any(row[width:]):
                self.first_long_row = self.first_long_row or self._misfit(row, line)
            check_cells(self.source, width * len(self.rows))
            row = row[:width] + [""] * (width - len(row))
        self.extend([row], [line], account, heading)

    def extend(self, rows: list[list[str]], lines: list[int], account: str, heading: str) -> None:
        """Append rows that already have the header's width."""
        self.rows += rows
        self.lines += lines
        self.accounts += [account] * len(rows)
        self.headings += [heading] * len(rows)

    def _misfit(self, row: list[str], line: int) -> InputError:
        cause = f"{len(row)} cells, but the header has {len(self.header)}"
        return InputError(f"{self.source}, line {line}: {cause}; check its separators and quotes")

    def only(self, kept: Sequence[int]) -> "Table":
        """A copy with just the rows at the indexes `kept`. It has the same column roles."""
        return replace(self, **{name: [getattr(self, name)[at] for at in kept] for name in _BY_ROW})  # type: ignore[arg-type]

    def followed_by(self, others: Sequence["Table"]) -> "Table":
        """Append the rows of `others`, which have the same header, and return this table."""
        for other in others:
            for name in (*_BY_ROW, "non_data"):
                getattr(self, name).extend(getattr(other, name))
            self.first_short_row = self.first_short_row or other.first_short_row
            self.first_long_row = self.first_long_row or other.first_long_row
        return self

    def named(self, role: str) -> int | None:
        """The column that `--column` gives for `role`, by name or number, or None if this table lacks it."""
        name, names = self.options.column.get(role, "").lower(), [each.lower() for each in self.header]
        if name and name in names:
            return names.index(name)
        if not (name.isdecimal() and 0 < int(name) <= len(names)):
            return None
        # `--column shares=2` applies to all of a command's files, so ignore it where column 2 is headed
        # `weight`.
        return None if _UNMISTAKABLE.get(names[int(name) - 1], role) != role else int(name) - 1

    def is_named_as(self, column: int, role: str) -> bool:
        """Whether a column's role, such as "symbol", comes from its header or `--column`, rather than being
        guessed from its cells.
        """
        return column == self.named(role) or columns.rank(self.header[column], role) is not None

    def require(self, role: str) -> int:
        """The column that has a role such as "price". Raises InputError if the table has none."""
        if (column := self.roles[role]) is None:
            raise self.no_column(role)
        return column

    def no_column(self, role: str) -> InputError:
        """The error for a table that lacks a column for `role`, with the option that names one."""
        option = f"--column {role.replace(' ', '_')}"
        if self.is_numbered:
            return InputError(
                f"{self.source} has no header; add one, or name the columns by number: {option}=N"
            )
        names = ", ".join(filter(None, self.header[:12]))[:200]
        return InputError(f"{self.source} has no {role} column; it has {names}. {option}=NAME names it")

    def error(self, row: int, cause: str) -> InputError:
        """An error that begins with the file's path and the line of the row at index `row`."""
        return InputError(f"{self.source}, line {self.lines[row]}: {cause}")

    def texts(self, column: int | None) -> list[str]:
        """A column's cells. For None, which stands for a missing column, each row gets ""."""
        return [""] * len(self.rows) if column is None else [row[column] for row in self.rows]

    def cell(self, row: int, role: str) -> str:
        """The text of one row in the column that has `role`, or "" if no column has it."""
        return "" if (column := self.roles.columns[role]) is None else self.rows[row][column]

    def symbol(self, cell: str) -> str:
        """The symbol in a cell. Raises InputError if an unknown encoding has garbled it."""
        # One or two accents may be real. Three in a row, or UTF-8 bytes read as cp1252, mean a wrong
        # encoding.
        if not self.sheet.is_unicode and re.search(r"[^\x00-\x7f]{3}|[\xc2\xc3][^\x00-\x7f]|\ufffd", cell):
            raise InputError(
                f"{self.source}: the encoding of the symbol {cell!r} is unknown; save it as UTF-8"
            )
        return symbol_in(cell)

    def symbols(self) -> list[str]:
        """Each row's symbol. Raises InputError if the column is missing, or a cell is no symbol."""
        cells = self.texts(self.require("symbol"))
        spellings = {cell: self.symbol(cell) for cell in dict.fromkeys(cells)}
        for cell in spellings:
            if not cell or is_no_symbol(cell):
                raise self.error(cells.index(cell), why_no_symbol(cell))
        return [spellings[cell] for cell in cells]

    def dates(self, column: int) -> pd.DatetimeIndex:
        """Parse a column of dates. Raises InputError for a bad cell, or if day and month could be swapped."""
        cells = self.texts(column)
        meanings = {cell: possible_dates(cell) for cell in dict.fromkeys(cells)}
        for cell in (cell for cell in meanings if not meanings[cell]):
            raise self.error(cells.index(cell), f"{cell[:40]!r} is not a date like 2020-12-31")
        orders = possible_orders(meanings)
        order = orders[0] if len(orders) == 1 else self.options.date_order
        if order is None or order not in orders:
            raise self._date_order_error(cells, meanings, orders)
        days = {cell: meaning.get("any") or meaning[order] for cell, meaning in meanings.items()}
        shift = timedelta(days=is_a_day_early(list(days), list(days.values())))
        positions = {cell: at for at, cell in enumerate(days)}
        return (pd.DatetimeIndex(list(days.values())) + shift)[[positions[cell] for cell in cells]]

    def numbers(
        self, at: int, noun: str, symbols: str | list[str], *, blank: Collection[str] = (), units: str = ""
    ) -> Floats:
        """Parse a column of numbers, and raise InputError for a cell that is no number.

        `noun`, such as "price", names the column in the error. `blank` has the lower-case texts that become
        NaN, and `units` has the allowed suffixes, such as "%".
        """
        values, cells = self.loose_numbers(at, units), self.texts(at)
        for row in np.flatnonzero(np.isnan(values)):
            if cells[row].lower() not in blank:
                symbol = symbols if isinstance(symbols, str) else symbols[row]
                raise self.no_number(int(row), at, noun, symbol)
        return values

    def loose_numbers(self, at: int | None, units: str = "") -> Floats:
        """Parse a column of numbers, with NaN for each cell that is none.

        `units` has the allowed suffixes.
        """
        cells = self.texts(at)
        if (values := _plain_numbers(cells)) is None:
            parsed = {cell: parse_number(cell) for cell in dict.fromkeys(cells)}
            mark = self._decimal_mark(cells, parsed)
            found = {cell: n.value(mark) if n and n.unit in units else math.nan for cell, n in parsed.items()}
            values = np.array([found[cell] for cell in cells], dtype=float)
        return np.where(np.isfinite(values), values, np.nan)

    def number_in(self, cell: str, column: int | None = None) -> float:
        """Parse a single cell, such as a total, with the decimal mark of `column` or of the file.

        Returns NaN if the cell is no number.
        """
        if (number := parse_number(cell)) is None:
            return math.nan
        if column not in self._column_marks:
            self._column_marks[column] = evident_decimal_mark(map(parse_number, self.texts(column)))
        mark = evident_decimal_mark([number]) or self._column_marks[column]
        mark = mark or self._files_mark or self.options.decimal
        return number.value(mark or ("comma" if self.sheet.separator == ";" else "point"))

    def no_number(self, row: int, at: int | None, noun: str, symbol: str) -> InputError:
        """The error for a cell that should hold a number, such as a symbol's price, but does not."""
        cell, mark = self.texts(at)[row], evident_decimal_mark(map(parse_number, self.texts(at)))
        has_other_mark = mark and (number := parse_number(cell)) and mark not in number.marks
        like = f" with a decimal {mark}, as the others are" if has_other_mark else ""
        return self.error(row, f"the {noun} of {symbol} must be a number{like}, not {cell[:40]!r}")

    def signs(self, at: int | None) -> list[str]:
        """For each cell of a column, the code of the currency written with it (`C$5` gives CAD), or ""."""
        return list(map(currencies.code_of, self.written_signs(at)))

    def written_signs(self, at: int | None) -> list[str]:
        """For each cell of a column, its currency sign as written, so that `450p` differs from `GBP 450`."""
        cells = self.texts(at)
        marked = {cell: parse_number(cell) for cell in dict.fromkeys(cells) if cell.strip("0123456789.,-")}
        signs = {cell: number.currency for cell, number in marked.items() if number}
        return [signs.get(cell, "") for cell in cells]

    @cached_property
    def _files_mark(self) -> str | None:
        cells = (cell for row in self.rows[:500] for cell in row if "," in cell or "." in cell)
        return evident_decimal_mark(map(parse_number, cells))

    def _decimal_mark(self, cells: list[str], parsed: dict[str, NumberCell | None]) -> str:
        """A column's decimal mark, from its own numbers, the rest of the table or `--decimal`."""
        if mark := evident_decimal_mark(parsed.values()) or self._files_mark or self.options.decimal:
            return mark
        for cell, number in parsed.items():
            # Assume a decimal point in comma-separated files, and for `1.234` unless semicolons separate.
            is_usual = self.sheet.separator == "," or (self.sheet.separator != ";" and "," not in cell)
            if number and number.is_ambiguous and not is_usual:
                cause = f"{cell!r} could have a decimal mark or a thousands separator"
                raise self.error(cells.index(cell), f"{cause}; give --decimal point or --decimal comma")
        return "point"

    def _date_order_error(
        self, cells: list[str], meanings: dict[str, dict[str, date]], orders: list[str]
    ) -> InputError:
        unsettled = {cell: days for cell, days in meanings.items() if "any" not in days}
        if len(orders) > 1:
            cell = next(cell for cell, days in unsettled.items() if len(set(map(days.get, orders))) > 1)
            days = " or ".join(str(meanings[cell][order]) for order in orders)
            cause = f"{cell!r} could be {days}; give --date-order {' or '.join(orders)}"
        else:
            first = min(unsettled, key=lambda cell: len(unsettled[cell]))
            clashing = (cell for cell, days in unsettled.items() if not days.keys() & meanings[first])
            cell = next(clashing, first)
            cause = f"{cell!r} and {first!r} have day and month in different orders"
        return self.error(cells.index(cell), cause)


def _plain_numbers(cells: list[str]) -> Floats | None:
    """The fast path for a column of plain floats. None if a cell is not one, or all look like `1.234`."""
    try:
        values = np.array([cell or "nan" for cell in cells], dtype=float)
    except ValueError:
        return None
    dotted = [cell for cell in cells if "." in cell]
    return values if not dotted or not all(map(_LIKE_THOUSANDS.fullmatch, dotted)) else None
