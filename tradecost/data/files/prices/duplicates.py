"""Handling several rows for one date: a repeated day, intraday bars, or an unrecognised symbol column."""

import pandas as pd

from tradecost.data.files.cells.dates import has_time
from tradecost.data.files.prices.roles import time_columns
from tradecost.data.files.sheets import Table
from tradecost.data.files.sheets.dated import without_repeats
from tradecost.data.files.vocabulary import columns
from tradecost.errors import InputError


def one_row_a_day(table: Table, values: pd.DataFrame) -> pd.DataFrame:
    """Reduce a price table to one row for each symbol and date."""
    if values.index.has_duplicates:
        is_new = ~values.reset_index(allow_duplicates=True).duplicated().to_numpy()
        _check_not_intraday(table, pd.Series(_times(table), values.index)[is_new])
        _check_few_repeat(table, values.index[is_new])
    return without_repeats(table, values)


def _times(table: Table) -> list[str]:
    """For each row, the text of all its cells that may give a time of day."""
    stamps = [cell if has_time(cell) else "" for cell in table.texts(table.roles["date"])]
    named = (at for at, name in enumerate(table.header) if columns.role_of(name) in ("date", "time"))
    others = [table.texts(at) for at in named if at != table.roles["date"]]
    return list(map(" ".join, zip(stamps, *others, *map(table.texts, time_columns(table)), strict=True)))


def _check_not_intraday(table: Table, times: "pd.Series[str]") -> None:
    """Refuse intraday bars.

    Picking a day's close would need the market's hours and zone, which files lack.
    """
    a_day = times.groupby(level=list(range(times.index.nlevels))).nunique()
    if a_day.max() > 2 or (a_day > 1).mean() >= 0.5:
        raise InputError(
            f"{table.source} has intraday bars, with several times of day on one date; give daily bars"
        )


def _check_few_repeat(table: Table, days: pd.Index) -> None:
    """Refuse a file in which most dates repeat. Two overlapping downloads give a date at most two rows."""
    rows, is_chosen = days.value_counts(), bool(table.options.duplicates)
    if days.nlevels == 1 and len(rows) > 1 and rows.min() > 1 and not is_chosen:
        raise InputError(
            f"{table.source}: every date has several rows. If they are of several symbols, name their column "
            "with --column symbol=NAME; if they are daily bars, give --duplicates first or last"
        )
    if len(rows) > 1 and rows.median() > 2:
        raise InputError(
            f"{table.source}: most dates have {rows.median():.0f} different rows. If they are intraday bars, "
            "give daily bars; if they are of several symbols, name their column with --column symbol=NAME"
        )
