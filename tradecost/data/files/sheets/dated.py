"""Helpers for tables with a row for each date, shared by the readers of prices and of weights."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from tradecost.data.files.cells import MISSING, is_date, is_no_symbol, possible_dates
from tradecost.data.files.cells.currencies import CODES
from tradecost.data.files.sheets.roles import best_column
from tradecost.data.files.sheets.table import Table
from tradecost.data.files.vocabulary import columns
from tradecost.errors import InputError

WITH_CURRENCY = re.compile(rf"(?P<symbol>[A-Z0-9.^/-]+) \((?P<currency>(?i:{CODES}|USc|pence)|p)\)")
_BRACKETED = re.compile(r"[<\[{](?P<symbol>[\w.^/ -]+)[>\]}]")


def date_column(table: Table) -> int | None:
    """The column whose header names a date, or else the first column if its first cell is a date.

    A spreadsheet's day number, such as 45306, does not count under a header like `Shares`.
    """
    if (named := best_column(table, "date")) is not None or not (table.header and table.rows):
        return named
    cell = table.rows[0][0]
    return 0 if is_date(cell) or (possible_dates(cell) and not columns.is_known(table.header[0])) else None


def symbol_columns(table: Table, others: Collection[int] = ()) -> dict[str, int]:
    """Each symbol's column in a table like `Date, SPY, TLT`. The columns listed in `others` are ignored.

    A row with too few cells is refused, because one missing cell would give the later numbers to the wrong
    symbols.
    """
    if table.is_numbered and best_column(table, "close") is None:
        raise table.no_column("close")
    if table.first_short_row:
        raise table.first_short_row
    found: dict[str, int] = {}
    dated = table.roles["date"]
    for column, name in enumerate(table.header):
        if column == dated or column in others:
            continue
        cells = table.texts(column)
        if name and is_remarks(cells):
            table.context.leave_out(table.line, f"the column {name}", "only words")
        elif is_no_symbol(name):
            raise InputError(
                f"{table.source}: a column is headed {name!r}, which is no symbol; is the header missing?"
            )
        elif is_named(name):
            if found.setdefault(table.symbol(_bare(name)), column) != column:
                raise InputError(f"{table.source}: {name} has more than one column; keep one")
        elif any(cells) and (column or not all(map(str.isdecimal, cells))):
            raise InputError(f"{table.source} has a column without a symbol; name it or delete it")
    return found


def is_named(name: str) -> bool:
    """Whether a header cell has a name. For a blank one, pandas writes `Unnamed: 3`."""
    return bool(name) and not name.lower().startswith("unnamed: ")


def without_repeats(table: Table, values: pd.DataFrame) -> pd.DataFrame:
    """Keep one row for each date, or for each date and symbol, of the numbers parsed from a table.

    Exact repeats are dropped. Rows that disagree are refused, unless `--duplicates` chooses between them.
    """
    if not values.index.has_duplicates:
        return values
    keep = table.options.duplicates
    keys = values.index.to_frame(index=False)
    is_new = ~pd.concat([keys, values.reset_index(drop=True)], axis=1, ignore_index=True).duplicated()
    if not keep and (clashes := np.flatnonzero(is_new & values.index.duplicated())).size:
        key = " ".join(str(part).removesuffix(" 00:00:00") for part in keys.iloc[clashes[0]])
        cause = f"{key} already has a row, with other numbers; give --duplicates first or last"
        raise table.error(int(clashes[0]), cause)
    return values[~values.index.duplicated(keep or "first")]


def _bare(name: str) -> str:
    """The symbol in a header such as `<KO>` or `KO (USD)`."""
    found = WITH_CURRENCY.fullmatch(name) or _BRACKETED.fullmatch(name)
    return found["symbol"] if found else name


def is_remarks(cells: list[str]) -> bool:
    """Whether a column has words and no digits at all, as a column of comments has."""
    words = (cell for cell in cells if cell.lower() not in {*MISSING, "nan", "inf"} and cell[0] != "#")
    return not any(character.isdigit() for cell in cells for character in cell) and any(words)
