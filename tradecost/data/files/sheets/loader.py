"""Decoding a CSV, gzip, xlsx or Parquet file into sheets of text cells, within the limits on size."""

import codecs
import csv
import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from tradecost.data.files.options import FilePath
from tradecost.data.files.sheets.sizes import CHUNK, FileSize, parquet_sizes, text_size, workbook_sizes
from tradecost.data.files.vocabulary.columns import is_known
from tradecost.errors import InputError

MOST_BYTES = 256 * 2**20
"""The largest file that is read, in bytes after decompression."""
MOST_CELLS = 30_000_000
MOST_ROWS = 8_000_000
"""The most rows that a file may have. The limit on cells is not enough, since each row has a memory cost of
its own.
"""

_WORKBOOK, _PARQUET, _OLD_EXCEL = b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"
_HEAD_BYTES = 2**20
_MOST_SYMBOLS = 500_000
"""The most rows of a one-column file. A longer one is no symbol list, but has an unknown separator."""
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_DECLARED = re.compile(r'(?i)"?sep=(.)"?\s')
"""Excel's first line `sep=;`, which declares the separator."""
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")


class TooLargeError(InputError):
    """A file is over a size limit, so it is no use retrying with other options."""


@dataclass(frozen=True)
class Sheet:
    """The rows of a CSV file or a worksheet that are not empty, as trimmed text, with their line numbers."""

    source: str
    rows: list[list[str]]
    lines: list[int]
    name: str = ""
    separator: str = ","
    is_unicode: bool = True

    @classmethod
    def of(cls, source: str, numbered: Iterable[tuple[int, list[str]]], **more: Any) -> "Sheet":
        """A sheet from pairs of a line number and a row. Raises TooLargeError if they pass a limit."""
        sheet, cells = cls(source, [], [], **more), 0
        for line, row in numbered:
            check_cells(source, cells := cells + len(row))
            if line > 2 * MOST_ROWS:  # The csv module counts a line that ends in \r\r\n as two.
                raise _too_large(source, f"{MOST_ROWS:,} rows")
            if any(row := list(map(str.strip, row))):
                sheet.rows.append(row)
                sheet.lines.append(line)
        return sheet

    def only(self, kept: list[int]) -> "Sheet":
        """A copy with just the rows at the indexes `kept`."""
        return replace(self, rows=[self.rows[at] for at in kept], lines=[self.lines[at] for at in kept])

    def with_header(self, at: int, names: list[str]) -> "Sheet":
        """A copy of the sheet with the header `names` inserted above the row at index `at`."""
        lines = [*self.lines[:at], self.lines[at] - 1, *self.lines[at:]]
        return replace(self, rows=[*self.rows[:at], names, *self.rows[at:]], lines=lines)


def read_sheets(path: FilePath) -> list[Sheet]:
    """All sheets of a file. The format is recognised from the content, whatever the file's extension."""
    content = _read_bytes(path)
    if content.startswith(_OLD_EXCEL):
        raise InputError(f"cannot read {path}: it is an old or encrypted Excel file; save it as xlsx or CSV")
    if not content.startswith((_WORKBOOK, _PARQUET)):
        return [_text_sheet(str(path), *_decoded(content, path))]
    is_workbook = content.startswith(_WORKBOOK)
    try:
        return _workbook(str(path), content) if is_workbook else [_parquet(str(path), content)]
    except InputError:
        raise
    except Exception as error:  # openpyxl and pyarrow raise all kinds of errors on a damaged file.
        raise InputError(f"cannot read {path} as {'xlsx' if is_workbook else 'Parquet'}: {error}") from None


def read_text(path: FilePath) -> str:
    """A file's text in any usual encoding. Raises InputError if it is unreadable, binary or too large."""
    return _decoded(_read_bytes(path), path)[0]


def is_parquet(path: FilePath) -> bool:
    """Whether a file's first bytes mark it as Parquet."""
    with Path(path).open("rb") as file:
        return file.read(len(_PARQUET)) == _PARQUET


def check_size(path: FilePath) -> FileSize:
    """Measure a file without keeping its content, and raise TooLargeError if it is over a limit.

    Rows and cells are counted only in text files. For other formats, only the bytes are.
    """
    return max((size for _, size in _chunks(path)), default=FileSize())


def check_cells(source: FilePath, cells: int) -> None:
    """Raise TooLargeError, naming the file `source`, if a table of so many cells is over the limit."""
    if cells > MOST_CELLS:
        raise _too_large(source, f"{MOST_CELLS:,} cells")


def _check(source: FilePath, size: FileSize) -> None:
    if size.bytes > MOST_BYTES:
        raise _too_large(source, f"{MOST_BYTES // 2**20} MB after decompression")
    check_cells(source, size.cells)
    if size.rows > MOST_ROWS:
        raise _too_large(source, f"{MOST_ROWS:,} rows")


def _too_large(source: FilePath, limit: str) -> TooLargeError:
    return TooLargeError(f"{source} is too large: the limit is {limit}; give fewer dates or symbols")


@contextmanager
def opened(path: FilePath) -> Iterator[io.BufferedIOBase]:
    """Open a file as bytes, decompressing gzip. Failures to read it become InputError."""
    try:
        _check(path, FileSize(bytes=Path(path).stat().st_size))
        with Path(path).open("rb") as file:
            yield gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None


def head_of(start: bytes) -> tuple[str, str, list[str]]:
    """Guess a text file's encoding and separator from its first bytes.

    Returns both, and the file's first lines.
    """
    encoding = _encoding(start)
    text = _INVISIBLE.sub("", start[:_HEAD_BYTES].decode(encoding, errors="replace"))
    return encoding, _separator_of(text), text.splitlines()[:100]


def _chunks(path: FilePath) -> Iterator[tuple[bytes, FileSize]]:
    """The file's bytes in chunks, each with the size so far.

    Raises TooLargeError as soon as a limit is passed.
    """
    with opened(path) as stream:
        chunk, size = stream.read(CHUNK), FileSize()
        is_text = not chunk.startswith((_WORKBOOK, _PARQUET, _OLD_EXCEL))
        _, separator, lines = head_of(chunk if is_text else b"")
        width = max(_header_width(lines, separator), _widest_row(chunk, separator) if is_text else 1)
        is_one_column = is_text and not any(separator in line for line in lines)
        while chunk:
            if is_text and _is_one_cell(chunk, separator):
                raise _too_large(path, f"{csv.field_size_limit():,} characters in a cell")
            if is_text:
                size = text_size(chunk, separator, width, size)
            else:
                size = FileSize(bytes=size.bytes + len(chunk))
            _check(path, size)
            if is_one_column and size.rows > _MOST_SYMBOLS:
                raise _too_large(path, f"{_MOST_SYMBOLS:,} rows where the first lines have one column")
            yield chunk, size
            chunk = stream.read(CHUNK)


def _is_one_cell(chunk: bytes, separator: str) -> bool:
    """Whether a chunk of a file has no separator or line end, and so lies inside one huge cell. NUL padding
    is allowed.
    """
    has_end = any(mark in chunk for mark in (separator.encode()[-1], *b"\r\n"))
    return len(chunk) == CHUNK and not has_end and bool(chunk.strip(b"\0"))


def _header_width(lines: list[str], separator: str) -> int:
    """The number of cells in the first line that begins with a known column name, or 1 if none does."""
    rows = (line.split(separator) for line in lines)
    return next((len(row) for row in rows if is_known(row[0].strip('" '))), 1)


def _widest_row(start: bytes, separator: str) -> int:
    """The number of cells in the widest line near a file's start, unless that line is prose.

    It may be a header with unknown names, and then every short row will be padded to its width.
    """
    lines = start[:_HEAD_BYTES].decode(_encoding(start), errors="replace").splitlines()
    line = max(lines, key=lambda each: each.count(separator), default="").rstrip(separator)
    cells = re.sub(r'"[^"]*"', "", line).count(separator) + 1
    is_prose = line.count(" ") > cells
    return 1 if is_prose else cells


def _read_bytes(path: FilePath) -> bytes:
    return b"".join(chunk for chunk, _ in _chunks(path))


def _encoding(content: bytes) -> str:
    encoding = next((name for name, marks in _MARKS.items() if content.startswith(marks)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:2]:
        return "utf-16-le" if content[0] else "utf-16-be"
    return encoding


def _decoded(content: bytes, path: FilePath) -> tuple[str, bool]:
    """A file's text, and whether it was valid Unicode. If it was not, the code page is a guess."""
    try:
        text, is_unicode = content.decode(_encoding(content)), True
    except UnicodeDecodeError:
        # Guessing cp1252 is safe enough: code pages agree on digits and on the letters of tickers.
        text, is_unicode = content.decode("cp1252", errors="replace"), False
    if "\0" in (text := text.rstrip("\0")):
        raise InputError(f"cannot read {path}: it is not text, xlsx or Parquet; export it as CSV")
    return text if text.isascii() and "\x1a" not in text else _INVISIBLE.sub("", text), is_unicode


def _text_sheet(source: str, text: str, is_unicode: bool) -> Sheet:
    declared, separator = _DECLARED.match(text), _separator_of(text)
    # Read lines from UTF-8 bytes, since StringIO would use four bytes of memory for each character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        rows = ((reader.line_num, row) for row in reader if not (declared and reader.line_num == 1))
        sheet = Sheet.of(source, rows, separator=separator, is_unicode=is_unicode)
    except csv.Error as error:
        raise InputError(f"{source}, line {reader.line_num}: {error}") from None
    if text.count('"') % 2 and sheet.rows and "\n" in sheet.rows[-1][-1]:
        start = sheet.rows[-1][0][:20]
        raise InputError(f"{source} has a quote that is never closed, in the row that starts {start!r}")
    return sheet


def _separator_of(text: str) -> str:
    """The separator of a text file: a comma, semicolon, tab or bar.

    A space is taken only if none of those occurs and all lines have the same number of words.
    """
    if declared := _DECLARED.match(text):
        return declared[1]
    lines = text[:100_000].splitlines()[:100]
    best = max(",;\t|", key=lambda each: _separator_score(lines, each))
    widths = {len(line.split()) for line in lines if line.strip()}
    is_spaced = (
        len(widths) == 1 and not any(best in line for line in lines) and _separator_score(lines, " ")[0] > 1
    )
    return " " if is_spaced else best


def _separator_score(lines: list[str], separator: str) -> tuple[int, int]:
    """Score a guess at a CSV file's separator.

    Returns the most known column names that it yields in one line, and the most lines that it splits into
    equally many cells.
    """
    rows = [cells for line in lines if len(cells := line.split(separator)) > 1]
    known = max((sum(map(is_known, row[:50])) for row in rows), default=0)
    return known, max(Counter(map(len, rows)).values(), default=0)


def _workbook(source: str, content: bytes) -> list[Sheet]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for size in workbook_sizes(archive):
            _check(source, size)
    sheets = []
    with warnings.catch_warnings(action="ignore"):  # openpyxl warns of cell styles, which do not matter here.
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for page in (page for page in book.worksheets if page.sheet_state == "visible"):
            page.reset_dimensions()  # Some programs store a wrong sheet size, which would cut off rows.
            rows = (["" if cell is None else str(cell) for cell in row] for row in page.values)
            sheet = Sheet.of(source, enumerate(rows, 1), name=page.title)
            width = max(map(len, sheet.rows), default=0)
            check_cells(source, width * len(sheet.rows))
            for row in sheet.rows:
                row += [""] * (width - len(row))
            sheets.append(sheet)
    return sheets


def _parquet(source: str, content: bytes) -> Sheet:
    from pyarrow import parquet

    for size in parquet_sizes(content):
        _check(source, size)
    frame: Any = parquet.ParquetFile(io.BytesIO(content)).read().to_pandas()
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(names=[name or "" for name in frame.index.names])
    header = [list(map(str, frame.columns.get_level_values(at))) for at in range(frame.columns.nlevels)]
    columns = (column.astype(str).where(column.notna(), "").tolist() for _, column in frame.items())
    return Sheet.of(source, enumerate([*header, *map(list, zip(*columns, strict=True))], 1))
