"""Telling which cells are ticker symbols, and spelling them in one way."""

import re

from tradecost.core import CASH, undecorated
from tradecost.data.files.cells.dates import MONTH, is_date
from tradecost.data.files.cells.numbers import MISSING, parse_number

_A_TICKER = re.compile(r"(?i)[A-Z]{1,5}([./-][A-Z]{1,2})?")
_MANGLED = re.compile(rf"(?i)#[A-Z/0]+[!?]|\d[.,]\d+E\+\d+|\d\d?-{MONTH}")
"""What Excel leaves of a symbol that it took for a formula, number or date: `#REF!`, `9.2E+08`, `1-Mar`."""


def symbol_in(cell: str) -> str:
    """The symbol in a cell: `nyse:ko` becomes `KO`.

    A longer name, such as `Cash Reserves`, keeps its case.
    """
    symbol = undecorated(cell)
    return symbol.upper() if re.fullmatch(r"[\w.^/-]{1,12}", symbol, re.ASCII) else symbol


def is_no_symbol(cell: str) -> bool:
    """Whether a cell is a date, an amount or a spreadsheet's error, and so cannot be a symbol.

    Whole numbers pass, because they are tickers in Asia. So does `92204E878`, which is a CUSIP.
    """
    is_amount = parse_number(cell) and not cell.isalnum() and not re.search(r"[A-Za-z]", cell)
    return is_date(cell) or bool(is_amount or _MANGLED.fullmatch(cell))


def are_tickers(cells: list[str]) -> bool:
    """Whether a column's cells can hardly be anything but tickers: short, all different, in one case."""
    stated = [cell for cell in cells if cell.lower() not in MISSING and not CASH.fullmatch(cell)]
    is_one_case = (text := "".join(stated)).isupper() or text.islower()
    return is_one_case and len(set(stated)) == len(stated) > 1 and all(map(_A_TICKER.fullmatch, stated))


def why_no_symbol(cell: str) -> str:
    """The error message for a symbol cell that is empty, or has a date, an amount or an Excel error."""
    if not cell:
        return "the symbol is missing"
    if _MANGLED.fullmatch(cell):
        return f"{cell!r} is no symbol; a spreadsheet may have taken it for a date, a number or a formula"
    return (
        f"{cell!r} is a date or a number, and no symbol; name the symbols' column with --column symbol=NAME"
    )


def without_placeholder(cell: str) -> str:
    """The cell, or "" if it is a placeholder such as `--` or `n/a`. `NA` stays, as it is a real ticker."""
    return "" if (cell.lower() in MISSING and not cell.isalpha()) or cell in ("null", "None") else cell
