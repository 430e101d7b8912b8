"""What the readers of prices and of weights share."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from tradecost.data.files import columns
from tradecost.data.files.cells import is_no_symbol
from tradecost.data.files.currencies import CODES
from tradecost.data.files.dates import is_date, readings
from tradecost.data.files.numbers import MISSING
from tradecost.data.files.table import Table
from tradecost.errors import InputError

WITH_CURRENCY = re.compile(rf"(?P<symbol>[A-Z0-9.^/-]+) \((?P<currency>(?i:{CODES}|USc|pence)|p)\)")
_BRACKETED = re.compile(r"[<\[{](?P<symbol>[\w.^/ -]+)[>\]}]")


def has_dates(table: Table) -> bool:
    return bool(table.header) and (table.find("date") is not None or _begins_with_a_date(table))


def date_column(table: Table) -> int:
    if table.find("date") is None and _begins_with_a_date(table):
        table.roles["date"] = 0
    return table.require("date")


def _begins_with_a_date(table: Table) -> bool:
    """A first column that has another role may hold numbers that pass for a spreadsheet's dates."""
    cell = table.rows[0][0] if table.rows else ""
    return is_date(cell) or (bool(readings(cell)) and not columns.is_known(table.header[0]))


def symbol_columns(table: Table, others: Collection[int] = ()) -> dict[str, int]:
    """Of a table with a column a symbol, but for `others`. A missing cell would shift the rest."""
    if table.is_numbered:
        table.require("close")
    if table.first_short_row:
        raise table.first_short_row
    found: dict[str, int] = {}
    dated = date_column(table)
    for column, name in enumerate(table.header):
        if column == dated or column in others:
            continue
        cells = table.texts(column)
        if name and _is_remarks(cells):
            table.reading.leave_out(table.line, f"the column {name}", "only words")
        elif is_no_symbol(name):
            raise InputError(
                f"{table.source}: a column is headed {name!r}, which is no symbol; is the header missing?"
            )
        elif name and not name.lower().startswith("unnamed: "):
            if found.setdefault(table.symbol(_bare(name)), column) != column:
                raise InputError(f"{table.source}: {name} has more than one column")
        elif any(cells) and (column or not all(map(str.isdecimal, cells))):
            raise InputError(f"{table.source} has a column without a symbol")
    return found


def without_repeats(table: Table, values: pd.DataFrame) -> pd.DataFrame:
    """`values` has the table's rows, indexed by what should occur only once."""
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
    """`<KO>` and `KO (USD)` are `KO`."""
    found = WITH_CURRENCY.fullmatch(name) or _BRACKETED.fullmatch(name)
    return found["symbol"] if found else name


def _is_remarks(cells: list[str]) -> bool:
    words = (cell for cell in cells if cell.lower() not in {*MISSING, "nan", "inf"} and cell[0] != "#")
    return not any(character.isdigit() for cell in cells for character in cell) and any(words)
