"""Refusing a `date, symbol, value` file early if it would pivot to too many cells.

Such a file becomes a table of dates by symbols, which can be far larger than the file itself.
"""

import csv
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from tradecost.data.files.cells import possible_dates
from tradecost.data.files.context import ReadContext
from tradecost.data.files.sheets.loader import MOST_ROWS, check_cells, check_size, head_of, is_parquet, opened
from tradecost.data.files.sheets.sizes import CHUNK
from tradecost.data.files.vocabulary import columns

_QUICK_TO_READ = 20_000
"""Files with fewer rows than this get no early check of their size, since reading them in full is quick
anyway.
"""
_MOST_STAMPS = 50_000
"""The early check of a file's size parses at most this many different date cells, so that it stays fast."""


def check_pivot_size(context: ReadContext) -> None:
    """Raise TooLargeError if a file, or its symbols times its dates, is over a limit. No rows are kept."""
    import pyarrow

    # A pipe can be read only once, so its size is not checked in advance.
    if not Path(context.path).is_file():
        return
    rows = check_size(context.path).rows
    # This check is only about size. Other errors get a better message when the file is read in full.
    with suppress(pyarrow.ArrowException, OSError, UnicodeError, csv.Error):
        if is_parquet(context.path):
            _check_parquet(context)
        elif rows >= _QUICK_TO_READ:
            _check_text(context)


def _check_parquet(context: ReadContext) -> None:
    import pyarrow
    from pyarrow import parquet

    with parquet.ParquetFile(context.path) as file:
        names, rows = file.schema_arrow.names, file.metadata.num_rows
        if not (_QUICK_TO_READ <= rows <= MOST_ROWS and (places := _key_columns(context, names))):
            return
        kinds = (file.schema_arrow.field(at).type for at in places)
        if any(map(pyarrow.types.is_nested, kinds)):
            return
        keys = [names[at] for at in places]
        # Dictionary encoding keeps each distinct text in memory once, however often it repeats.
        with parquet.ParquetFile(context.path, read_dictionary=keys) as compact:
            batches = compact.iter_batches(columns=keys, use_threads=False)
            _count(context, (batch.select(keys) for batch in batches))


def _check_text(context: ReadContext) -> None:
    with opened(context.path) as file:
        encoding, separator, lines = head_of(file.read(CHUNK))
    for at, header in enumerate(csv.reader(lines, delimiter=separator)):
        if places := _key_columns(context, header):
            _count(context, _text_batches(context, encoding, separator, at + 1, places))
            return


def _key_columns(context: ReadContext, header: list[str]) -> tuple[int, int] | None:
    """The indexes of the symbol column and the date column, or None unless `header` has both."""
    given = {name.lower(): role for role, name in context.options.column.items()}
    named = [given.get(name.strip().lower()) or columns.role_of(name.strip()) for name in header]
    if named and not named[0] and "date" not in named:
        named[0] = "date"  # pandas leaves the header of its date index blank.
    has_both = {"symbol", "date"} <= set(named) and "" not in given
    return (named.index("symbol"), named.index("date")) if has_both else None


def _text_batches(
    context: ReadContext, encoding: str, separator: str, skipped: int, places: tuple[int, int]
) -> Iterator[Any]:
    import pyarrow
    from pyarrow import csv as arrow

    names = [f"f{at}" for at in places]
    read = arrow.ReadOptions(
        use_threads=False, skip_rows=skipped, autogenerate_column_names=True, encoding=encoding
    )
    parse = arrow.ParseOptions(delimiter=separator, invalid_row_handler=lambda _: "skip")
    convert = arrow.ConvertOptions(include_columns=names, column_types=dict.fromkeys(names, pyarrow.string()))
    with opened(context.path) as file:
        yield from arrow.open_csv(file, read_options=read, parse_options=parse, convert_options=convert)


def _count(context: ReadContext, batches: Iterable[Any]) -> None:
    """Count the symbols and days in Arrow batches of (symbol, date), and refuse too large a product."""
    symbols: set[str] = set()
    stamps: set[str] = set()
    days: set[object] = set()
    for batch in batches:
        own_symbols, own_stamps = (set(map(str, column.unique().to_pylist())) for column in batch.columns)
        symbols |= {symbol.strip().upper() for symbol in own_symbols}
        if len(stamps) < _MOST_STAMPS:
            # Timestamps on the same day count as one date in the table of dates by symbols.
            days |= {tuple(possible_dates(cell.strip()).items()) for cell in own_stamps - stamps} - {()}
            stamps |= own_stamps
        check_cells(context.path, len(symbols) * len(days))
