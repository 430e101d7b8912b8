"""X"""

from tradecost.data.files.cells.dates import MONTH, is_date, is_timestamp, possible_dates, possible_orders
from tradecost.data.files.cells.numbers import MISSING, NumberCell, evident_decimal_mark, parse_number
from tradecost.data.files.cells.symbols import are_tickers, is_no_symbol, symbol_in, why_no_symbol
