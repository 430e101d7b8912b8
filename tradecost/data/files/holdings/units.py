"""Amounts in pence or cents. London quotes in pence, but may value in pounds."""

import math
from itertools import compress

from tradecost.data.files import currencies
from tradecost.data.files.assets import Entry, Nature
from tradecost.data.files.holdings import markets
from tradecost.data.files.table import Table


def to_whole_units(table: Table, entries: list[Entry], row_currencies: list[str]) -> None:
    """Turn the pence in the table's entries into pounds, and likewise their cents."""
    stated = [entry.value for entry in entries]
    is_cash = [entry.nature(table.reading.known) == Nature.CASH for entry in entries]
    was_in_pence = set()
    for at, entry in enumerate(entries):
        if not is_cash[at]:
            _convert(table, at, entry, row_currencies[at])
            if entry.is_scaled(1):
                was_in_pence.add(entry.value != stated[at])
    # The stocks show the unit of the value column, if they agree. A cash row's value cannot show it.
    values_in_pence = was_in_pence.pop() if len(was_in_pence) == 1 else None
    for at in compress(range(len(entries)), is_cash):
        _convert_cash(table, at, entries[at], values_in_pence=values_in_pence)


def _convert(table: Table, at: int, entry: Entry, currency: str) -> None:
    is_row_in_pence = currencies.is_hundredth(cell := _currency_cell(table, at))
    price, value = (_is_in_pence(table, at, role) for role in ("price", "value"))
    may_be_pence = (currency or _listing_currency(table, at, entry)) in currencies.HUNDREDTHS
    if not (is_row_in_pence or price or value or may_be_pence):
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


def _currency_cell(table: Table, at: int) -> str:
    return "" if (column := table.find("currency")) is None else table.rows[at][column]


def _convert_cash(table: Table, at: int, entry: Entry, *, values_in_pence: bool | None) -> None:
    """Its shares are an amount too, and its price is 1 in any unit."""
    cell, is_value_in_pence = _currency_cell(table, at), _is_in_pence(table, at, "value")
    is_in_pence = currencies.is_hundredth(cell) or _is_labelled_in_pence(entry)
    is_value_the_count = math.isnan(entry.shares) or entry.a_share == 1
    is_one_amount = math.isnan(entry.value) and math.isnan(entry.price) and abs(entry.shares) > 0
    if is_value_in_pence is None and (is_one_amount or (is_value_the_count and abs(entry.value) > 0)):
        names_no_unit = not (cell or currencies.named_in(entry.label))
        is_overruled = currencies.is_hundredth(cell) and values_in_pence is False and math.isnan(entry.shares)
        if is_overruled or (values_in_pence and names_no_unit):
            is_in_pence = bool(values_in_pence)
            unit = "hundredths" if is_in_pence else "whole units"
            text = f"{entry.label} is read in {unit}, like the values of the stocks; --cash settles it"
            table.reading.warn(table.lines[at], text)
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
