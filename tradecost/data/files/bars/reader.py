"""From a price file's table to its bars: a column a symbol, a row a symbol and day, or one symbol's."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from tradecost.core import Floats, canonical
from tradecost.data.files import columns
from tradecost.data.files.asides import Why
from tradecost.data.files.bars.fields import (
    CLOSES,
    Labels,
    check_are_symbols,
    field_columns,
    has_closes_in_range,
    has_one_symbols_fields,
    joined_labels,
    lacks_only_a_close,
    stacked_labels,
)
from tradecost.data.files.bars.headers import NO_BAR, price_tables
from tradecost.data.files.bars.money import in_whole_units
from tradecost.data.files.bars.names import symbol_in_titles, symbol_of
from tradecost.data.files.bars.repeats import one_row_a_day, time_columns
from tradecost.data.files.cells import symbol_in
from tradecost.data.files.choosing import find_tables, joined
from tradecost.data.files.dates import is_a_stamp, is_date
from tradecost.data.files.events import SPLIT_FIELDS, Bars
from tradecost.data.files.reading import Reading
from tradecost.data.files.shapes import date_column, has_dates, symbol_columns
from tradecost.data.files.source import check_cells
from tradecost.data.files.table import Table
from tradecost.data.splits import ratio_in
from tradecost.errors import InputError, log

_WIDEST_LONG_TABLE = 30
_ROWS_TO_JUDGE = 20


def bars_of(reading: Reading, wanted: Sequence[str]) -> Bars:
    table = _price_table(reading)
    if not table.rows:
        raise InputError(f"{reading.path}: there are no prices")
    keys = {date_column(table), *time_columns(table), *_row_numbers(table)}
    names = {at: name for at, name in enumerate(table.header) if at not in keys and _is_a_name(name)}
    if labels := stacked_labels(names) or joined_labels(names):
        if table.first_short_row:
            raise table.first_short_row
        return _by_column(table, _fields_by_symbol(labels, wanted))
    if (close := _lone_value(table, names)) is not None:
        table.roles["close"] = close
    elif _has_a_column_a_symbol(table):
        table.roles["symbol"] = None
        bars = _by_column(table, {name: {"close": at} for name, at in symbol_columns(table, keys).items()})
        check_are_symbols(reading, bars["close"])
        return bars
    fields = field_columns(table, wanted)
    if (symbols := _symbols(table)) is None:
        symbol = symbol_of(Path(reading.path), table.titles)
        log.info("%s: read as the prices of %s.", reading.path, symbol)
        return _by_column(table, {symbol: fields})
    return _by_row(table, symbols, fields)


def _price_table(reading: Reading) -> Table:
    found = find_tables(reading, partial(price_tables, reading=reading), _has_dates)
    for table in found.fitting if len(found.fitting) > 1 else ():
        table.headings = [symbol_in_titles(table.titles) or ""] * len(table.rows)
        _order_like(found.fitting[0].header, table)
    table = max(joined(found.fitting), key=lambda each: len(each.rows), default=found.likeliest)
    others = [each for each in (*found.fitting, *found.others) if each.header != table.header]
    if stacked_labels({at: name for at, name in enumerate(table.header) if name not in ("", "Date")}):
        others = [each for each in others if each.line > table.line]  # The rest are the header's upper rows.
    _take_back_dated_totals(table)
    reading.use([table], others)
    # Between commas, a cell too many may be the rest of a number.
    if table.first_long_row and (table.sheet.separator == "," or not has_closes_in_range(table)):
        raise table.first_long_row
    for other in others:
        if other in found.fitting and len(other.rows) > (other.line < table.line):
            reading.warn(other.line, "another table begins, and was not read")
    return table


def _take_back_dated_totals(table: Table) -> None:
    """A total has no date, so there TOTAL is a symbol."""
    for aside in [each for each in table.asides if each.why == Why.TOTAL and any(map(is_date, each.cells))]:
        if table.find("symbol") is not None:
            table.asides.remove(aside)
            table.add(aside.cells, aside.line)


def _has_dates(table: Table) -> bool:
    """Failing a known name, the only column of dates is taken."""
    if has_dates(table):
        return True
    head = table.rows[:_ROWS_TO_JUDGE]
    dated = [at for at in range(len(table.header)) if head and all(is_a_stamp(row[at]) for row in head)]
    if len(dated) != 1 or "date" in table.options.column or table.is_numbered:
        return False
    table.roles["date"] = dated[0]
    return True


def _order_like(header: list[str], table: Table) -> None:
    """A download that was appended may have the same columns in another order."""
    if table.header != header and sorted(table.header) == sorted(set(header)):
        order = list(map(table.header.index, header))
        table.header, table.rows, table.roles = header, [[row[at] for at in order] for row in table.rows], {}


def _row_numbers(table: Table) -> list[int]:
    """The first column, if it stands before the dates and counts the rows."""
    cells = [row[0] for row in table.rows[:_ROWS_TO_JUDGE]]
    counts = ([str(start + at) for at in range(len(cells))] for start in (0, 1))
    return [0] if date_column(table) and cells in counts else []


def _is_a_name(name: str) -> bool:
    return bool(name) and not name.lower().startswith("unnamed: ")


def _lone_value(table: Table, names: Mapping[int, str]) -> int | None:
    """The column called `Value`, where the table has no other that could hold prices."""
    rest = [at for at, name in names.items() if columns.role_of(name) != "symbol"]
    return rest[0] if len(rest) == 1 and columns.plain(table.header[rest[0]]) == "value" else None


def _has_a_column_a_symbol(table: Table) -> bool:
    if table.options.column.get("close") != "" and (
        has_one_symbols_fields(table) or lacks_only_a_close(table.header)
    ):
        return False
    return table.find("symbol") is None or len(table.header) > _WIDEST_LONG_TABLE


def _fields_by_symbol(labels: Labels, wanted: Sequence[str]) -> dict[str, dict[str, int]]:
    own: dict[str, dict[int, str]] = {}
    for column, (symbol, name) in labels.items():
        own.setdefault(symbol_in(symbol), {})[column] = name
    return {symbol: _fields_among(names, wanted) for symbol, names in own.items()}


def _fields_among(names: Mapping[int, str], wanted: Sequence[str]) -> dict[str, int]:
    found = {field: columns.find(list(names.values()), field) for field in wanted}
    return {field: list(names)[at] for field, at in found.items() if at is not None}


def _symbols(table: Table) -> list[str] | None:
    """Each row's, from a column or from the titles of the blocks. None if the file has one symbol."""
    names = list(map(columns.plain, table.header))
    if table.find("symbol") is None and "name" in names and len(set(table.texts(names.index("name")))) > 1:
        table.roles["symbol"] = names.index("name")
    if table.find("symbol") is not None:
        return table.symbols()
    is_in_blocks = len(set(table.headings)) > 1 and all(map(str.isupper, set(table.headings)))
    return table.headings if is_in_blocks else None


def _by_row(table: Table, symbols: list[str], fields: Mapping[str, int]) -> Bars:
    _warn_of_twins(table, symbols)
    dates = table.dates(date_column(table))
    check_cells(table.source, len(set(symbols)) * dates.nunique())
    values = {name: _numbers(table, name, column, symbols) for name, column in fields.items()}
    values = in_whole_units(table, fields, values, symbols)
    rows = one_row_a_day(table, pd.DataFrame(values, pd.MultiIndex.from_arrays([dates, symbols])))
    return {name: rows[name].unstack() for name in fields}


def _warn_of_twins(table: Table, symbols: list[str]) -> None:
    """A slip in one row would otherwise take that bar from its symbol."""
    seen: dict[str, str] = {}
    for symbol in dict.fromkeys(symbols):
        if (twin := seen.setdefault(canonical(symbol).strip("."), symbol)) != symbol:
            table.reading.warn(
                table.lines[symbols.index(symbol)], f"{symbol} is read as another symbol than {twin}"
            )


def _by_column(table: Table, places: Mapping[str, Mapping[str, int]]) -> Bars:
    """`places` has each symbol's column for each field."""
    if not any(fields.keys() & CLOSES for fields in places.values()):
        raise InputError(f"{table.source} has no column of prices; it has {table.header[0][:60]}")
    values: dict[tuple[str, str], Floats] = {}
    for symbol, fields in places.items():
        if not fields.keys() & CLOSES:
            table.reading.leave_out(table.line, symbol, "no column of closes")
        own = {name: _numbers(table, name, column, symbol) for name, column in fields.items()}
        own = in_whole_units(table, fields, own, [symbol] * len(table.rows), is_alone=len(places) == 1)
        values |= {(name, symbol): numbers for name, numbers in own.items()}
    rows = one_row_a_day(table, pd.DataFrame(values, table.dates(date_column(table)))).sort_index()
    return {name: pd.DataFrame(rows[name]) for name in dict.fromkeys(name for name, _ in values)}


def _numbers(table: Table, field: str, column: int, symbols: str | list[str]) -> np.ndarray:
    noun = "price" if field.endswith(("close", "open")) else field.removeprefix("yahoo ")
    if field not in SPLIT_FIELDS:
        return table.numbers(column, noun, symbols, blank=NO_BAR, units="KMB" if field == "volume" else "")
    cells = table.texts(column)
    ratios = {cell.lower(): ratio for cell in set(cells) if (ratio := ratio_in(cell))}
    values = table.numbers(column, noun, symbols, blank=NO_BAR | ratios.keys())
    return np.array([ratios.get(cell.lower(), value) for cell, value in zip(cells, values, strict=True)])
