"""`tradecost inspect`: guess what kind of file this is, read it, and keep the record of how."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tradecost.data.files.context import ReadContext
from tradecost.data.files.holdings import holdings_of
from tradecost.data.files.holdings.tables import could_be_positions, resolve_roles
from tradecost.data.files.options import FileOptions, FilePath
from tradecost.data.files.prices import fast_path, fields
from tradecost.data.files.prices.reader import prices_of
from tradecost.data.files.sheets import Table, best_column, dated, loader, pivot_limit, tables_with_header
from tradecost.data.files.vocabulary import columns
from tradecost.data.files.weights.reader import alpha_of, members_of, target_of
from tradecost.errors import InputError

KINDS: dict[str, Callable[[ReadContext], object]] = {
    "holdings": holdings_of,
    "target": target_of,
    "prices": prices_of,
    "members": members_of,
    "alpha": alpha_of,
}
_ONLY_IN_AN_ACCOUNT = re.compile(r"(?i)cost|gain|p[&/]?l\b|book|paid|of acc|kauf|einstand")
"""Headers such as `Cost Basis` or `Gain` mark a broker's export, even if it also has weights."""
_ROWS_TO_JUDGE = 5


@dataclass(frozen=True)
class Inspection:
    """The outcome of reading one file as `kind`, which is "holdings", "target", "prices" or the like."""

    kind: str
    context: ReadContext
    result: object
    """What the reader for this kind of file returned, or None if it refused the file."""
    refusal: InputError | None = None


def inspect_file(path: FilePath, options: FileOptions, kind: str | None = None) -> Inspection:
    """Read a file as `kind`, or as the kind that it looks like.

    The reader's refusal is returned, not raised.
    """
    if kind not in (None, *KINDS):
        raise InputError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}")
    kind, context = kind or _likeliest_kind(ReadContext(path, options)), ReadContext(path, options)
    try:
        return Inspection(kind, context, KINDS[kind](context))
    except InputError as error:
        return Inspection(kind, context, None, error)


def _likeliest_kind(context: ReadContext) -> str:
    if Path(context.path).is_dir():
        return "prices"
    pivot_limit.check_pivot_size(context)
    if (wide := fast_path.read_plain_closes(context)) is not None:
        return _kind_by_row_sums(wide.head(_ROWS_TO_JUDGE).sum(axis=1).tolist(), wide.shape[1])
    sheets = (sheet for sheet in loader.read_sheets(context.path) if sheet.rows)
    tables = [table for sheet in sheets for table in tables_with_header(sheet, context)]
    by_size = sorted((table for table in tables if table.header), key=lambda table: -len(table.rows))
    kinds = [kind for table in by_size if (kind := _kind_of(table))]
    return "holdings" if "holdings" in kinds else next(iter(kinds), "prices")


def _kind_of(table: Table) -> str | None:
    """The kind of file that a table's columns suggest, or None if they suggest none."""
    has_symbols = best_column(table, "symbol") is not None
    has_weights = best_column(table, "weight") is not None
    is_an_account = not has_weights or any(map(_ONLY_IN_AN_ACCOUNT.search, table.header))
    if _has_bars(table):
        return "prices"
    if is_an_account and could_be_positions(resolve_roles(table)):
        return "holdings"
    if has_symbols and has_weights:
        cap = best_column(table, "market cap")
        return "members" if cap is not None and columns.rank(table.header[cap], "value") is None else "target"
    if has_symbols and best_column(table, "alpha") is not None:
        return "alpha"
    if dated.date_column(table) is not None and (has_symbols or fields.names_bar_fields(table.header)):
        return "prices"
    if dated.date_column(table) is not None:
        rows = table.rows[:_ROWS_TO_JUDGE]
        sums = [sum(each for cell in row[1:] if (each := table.number_in(cell)) > 0) for row in rows]
        return _kind_by_row_sums(sums, len(table.header) - 1)
    return "target" if table.header == ["1", "2"] else "holdings" if has_symbols else None


def _has_bars(table: Table) -> bool:
    """Whether the table has one symbol's daily bars.

    This is tested first, because an exchange may add columns such as `% Deliverable` that look like weights.
    """
    named = set(map(columns.role_of, table.header))
    is_a_list = best_column(table, "symbol") is not None and bool(named & {"shares", "weight", "alpha"})
    if is_a_list or any(map(_ONLY_IN_AN_ACCOUNT.search, table.header)):
        return False
    has_fields = bool(named & {*fields.CLOSES}) and bool(named & {"open", "high", "low", "volume"})
    return has_fields and fields.names_bar_fields(table.header) and dated.date_column(table) is not None


def _kind_by_row_sums(sums: list[float], symbols: int) -> str:
    """A table with a column for each symbol is a target if its rows sum to 100 or to at most 1."""
    are_weights = symbols > 1 and all(each < 1.01 or abs(each - 100) < 0.05 for each in sums)
    return "target" if are_weights else "prices"
