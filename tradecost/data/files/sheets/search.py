"""Finding the sheet and the tables that a reader wants, among all that a file has."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from tradecost.data.files.cells import are_tickers, parse_number
from tradecost.data.files.context import ReadContext
from tradecost.data.files.sheets.layout import tables_in
from tradecost.data.files.sheets.loader import Sheet, read_sheets
from tradecost.data.files.sheets.roles import candidates
from tradecost.data.files.sheets.row_kinds import filled
from tradecost.data.files.sheets.table import Table
from tradecost.data.files.vocabulary import columns, labels
from tradecost.errors import InputError, log


@dataclass(frozen=True)
class FoundTables:
    """A file's tables, split into those that a reader can use and the others."""

    fitting: list[Table]
    others: list[Table]
    """The chosen sheet's remaining tables, and those of sheets that have no usable table."""

    @property
    def likeliest(self) -> Table:
        """The file's largest table. If no table is usable, the error message says what this one lacks."""
        tables = [*self.fitting, *self.others]
        return max(tables, key=lambda each: (bool(each.header), len(each.rows) * filled(each.header)))


def find_tables(
    context: ReadContext, cut: Callable[[Sheet], list[Table]], fits: Callable[[Table], bool]
) -> FoundTables:
    """Find the tables that a reader can use in a file.

    The function `cut` splits a sheet into tables, and `fits` tells whether a table is usable. Only one sheet
    is read. Raises InputError if several have usable tables and `--sheet` picks none.
    """
    path, chosen = context.path, context.options.sheet
    if not (sheets := [sheet for sheet in read_sheets(path) if sheet.rows]):
        raise InputError(f"{path} is empty")
    tables = {sheet.name: cut(sheet) for sheet in sheets}
    fitting = {name: own for name, each in tables.items() if (own := list(filter(fits, each)))}
    name = chosen if chosen in tables else next(iter(fitting or tables))
    if len(sheets) > 1:
        if chosen not in tables and (chosen or len(fitting) != 1):
            raise InputError(f"{path} has the sheets {', '.join(tables)}; choose one with --sheet")
        log.info("%s: read the sheet %s.", path, name)
    own = fitting.get(name, [])
    near = (each for each in tables if each == name or (own and each not in fitting))
    taken = set(own)
    return FoundTables(own, [table for each in near for table in tables[each] if table not in taken])


def tables_with_header(sheet: Sheet, context: ReadContext) -> list[Table]:
    """A sheet's tables. If no row is recognised as a header, the first row with several cells is used."""
    tables = tables_in(sheet, context)
    if not any(table.header and table.rows for table in tables):
        tables = _under_first_row(sheet, context)
    for table in tables:
        _name_amounts_after_currencies(table)
    if not any(candidates(table, "symbol") or labels.symbol_in_titles(table.titles) for table in tables):
        for table in tables:
            _find_symbols_by_cells(table)
    return tables


def _name_amounts_after_currencies(table: Table) -> None:
    """Mend a header that spans two columns, as `Local value` spans the cells `EUR` and `100`."""
    for at, (name, following) in enumerate(pairwise(table.header)):
        if following or not any(columns.rank(name, role) is not None for role in ("price", "value")):
            continue
        codes = set(table.texts(at)) - {""}
        if codes and all(len(each) == 3 and each.isalpha() for each in codes):
            table.header[at : at + 2] = "Currency", name


def _find_symbols_by_cells(table: Table) -> None:
    """If no header names the symbols, note the column that holds only tickers, provided there is just one."""
    if "symbol" in table.options.column or not (candidates(table, "shares") or candidates(table, "weight")):
        return
    named = (at for at, name in enumerate(table.header) if columns.may_have_symbols(name))
    if len(found := [at for at in named if are_tickers(table.texts(at))]) == 1:
        table.unnamed_symbol_column = found[0]


def _under_first_row(sheet: Sheet, context: ReadContext) -> list[Table]:
    at = next((at for at, row in enumerate(sheet.rows) if filled(row) > 1 or columns.is_known(row[0])), 0)
    if any(map(parse_number, row := sheet.rows[at])) and not any(map(columns.is_known, row)):
        return tables_in(sheet.with_header(at, numbered(row)), context, {at: numbered(row)})
    return tables_in(sheet, context, {at: row})


def numbered(row: list[str]) -> list[str]:
    """The header `1, 2, 3, ...` for a table that has none, so that `--column` can name columns by number."""
    return [str(number) for number in range(1, len(row) + 1)]


def joined(tables: list[Table]) -> list[Table]:
    """Merge tables that have the same header, since a long table may repeat its header on each page."""
    by_header: dict[tuple[str, ...], list[Table]] = {}
    for table in tables:
        by_header.setdefault(tuple(table.header), []).append(table)
    return [first.followed_by(rest) for first, *rest in by_header.values()]
