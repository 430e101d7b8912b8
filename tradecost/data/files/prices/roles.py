"""Which column of a price table has the dates, the symbols and each field of a bar.

A table has one of three layouts:

- Columns labelled with a symbol and a field, as in `Date, SPY.Open, SPY.Close`.
- A column of closes for each symbol, as in `Date, SPY, TLT`.
- A column for each field, as in `Date, Open, Close`, with or without a column of symbols. Each field goes
  to the column with the best name in `vocabulary/columns.py`.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from tradecost.data.files.cells import is_timestamp, symbol_in
from tradecost.data.files.prices import fields
from tradecost.data.files.sheets import ColumnRoles, Table, best_column, best_columns
from tradecost.data.files.sheets.dated import date_column, is_named, is_remarks, symbol_columns
from tradecost.data.files.vocabulary import columns

_WIDEST_LONG_TABLE = 30
"""In a price table with more columns than this, a header such as `CODE` or `TIC` is one more ticker, and does
not head a column of symbols.
"""
_TIME_OF_DAY = re.compile(r"(?i)\d\d?([:h]\d\d| ?[ap]m).{0,20}")
_ROWS_TO_JUDGE = 20


class SymbolColumns(NamedTuple):
    """Where the prices are in a table that gives each symbol columns of its own."""

    by_symbol: dict[str, dict[str, int]]
    """For each symbol, the column of each of its fields: {"SPY": {"open": 1, "close": 2}}."""
    are_only_closes: bool
    """Whether the headers are bare symbols, so that each column is taken for closes."""


def resolve_roles(table: Table, wanted: Sequence[str]) -> SymbolColumns | None:
    """Decide once which columns of a price table have the dates, the symbols and the `wanted` fields.

    Returns each symbol's columns for a table like `Date, SPY, TLT`, or None for one like `Date, Open, Close`.
    """
    if (dated := _date_column(table)) is None:
        raise table.no_column("date")
    keys = {dated, *time_columns(table), *_row_numbers(table, dated)}
    names = {at: name for at, name in enumerate(table.header) if at not in keys and is_named(name)}
    roles = {"date": dated, "currency": best_column(table, "currency")}
    # Where a row has the prices of several symbols, one cell cannot give the currency of each.
    shared_row = roles | {"currency": None}
    if labels := fields.stacked_labels(names) or fields.joined_labels(names):
        by_symbol = _fields_by_symbol(labels, wanted)
        table.freeze_roles(ColumnRoles(roles if len(by_symbol) == 1 else shared_row))
        if table.first_short_row:
            raise table.first_short_row
        return SymbolColumns(by_symbol, are_only_closes=False)
    if (close := _lone_value(table, names)) is None and _has_a_column_a_symbol(table):
        priced = list(islice((at for at in names if not is_remarks(table.texts(at))), 2))
        table.freeze_roles(ColumnRoles(roles if len(priced) == 1 else shared_row))
        by_symbol = {name: {"close": at} for name, at in symbol_columns(table, keys).items()}
        return SymbolColumns(by_symbol, are_only_closes=True)
    roles |= {"symbol": _symbol_column(table), **best_columns(table, *wanted, "high", "low")}
    table.freeze_roles(ColumnRoles(roles if close is None else roles | {"close": close}))
    return None


def has_dates(table: Table) -> bool:
    """Whether a table has a column of dates, and so may be a table of prices."""
    return _date_column(table) is not None


def _date_column(table: Table) -> int | None:
    """The column that its header or its first cell marks as the dates or, failing that, the only column whose
    cells are all dates.
    """
    if (usual := date_column(table)) is not None or "date" in table.options.column or table.is_numbered:
        return usual
    head = table.rows[:_ROWS_TO_JUDGE]
    dated = [at for at in range(len(table.header)) if head and all(is_timestamp(row[at]) for row in head)]
    return dated[0] if len(dated) == 1 else None


def _symbol_column(table: Table) -> int | None:
    """The column with a header like `Symbol` or, failing that, a column called `Name` that has several
    different names.
    """
    names, usual = list(map(columns.plain, table.header)), best_column(table, "symbol")
    if usual is None and "name" in names and len(set(table.texts(names.index("name")))) > 1:
        return names.index("name")
    return usual


def time_columns(table: Table) -> list[int]:
    """The columns that hold times of day, such as `09:30`, whatever their headers."""
    head = table.rows[:_ROWS_TO_JUDGE]
    return [at for at in range(len(table.header)) if all(_TIME_OF_DAY.fullmatch(row[at]) for row in head)]


def _row_numbers(table: Table, dated: int) -> list[int]:
    """`[0]` if the first column only numbers the rows, as a saved pandas index does. Else an empty list."""
    cells = [row[0] for row in table.rows[:_ROWS_TO_JUDGE]]
    counts = ([str(start + at) for at in range(len(cells))] for start in (0, 1))
    return [0] if dated and cells in counts else []


def _lone_value(table: Table, names: Mapping[int, str]) -> int | None:
    """The column headed `Value`, if the table has no other column that could hold prices. Else None."""
    rest = [at for at, name in names.items() if columns.role_of(name) != "symbol"]
    return rest[0] if len(rest) == 1 and columns.plain(table.header[rest[0]]) == "value" else None


def _has_a_column_a_symbol(table: Table) -> bool:
    may_be_bars = table.options.column.get("close") != ""
    if may_be_bars and (fields.has_bar_fields(table) or fields.lacks_only_a_close(table.header)):
        return False
    return best_column(table, "symbol") is None or len(table.header) > _WIDEST_LONG_TABLE


def _fields_by_symbol(labels: fields.SymbolFields, wanted: Sequence[str]) -> dict[str, dict[str, int]]:
    own: dict[str, dict[int, str]] = {}
    for column, (symbol, name) in labels.items():
        own.setdefault(symbol_in(symbol), {})[column] = name
    return {symbol: _fields_among(names, wanted) for symbol, names in own.items()}


def _fields_among(names: Mapping[int, str], wanted: Sequence[str]) -> dict[str, int]:
    found = {field: columns.find(list(names.values()), field) for field in wanted}
    return {field: list(names)[at] for field, at in found.items() if at is not None}
