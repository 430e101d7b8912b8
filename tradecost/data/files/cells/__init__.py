"""Stage 1: what a single cell holds, judged by its text alone.

- `numbers`: `1,234.50`, `(12.5)`, `1.234,5 EUR`, `35%`, and the words for a missing value.
- `dates`: `2024-01-15`, `15.01.24`, `Jan 15, 2024`, a spreadsheet's day number, seconds since 1970.
- `symbols`: tickers, and cells that cannot be one.
- `currencies`: codes, signs and names, and units such as pence.
"""

from tradecost.data.files.cells.dates import MONTH, is_date, is_timestamp, possible_dates, possible_orders
from tradecost.data.files.cells.numbers import MISSING, parse_number
from tradecost.data.files.cells.symbols import are_tickers, is_no_symbol, symbol_in, why_no_symbol
