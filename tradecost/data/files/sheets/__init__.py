"""Stage 3: from a file's bytes to tables of text cells, and the roles of their columns.

In the order in which a file meets them:

- `sizes` and `pivot_limit` measure a file, so that a huge one is refused before it fills the memory.
- `loader` decodes CSV, gzip, xlsx or Parquet into a `Sheet` of text cells.
- `row_kinds` tells data rows from titles, totals and notes, and `layout` splits a sheet into tables.
- `table` has `Table`, which parses whole columns, and its frozen `ColumnRoles`.
- `search` picks the sheet and the tables that a reader wants.
- `roles` ranks the columns for each role. It says why a column was taken for the price.

Several readers share `asset_rows` (a row an asset), `dated` (a row a date) and `subtotals`.
"""

from tradecost.data.files.sheets.layout import tables_in
from tradecost.data.files.sheets.loader import Sheet, check_cells
from tradecost.data.files.sheets.roles import best_column, best_columns, check_unambiguous
from tradecost.data.files.sheets.row_kinds import NonDataRow, RowKind, filled, is_words, trimmed
from tradecost.data.files.sheets.search import find_tables, joined, numbered, tables_with_header
from tradecost.data.files.sheets.subtotals import RunningSums
from tradecost.data.files.sheets.table import ColumnRoles, Table
