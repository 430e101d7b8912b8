"""Amounts in pence or cents. London quotes in pence, but may value in pounds."""

import math

from tradecost.data.files import currencies
from tradecost.data.files.assets import Entry, Nature
from tradecost.data.files.holdings import markets
from tradecost.data.files.table import Table


def to_whole_units(table: Table, at: int, entry: Entry, currency: str) -> None:
    """Turn the pence in the `entry` of the row `at` into pounds, and likewise its cents."""
    cell = "" if (column := table.find("currency")) is None else table.rows[at][column]
    is_row_in_pence = currencies.is_hundredth(cell)
    price, value = (_is_in_pence(table, at, role) for role in ("price", "value"))
    may_be_pence = (currency or _listing_currency(table, at, entry)) in currencies.HUNDREDTHS
    if not (is_row_in_pence or price or value or may_be_pence or _is_labelled_in_pence(entry)):
        return
    if entry.nature(table.reading.known) == Nature.CASH:
        is_in_pence = is_row_in_pence or _is_labelled_in_pence(entry)
        _convert_cash(entry, is_in_pence=is_in_pence, is_value_in_pence=value)
        return
    if price is None:
        price = is_row_in_pence or (may_be_pence and entry.is_scaled(0.01))
    # Shares times price tell whether the price and the value have one unit.
    if entry.is_scaled(1):
        price = value = value is not False and bool(price or value)
    elif value is None and is_row_in_pence and math.isnan(entry.price) and abs(entry.value) > 0:
        value = True
        text = f"the value of {entry.label} is read in {cell}, as hundredths; if it is not, give a price"
        table.reading.warn(table.lines[at], text)
    entry.price /= 100 if price else 1
    entry.value /= 100 if value else 1


def _is_labelled_in_pence(entry: Entry) -> bool:
    """As `Cash (GBX)` is. GBX alone is a ticker."""
    return not entry.has_ticker and currencies.says_pence(entry.label)


def _convert_cash(entry: Entry, *, is_in_pence: bool, is_value_in_pence: bool | None) -> None:
    """Its shares are an amount too, and its price is 1 in any unit."""
    is_value_the_count = math.isnan(entry.shares) or entry.a_share == 1
    if is_value_in_pence or (is_value_in_pence is None and is_in_pence and is_value_the_count):
        entry.value /= 100
    if is_in_pence:
        entry.shares /= 100


def _is_in_pence(table: Table, at: int, role: str) -> bool | None:
    """By the cell, or else by its column's name. None if neither names a unit."""
    if (column := table.find(role)) is not None:
        for text in (table.rows[at][column], table.header[column]):
            if currencies.says_hundredths(text):
                return True
            if role == "value" and currencies.named_in(text):
                return False
    return None


def _listing_currency(table: Table, at: int, entry: Entry) -> str:
    exchange = "" if (column := table.find("exchange")) is None else table.rows[at][column]
    return markets.listing_currency(entry.symbol, exchange)
