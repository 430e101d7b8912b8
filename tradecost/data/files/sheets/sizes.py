"""Estimating a file's rows and cells without parsing it, so that a huge file is refused within seconds."""

import re
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

CHUNK = 2**22
"""How many bytes of a file are read at a time while it is measured."""

_ROW = re.compile(rb"<(\w+:)?row\b")
_FAR_COLUMN = re.compile(rb' r="([A-Z]{2,3})\d')
"""An xlsx cell beyond column Z. Up to Z, even a full sheet of 1,048,576 rows is within the cell limit."""
_FAR_ROW = re.compile(rb' r="(\d{7,18})"')
"""An xlsx row numbered a million or more. openpyxl yields an empty row for each one skipped before it."""


class FileSize(NamedTuple):
    """The measures of a file that have limits. Its bytes are counted after decompression."""

    rows: int = 0
    cells: int = 0
    """The number of cells, including the empty ones that pad short rows to the header's width."""
    bytes: int = 0


def text_size(chunk: bytes, separator: str, width: int, before: FileSize) -> FileSize:
    """Add one chunk of a text file to the count of rows, cells and bytes so far, which is `before`.

    `width` is the number of columns in the file's header.
    """
    codes = np.frombuffer(chunk.translate(None, b"\0"), np.uint8)  # NULs are UTF-16's padding.
    is_feed = codes == ord("\n")
    is_end = is_feed | (codes == ord("\r"))
    filled = np.count_nonzero(is_end[1:] > is_end[:-1])
    # Some exports end each line with \r\r\n.
    rows = max(filled, np.count_nonzero(is_feed), np.count_nonzero(is_end) // 3)
    cells = max(np.count_nonzero(codes == separator.encode()[-1]) + filled, filled * width)
    return FileSize(before.rows + int(rows), before.cells + int(cells), before.bytes + len(chunk))


def workbook_sizes(archive: zipfile.ZipFile) -> Iterator[FileSize]:
    """Yield ever larger lower bounds on an xlsx file's size while scanning it, so that the caller can stop as
    soon as a limit is passed.
    """
    yield FileSize(bytes=sum(part.file_size for part in archive.infolist()))
    for name in (name for name in archive.namelist() if "worksheets/" in name):
        rows = values = cells = width = 0
        prefix = None
        with archive.open(name) as sheet:
            while chunk := sheet.read(CHUNK):
                if prefix is None and (first := _ROW.search(chunk)):
                    prefix = first[1] or b""
                start = b"<" + (prefix or b"")
                rows += chunk.count(start + b"row")
                values += chunk.count(start + b"v>") + chunk.count(start + b"is>")
                cells += chunk.count(start + b"c")
                width = max([width, *map(_column_number, set(_FAR_COLUMN.findall(chunk)))])
                # Rows with formatting but no values are dropped on reading, so don't count them at full
                # width.
                last = max([rows, *map(int, _FAR_ROW.findall(chunk))])
                yield FileSize(last, max(cells, min(rows, values) * width))


def parquet_sizes(content: bytes) -> Iterator[FileSize]:
    """Growing lower bounds on a Parquet file's size in memory.

    Parquet stores a repeated text once, so text columns are measured as they would be when expanded.
    """
    import pyarrow
    from pyarrow import parquet

    about = parquet.read_metadata(pyarrow.BufferReader(content))
    groups = list(map(about.row_group, range(about.num_row_groups)))
    cells = sum(group.column(at).num_values for group in groups for at in range(about.num_columns))
    yield FileSize(about.num_rows, cells, sum(group.total_byte_size for group in groups))
    columns = map(about.schema.column, range(about.num_columns))
    texts = [column.path for column in columns if column.physical_type == "BYTE_ARRAY"]
    size = 0
    file = parquet.ParquetFile(pyarrow.BufferReader(content), read_dictionary=texts)
    for group in range(about.num_row_groups) if texts else ():
        for column in file.read_row_group(group, columns=texts).columns:
            yield FileSize(bytes=(size := size + sum(map(_text_bytes, column.chunks))))


def _text_bytes(column: Any) -> int:
    import pyarrow
    from pyarrow import compute

    if not isinstance(column, pyarrow.DictionaryArray):
        return int(column.nbytes)
    return int(compute.sum(compute.binary_length(column.dictionary).take(column.indices)).as_py() or 0)


def _column_number(letters: bytes) -> int:
    """The number of a spreadsheet column from its letters: A is 1, and AA is 27."""
    return int(sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))))
