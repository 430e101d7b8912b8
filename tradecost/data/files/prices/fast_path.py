"""The fast path for a plain table of closes, like `Date,SPY,TLT` from pandas, which Arrow parses in bulk."""

import re
from collections.abc import Iterator
from io import BufferedIOBase
from pathlib import Path

import numpy as np
import pandas as pd

from tradecost.core import Floats
from tradecost.data.files.cells import is_no_symbol, symbol_in
from tradecost.data.files.context import ReadContext
from tradecost.data.files.prices import fields
from tradecost.data.files.sheets import ColumnRoles, Table
from tradecost.data.files.sheets.loader import Sheet, opened
from tradecost.data.files.vocabulary import columns

_HEADER = re.compile(rb'("?)[\w ]*\1(?=(?P<separator>[,;\t]))((?P=separator)("?)[\w.^/=-]+\4)+\r?\n')
_DAY = re.compile(rb'("?)(?P<day>\d[^,;\t"]{5,34})\1')
_NOT_THOUSANDS = re.compile(rb"(?P<mark>[.,])(\d{1,2}|\d{4,})\b")
_NO_BAR = ["", "null", "NA", "N/A", "#N/A"]
_LONGEST_CELL = 64
_CELLS_A_BLOCK = 2**18
_MOST_DAYS = 400 * 366


def read_plain_closes(context: ReadContext) -> pd.DataFrame | None:
    """Quickly read a plain table of closes by date and symbol. Returns None if the file is irregular in any
    way, so that the slower general reader takes over.

    The caller must have checked the file's size.
    """
    if context.options.column or not Path(context.path).is_file():  # A pipe cannot be read a second time.
        return None
    with opened(context.path) as file:
        first = file.readline(2**20).removeprefix(b"\xef\xbb\xbf")
        if not (form := _HEADER.fullmatch(first)):
            return None
        separator = form["separator"]
        header = [name.strip(b'"').decode().strip() for name in first.rstrip().split(separator)]
        symbols = list(map(symbol_in, header[1:]))
        if not _are_symbols(header) or len(set(symbols)) < len(symbols):
            return None
        table = Table(Sheet(str(context.path), [], []), context, header[:1], 1)
        try:
            blocks = list(_numbers(_blocks(file, table, separator, len(header)), separator, len(symbols)))
            days = table.dates(0)
        except ValueError:
            return None
    if not blocks or days.has_duplicates:
        return None
    table.header = header
    table.freeze_roles(ColumnRoles({"date": 0}))
    context.use([table])
    close = pd.DataFrame(np.concatenate(blocks, axis=1).T, days, symbols, copy=False)
    return close if days.is_monotonic_increasing else close.sort_index()


def _are_symbols(header: list[str]) -> bool:
    """Whether a header is a date column followed by tickers, and not by fields like `Open, High, Low`."""
    if header[0] and columns.role_of(header[0]) != "date":
        return False
    if fields.names_bar_fields(header) or fields.has_initials(header) or fields.lacks_only_a_close(header):
        return False
    if fields.joined_labels(dict(enumerate(names := header[1:]))) or any(map(is_no_symbol, names)):
        return False
    long_names = (name for name in names if len(name) > fields.LONGEST_TICKER)
    return not any(columns.is_known(fields.without_count(name)) for name in long_names)


def _blocks(file: BufferedIOBase, dates: Table, separator: bytes, width: int) -> Iterator[bytes]:
    """Yield the price cells in blocks, one cell to a line, and add each row's date to `dates`."""
    lines = []
    for number, line in enumerate(iter(lambda: file.readline(_LONGEST_CELL * width), b""), 2):
        if number > _MOST_DAYS:
            raise ValueError("dates repeat")
        if not line.isspace():
            first, _, rest = line.rstrip(b"\r\n").partition(separator)
            if not (day := _DAY.fullmatch(first)) or line.count(separator) != width - 1:
                raise ValueError(line)
            dates.add([day["day"].decode()], number)
            lines.append(rest.replace(separator, b"\n"))
        if len(lines) * width > _CELLS_A_BLOCK:
            yield b"\n".join([*lines, b""])
            lines = []
    if lines:
        yield b"\n".join([*lines, b""])


def _numbers(blocks: Iterator[bytes], separator: bytes, symbols: int) -> Iterator[Floats]:
    """Parse blocks of price text into arrays with a row for each symbol. Arrow is fastest on one long column
    of cells.
    """
    import pyarrow
    from pyarrow import csv

    mark = "." if separator == b"," else ""
    for block in blocks:
        mark = mark or _decimal_mark(block)
        cells = csv.read_csv(
            pyarrow.py_buffer(block),
            csv.ReadOptions(column_names=["close"], use_threads=False),
            csv.ParseOptions(delimiter=separator.decode(), ignore_empty_lines=False, quote_char=False),
            csv.ConvertOptions(
                column_types={"close": pyarrow.float64()}, null_values=_NO_BAR, decimal_point=mark
            ),
        )
        if np.isinf(values := cells["close"].to_numpy()).any():
            raise ValueError("infinite")
        yield np.ascontiguousarray(values.reshape(-1, symbols).T)


def _decimal_mark(block: bytes) -> str:
    """The decimal mark of the first number in which it cannot be a thousands separator, as in `12,5`."""
    if not (found := _NOT_THOUSANDS.search(block)):
        raise ValueError("no decimal mark is evident")
    return found["mark"].decode()
