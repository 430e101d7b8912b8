"""The full reader of one price file: from its table to a frame of dates by symbols for each field."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from tradecost.core import Floats, canonical
from tradecost.data.files.cells import is_date
from tradecost.data.files.context import ReadContext
from tradecost.data.files.prices import currency, file_names, headers, roles
from tradecost.data.files.prices.corporate_actions import SPLIT_FIELDS, Bars
from tradecost.data.files.prices.duplicates import one_row_a_day
from tradecost.data.files.prices.fields import CLOSES, check_are_symbols, field_columns, stacked_labels
from tradecost.data.files.sheets import Table, best_column, check_cells, find_tables, joined
from tradecost.data.files.vocabulary import columns
from tradecost.data.splits import ratio_in
from tradecost.errors import InputError, log


def bars_of(context: ReadContext, wanted: Sequence[str]) -> Bars:
    """The `wanted` fields of one price file, such as "close" and "volume", as far as the file has them."""
    table = _price_table(context)
    if not table.rows:
        raise InputError(f"{context.path}: there are no prices")
    if (places := roles.resolve_roles(table, wanted)) is not None:
        bars = _by_column(table, places.by_symbol)
        if places.are_only_closes:
            check_are_symbols(context, bars["close"])
        return bars
    fields = field_columns(table, wanted)
    if table.roles["symbol"] is not None:
        return _by_row(table, table.symbols(), fields)
    # A file may have a block of rows for each symbol, under the symbol as a title.
    if len(set(table.headings)) > 1 and all(map(str.isupper, set(table.headings))):
        return _by_row(table, table.headings, fields)
    symbol = file_names.symbol_of(Path(context.path), table.titles)
    log.info("%s: read as the prices of %s.", context.path, symbol)
    return _by_column(table, {symbol: fields})


def _price_table(context: ReadContext) -> Table:
    """The file's longest table with dates, joined with the tables that have the same columns."""
    found = find_tables(context, partial(headers.price_tables, context=context), roles.has_dates)
    for table in found.fitting if len(found.fitting) > 1 else ():
        table.headings = [file_names.symbol_in_titles(table.titles) or ""] * len(table.rows)
        _order_like(found.fitting[0].header, table)
    table = max(joined(found.fitting), key=lambda each: len(each.rows), default=found.likeliest)
    others = [each for each in (*found.fitting, *found.others) if each.header != table.header]
    if stacked_labels({at: name for at, name in enumerate(table.header) if name not in ("", "Date")}):
        # The rows of a multi-row header were parsed as tables too. Don't report them as skipped.
        others = [each for each in others if each.line > table.line]
    _take_back_dated_totals(table)
    context.use([table], others)
    # Refuse a row with extra cells in a comma-separated file: `1,234.5` may have been split in two.
    if table.first_long_row and (table.sheet.separator == "," or not _has_closes_in_range(table)):
        raise table.first_long_row
    for other in others:
        if other in found.fitting and len(other.rows) > (other.line < table.line):
            context.warn(other.line, "another table begins, and was not read; give it a file of its own")
    return table


def _take_back_dated_totals(table: Table) -> None:
    """Restore rows that were taken for totals but have a date: there, `TOTAL` is a ticker."""
    for extra in table.totals:
        if any(map(is_date, extra.cells)) and best_column(table, "symbol") is not None:
            table.non_data.remove(extra)
            table.add(extra.cells, extra.line)


def _order_like(header: list[str], table: Table) -> None:
    """Put a table's columns in the order of `header`, since appended downloads may differ in order."""
    if table.header != header and sorted(table.header) == sorted(set(header)):
        order = list(map(table.header.index, header))
        table.header, table.rows = header, [[row[at] for at in order] for row in table.rows]


def _by_row(table: Table, symbols: list[str], fields: Mapping[str, int]) -> Bars:
    """The bars of a table with a row for each symbol and day."""
    _warn_of_misspellings(table, symbols)
    dates = table.dates(table.require("date"))
    check_cells(table.source, len(set(symbols)) * dates.nunique())
    values = {name: _numbers(table, name, column, symbols) for name, column in fields.items()}
    values = currency.in_whole_units(table, fields, values, symbols)
    rows = one_row_a_day(table, pd.DataFrame(values, pd.MultiIndex.from_arrays([dates, symbols])))
    return {name: rows[name].unstack() for name in fields}


def _warn_of_misspellings(table: Table, symbols: list[str]) -> None:
    """Warn of two spellings like `KO` and `KO.`, since a typo in one row takes that bar from its symbol."""
    seen: dict[str, str] = {}
    for symbol in dict.fromkeys(symbols):
        if (twin := seen.setdefault(canonical(symbol).strip("."), symbol)) != symbol:
            text = f"{symbol} is read as another symbol than {twin}; if they are one, spell them alike"
            table.context.warn(table.lines[symbols.index(symbol)], text)


def _by_column(table: Table, places: Mapping[str, Mapping[str, int]]) -> Bars:
    """Read the bars from a table with a row for each day. `places` gives the column of each symbol's open,
    close and so on.
    """
    if not any(fields.keys() & CLOSES for fields in places.values()):
        raise InputError(f"{table.source} has no column of prices; it has {table.header[0][:60]}")
    values: dict[tuple[str, str], Floats] = {}
    for symbol, fields in places.items():
        if not fields.keys() & CLOSES:
            table.context.leave_out(table.line, symbol, "no column of closes")
        own = {name: _numbers(table, name, column, symbol) for name, column in fields.items()}
        own = currency.in_whole_units(table, fields, own, [symbol] * len(table.rows))
        values |= {(name, symbol): numbers for name, numbers in own.items()}
    rows = one_row_a_day(table, pd.DataFrame(values, table.dates(table.require("date")))).sort_index()
    return {name: pd.DataFrame(rows[name]) for name in dict.fromkeys(name for name, _ in values)}


def _numbers(table: Table, field: str, column: int, symbols: str | list[str]) -> np.ndarray:
    """Parse one field's column. A split may also be written as a ratio, such as `2:1`."""
    noun = "price" if field.endswith(("close", "open")) else field.removeprefix("yahoo ")
    if field not in SPLIT_FIELDS:
        units = "KMB" if field == "volume" else ""
        return table.numbers(column, noun, symbols, blank=headers.NO_BAR, units=units)
    cells = table.texts(column)
    ratios = {cell.lower(): ratio for cell in set(cells) if (ratio := ratio_in(cell))}
    values = table.numbers(column, noun, symbols, blank=headers.NO_BAR | ratios.keys())
    return np.array([ratios.get(cell.lower(), value) for cell, value in zip(cells, values, strict=True)])


def _has_closes_in_range(table: Table) -> bool:
    """Whether most closes lie between the low and the high, which shows that the header fits the columns."""
    found = (columns.find(table.header, role) for role in ("low", "close", "high"))
    low, close, high = map(table.loose_numbers, found)
    return bool(np.mean((low <= close) & (close <= high)) > 0.5)
