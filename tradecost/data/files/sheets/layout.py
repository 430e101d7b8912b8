"""Splitting a sheet into tables. A broker's statement has several, with titles, totals and notes between."""

from collections import Counter
from collections.abc import Mapping
from itertools import zip_longest

from tradecost.data.files.cells import MISSING
from tradecost.data.files.context import ReadContext
from tradecost.data.files.sheets import row_kinds
from tradecost.data.files.sheets.loader import Sheet
from tradecost.data.files.sheets.roles import best_column
from tradecost.data.files.sheets.row_kinds import NonDataRow, RowKind, account_in, filled, is_words, trimmed
from tradecost.data.files.sheets.table import Table
from tradecost.data.files.vocabulary import columns, labels

_LONGEST_DATE = 35


def tables_in(
    sheet: Sheet, context: ReadContext, headers: Mapping[int, list[str]] | None = None
) -> list[Table]:
    """The sheet's tables, from top to bottom. Rows outside any table come as tables without a header.

    `headers` maps row indexes to headers that the caller has already identified.
    """
    splitter, known, at = _TableSplitter(sheet, context), headers or {}, 0
    while at < len(sheet.rows):
        splitter.take(at, known.get(at))
        next_header = min((each for each in known if each > at), default=len(sheet.rows))
        at = splitter.take_plain_rows(at + 1, next_header)
    return splitter.finish()


class _TableSplitter:
    """Walks down a sheet once, and starts a new table at each header.

    A row of one or two words is held back until the next row shows whether it is the title of a new table.
    """

    def __init__(self, sheet: Sheet, context: ReadContext) -> None:
        self._sheet, self._context = sheet, context
        self._given_names = {name.lower(): role for role, name in context.options.column.items()}
        self._tables: list[Table] = []
        self._waiting: list[int] = []
        self._account = ""
        self._open(0, [])

    def take(self, at: int, header: list[str] | None) -> None:
        row = self._sheet.rows[at]
        if header is not None:
            self._open(at, header)
        elif self._is_header(at):
            self._open(at, self._under_upper_row(at))
        elif filled(row) <= 2 and (is_words(row) or account_in(row)) and not self._is_units(at):
            self._waiting.append(at)
        else:
            self._place_waiting()
            self._place(at)

    def finish(self) -> list[Table]:
        self._place_waiting()
        return [table for table in self._tables if table.header or table.rows]

    def take_plain_rows(self, start: int, end: int) -> int:
        """Add a run of ordinary rows in one step, and return the index of the row after them.

        This is the fast path for long files: a row that has a date or an earlier row's symbol is surely data.
        """
        if self._waiting or self._section or (key := self._key) is None:
            return start
        rows, width, is_dated = self._sheet.rows, len(self._table.header), key == self._dated

        def is_plain(row: list[str]) -> bool:
            if len(row) != width or row.count("") > width - 3:
                return False
            return row[key] in self._seen_keys or (
                is_dated and row[key][:1].isdigit() and len(row[key]) <= _LONGEST_DATE
            )

        stop = next((at for at in range(start, end) if not is_plain(rows[at])), end)
        self._table.extend(rows[start:stop], self._sheet.lines[start:stop], self._owner, self._heading)
        return stop

    def _is_header(self, at: int) -> bool:
        """Whether a row starts a table. Two known column names, such as `Symbol` and `Qty`, are enough."""
        row, header = self._sheet.rows[at], self._table.header
        if row_kinds.marker_in(row) is not None or (header and trimmed(row) == header):
            return True
        cells = [cell.lower() for cell in row[: row_kinds.CELLS_TO_JUDGE] if cell]
        is_data = self._mark(row) == "data" or not (MISSING - {"na"}).isdisjoint(cells) or not is_words(row)
        if len(cells) < 2 or is_data or self._is_units(at):
            return False
        roles = {self._given_names.get(cell) or columns.role_of(cell) for cell in cells} - {None}
        if len(roles) > 1:
            return True
        # A row of unknown words is a header only after a gap or title, with a new width and numbers below it.
        has_gap = self._sheet.lines[at] > self._sheet.lines[at - 1] + 1
        has_break = not header or bool(self._waiting) or has_gap or self._leaves_section(row)
        is_other_shape = len(trimmed(row)) != len(header) and len(cells) + len(roles) > 2
        if not (has_break and is_other_shape):
            return False
        return not is_words(below := self._below(at)) and filled(below) <= len(row)

    def _below(self, at: int) -> list[str]:
        return next(iter(self._sheet.rows[at + 1 : at + 2]), [])

    def _mark(self, row: list[str]) -> str | None:
        """The word in a statement's row-type column, such as `data` or `total`, or None."""
        return None if self._marker is None else "".join(row[self._marker : self._marker + 1]).lower()

    def _leaves_section(self, row: list[str]) -> bool:
        return bool(self._section) and row[0] != self._section

    def _is_just_under_header(self, at: int) -> bool:
        return bool(self._table.header) and self._sheet.lines[at] == self._table.line + 1

    def _is_units(self, at: int) -> bool:
        return self._is_just_under_header(at) and row_kinds.is_units(self._sheet.rows[at])

    def _under_upper_row(self, at: int) -> list[str]:
        """The header at row `at`, merged with a header just above it.

        `Cost` and `Market` over `Value, Value` give `Cost Value, Market Value`.
        """
        row, upper = self._sheet.rows[at], self._table.header
        if not self._is_just_under_header(at) or self._marker is not None or trimmed(row) == upper:
            return row
        names, group, counts = [], "", Counter(row)
        for name, above in zip_longest(row, upper[: len(row)], fillvalue=""):
            group = above or group
            names.append(f"{group} {name}" if name and counts[name] > 1 else name or above)
        return names

    def _open(self, at: int, header: list[str]) -> None:
        """Start a new table whose header is the row at index `at`. The short rows just above become its
        titles.
        """
        above, self._waiting = [self._sheet.rows[each] for each in self._waiting], []
        titles = [" ".join(filter(None, row)) for row in above]
        accounts = list(filter(None, map(account_in, above)))
        self._account = accounts[-1] if accounts else self._account
        # A title such as `Jane` may name an account, but one such as `Stocks` only names a group.
        self._title = "" if accounts or not titles or labels.GROUP.fullmatch(titles[-1]) else titles[-1]
        # Some statements repeat a section's name, like `Open Positions`, in the first cell of each row.
        self._marker, below = row_kinds.marker_in(header), self._below(at)
        is_named = self._marker == 1 or (below[:1] == header[:1] and not is_words(below))
        self._section = header[0] if is_named else ""
        titles += [self._section] if self._section else []
        self._heading = "".join(titles[-1:])
        self._table = Table(self._sheet, self._context, trimmed(header), self._sheet.lines[at], titles)
        self._tables.append(self._table)
        symbol, date = best_column(self._table, "symbol"), best_column(self._table, "date")
        self._dated = 0 if header[:1] == [""] and symbol is None else date
        self._key = self._dated if symbol is None else symbol
        self._seen_keys: set[str] = set()

    def _place_waiting(self) -> None:
        waiting, self._waiting = self._waiting, []
        for at in waiting:
            self._place(at)

    def _place(self, at: int) -> None:
        """Add a row to the current table, as data or as a heading, a total or a note."""
        row = self._sheet.rows[at]
        if self._leaves_section(row):
            self._open(at, [])
        table, why = self._table, self._non_data_kind(at)
        self._account = account_in(row) or self._account
        if why in (RowKind.HEADING, RowKind.TOTAL):
            self._heading = next(filter(None, row)) if why == RowKind.HEADING else "".join(table.titles[-1:])
        if why == RowKind.UNITS:
            units = (unit.strip("()[]") if labels.UNIT.fullmatch(unit) else "" for unit in row)
            pairs = zip_longest(table.header, units, fillvalue="")
            table.header = trimmed([f"{name} ({unit})" if name and unit else name for name, unit in pairs])
        if why and table.header:
            table.non_data.append(NonDataRow(self._sheet.lines[at], row, why, self._owner))
        else:
            table.add(row, self._sheet.lines[at], self._owner, self._heading)
            self._seen_keys.update(filter(None, [self._key_in(row)]))

    @property
    def _owner(self) -> str:
        return f"{self._account} {self._title}".strip()

    def _key_in(self, row: list[str]) -> str:
        """The cell that identifies a row: its symbol or date, or else its first cell that is not empty."""
        return next(filter(None, row)) if self._key is None else "".join(row[self._key : self._key + 1])

    def _non_data_kind(self, at: int) -> RowKind | None:
        row = self._sheet.rows[at]
        if (mark := self._mark(row)) not in (None, "data"):
            return RowKind.TOTAL if labels.TOTAL.fullmatch(str(mark)) else RowKind.NOTE
        if self._is_units(at):
            return RowKind.UNITS
        start = (self._marker or 0) + bool(self._section)
        return row_kinds.non_data_kind(row, self._key_in(row), start)
