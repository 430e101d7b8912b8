"""A quick look at a long file with a row a symbol and day, which spreads to a cell for each such pair."""

import csv
from contextlib import suppress
from pathlib import Path
from typing import Any

from tradecost.data.files import columns
from tradecost.data.files.dates import readings
from tradecost.data.files.reading import Reading
from tradecost.data.files.sizes import CHUNK
from tradecost.data.files.source import check_cells, check_size, head_of, opened

_QUICK_TO_READ = 100_000
"""Rows. The full reader refuses a shorter file soon enough by itself."""
_MOST_STAMPS = 50_000
"""More are not read as dates, which would take too long."""


def check_spread(reading: Reading) -> None:
    """Refuse a file that is too large, or whose symbols times dates are, before its rows are kept as text."""
    import pyarrow

    # A pipe can be read only once.
    if not Path(reading.path).is_file() or check_size(reading.path).rows < _QUICK_TO_READ:
        return
    with opened(reading.path) as file:
        encoding, separator, lines = head_of(file.read(CHUNK))
    given = {name.lower(): role for role, name in reading.options.column.items()}
    for at, header in enumerate(csv.reader(lines, delimiter=separator)):
        named = [given.get(name.strip().lower()) or columns.role_of(name.strip()) for name in header]
        if {"symbol", "date"} <= set(named) and "" not in given:
            with suppress(pyarrow.ArrowException, UnicodeError):  # The full reader names any other fault.
                _count(reading, encoding, separator, at + 1, (named.index("symbol"), named.index("date")))
            return


def _count(reading: Reading, encoding: str, separator: str, skipped: int, places: tuple[int, int]) -> None:
    import pyarrow
    from pyarrow import csv as arrow

    names = [f"f{at}" for at in places]
    options: dict[str, Any] = {
        "read_options": arrow.ReadOptions(
            use_threads=False, skip_rows=skipped, autogenerate_column_names=True, encoding=encoding
        ),
        "parse_options": arrow.ParseOptions(delimiter=separator, invalid_row_handler=lambda _: "skip"),
        "convert_options": arrow.ConvertOptions(
            include_columns=names, column_types=dict.fromkeys(names, pyarrow.string())
        ),
    }
    symbols: set[str] = set()
    stamps: set[str] = set()
    days: set[object] = set()
    with opened(reading.path) as file:
        for batch in arrow.open_csv(file, **options):
            own_symbols, own_stamps = (set(column.unique().to_pylist()) for column in batch.columns)
            symbols |= {symbol.strip().upper() for symbol in own_symbols}
            if len(stamps) < _MOST_STAMPS:
                # Stamps that differ only in their time of day have the same readings.
                days |= {tuple(readings(cell.strip()).items()) for cell in own_stamps - stamps} - {()}
                stamps |= own_stamps
            check_cells(reading.path, len(symbols) * len(days))
