"""X"""

from tradecost.data.files.sheets.layout import tables_in
from tradecost.data.files.sheets.loader import Sheet, check_cells
from tradecost.data.files.sheets.roles import AMOUNTS, best_column, best_columns, check_unambiguous
from tradecost.data.files.sheets.row_kinds import NonDataRow, RowKind, filled, is_words, trimmed
from tradecost.data.files.sheets.search import find_tables, joined, numbered, tables_with_header
from tradecost.data.files.sheets.subtotals import RunningSums
from tradecost.data.files.sheets.table import ColumnRoles, Table
