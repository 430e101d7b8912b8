"""What cells look like: which are symbols, and whether a column's suit a role."""

import re

from tradecost.core import CASH, undecorated
from tradecost.data.files.cells.dates import MONTH, is_date
from tradecost.data.files.cells.numbers import MISSING, parse_number

_A_TICKER = re.compile(r"(?i)[A-Z]{1,5}([./-][A-Z]{1,2})?")
_MANGLED = re.compile(rf"(?i)#[A-Z/0]+[!?]|\d[.,]\d+E\+\d+|\d\d?-{MONTH}")
"""What a spreadsheet leaves of a symbol that it took for a formula, a number or a date."""


def symbol_in(cell: str) -> str:
    """Tickers are upper case, and lose their decoration. Any other name stays as it is."""
    symbol = undecorated(cell)
    return symbol.upper() if re.fullmatch(r"[\w.^/-]{1,12}", symbol, re.ASCII) else symbol


def is_no_symbol(cell: str) -> bool:
    """A date or an amount. Whole numbers are tickers in Asia, and a CUSIP can look like 92204E878."""
    is_amount = parse_number(cell) and not cell.isalnum() and not re.search(r"[A-Za-z]", cell)
    return is_date(cell) or bool(is_amount or _MANGLED.fullmatch(cell))


def are_tickers(cells: list[str]) -> bool:
    """Whether they can hardly be anything else: all short, all different, and in one letter case."""
    stated = [cell for cell in cells if cell.lower() not in MISSING and not CASH.fullmatch(cell)]
    is_one_case = (text := "".join(stated)).isupper() or text.islower()
    return is_one_case and len(set(stated)) == len(stated) > 1 and all(map(_A_TICKER.fullmatch, stated))


def why_no_symbol(cell: str) -> str:
    if not cell:
        return "the symbol is missing"
    if _MANGLED.fullmatch(cell):
        return f"{cell!r} is no symbol; a spreadsheet may have taken it for a date, a number or a formula"
    return (
        f"{cell!r} is a date or a number, and no symbol; name the symbols' column with --column symbol=NAME"
    )


def without_placeholder(cell: str) -> str:
    """NA is a ticker, and NONE or NULL could be."""
    return "" if (cell.lower() in MISSING and not cell.isalpha()) or cell in ("null", "None") else cell
