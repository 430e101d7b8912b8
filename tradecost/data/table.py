"""A CSV file as cells that know where they came from."""

import codecs
import csv
import gzip
import io
import math
import zlib
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path

import numpy as np

from tradecost.errors import InputError
from tradecost.optim.values import Floats


@dataclass(frozen=True)
class Table:
    """A header, and rows of the same width."""

    source: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]

    def find(self, *names: str) -> int | None:
        """The column with the first of `names` that there is, in any letter case."""
        header = [name.lower() for name in self.header]
        return next((header.index(name) for name in names if name in header), None)

    def require(self, *names: str) -> int:
        if (column := self.find(*names)) is None:
            raise InputError(f"{self.source} has no {names[0]} column; it has {', '.join(self.header[:8])}")
        return column

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.source}, line {self.lines[row]}: {cause}")

    def symbols(self, column: int) -> list[str]:
        symbols = [row[column] for row in self.rows]
        if "" in symbols:
            raise self.error(symbols.index(""), "the symbol is missing")
        return symbols

    def dates(self, column: int) -> list[date]:
        dates = []
        for index, row in enumerate(self.rows):
            try:
                dates.append(date.fromisoformat(row[column]))
            except ValueError:
                raise self.error(index, f"{row[column]!r} is not a date like 2020-12-31") from None
        return dates

    def numbers(self, column: int, noun: str, symbols: str | list[str], *, optional: bool = False) -> Floats:
        """Finite numbers, with NaN for the empty cells of an `optional` column."""
        numbers = np.full(len(self.rows), np.nan)
        for index, row in enumerate(self.rows):
            if (cell := row[column]) or not optional:
                numbers[index] = number = _number(cell)
                if not math.isfinite(number):
                    symbol = symbols if isinstance(symbols, str) else symbols[index]
                    raise self.error(index, f"the {noun} of {symbol} must be a number, not {cell!r}")
        return numbers


def read_table(path: str | PathLike[str]) -> Table:
    reader = csv.reader(io.StringIO(read_text(path), newline=""))
    try:
        rows = {reader.line_num: cells for row in reader if any(cells := [c.strip() for c in row])}  # noqa: B035
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None
    if not rows:
        raise InputError(f"{path} is empty")
    header = rows.pop(min(rows))
    for line, row in rows.items():
        if len(row) != len(header):
            raise InputError(f"{path}, line {line}: {len(row)} cells, but the header has {len(header)}")
    return Table(str(path), header, list(rows.values()), list(rows))


def read_text(path: str | PathLike[str]) -> str:
    """A file's text, unzipped if it is gzip, in UTF-8 or as its byte-order mark says."""
    try:
        content = Path(path).read_bytes()
        if content.startswith(b"\x1f\x8b"):
            content = gzip.decompress(content)
        utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return content.decode("utf-16" if utf16 else "utf-8-sig")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    except UnicodeDecodeError:
        raise InputError(f"cannot read {path}: it is not UTF-8 text") from None


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan
