"""Converting holdings from pence or cents to whole units.

A London file may price in pence but value in pounds.
"""

import math
from itertools import compress

from tradecost.data.files.cells import currencies
from tradecost.data.files.sheets import Table
from tradecost.data.files.vocabulary import AssetRow, AssetType, exchanges


def to_whole_units(table: Table, assets: list[AssetRow], row_currencies: list[str]) -> None:
    """Divide by 100, in place, those prices and values of `assets` that are in pence or cents."""
    stated = [asset.value for asset in assets]
    is_cash = [asset.asset_type(table.context.known) == AssetType.CASH for asset in assets]
    was_in_pence = set()
    for at, asset in enumerate(assets):
        if not is_cash[at]:
            _convert(table, at, asset, row_currencies[at])
            if asset.is_scaled(1):
                was_in_pence.add(asset.value != stated[at])
    # A cash row cannot show whether its value is in pence, so assume the unit that all the stocks' values
    # have.
    values_in_pence = was_in_pence.pop() if len(was_in_pence) == 1 else None
    for at in compress(range(len(assets)), is_cash):
        _convert_cash(table, at, assets[at], values_in_pence=values_in_pence)


def _convert(table: Table, at: int, asset: AssetRow, currency: str) -> None:
    is_row_in_pence = currencies.is_hundredth(cell := table.cell(at, "currency"))
    price, value = (_is_in_pence(table, at, role) for role in ("price", "value"))
    currency = currency or exchanges.listing_currency(asset.symbol, table.cell(at, "exchange"))
    may_be_pence = currency in currencies.HUNDREDTHS
    if not (is_row_in_pence or price or value or may_be_pence):
        return
    if price is None:
        price = is_row_in_pence or (may_be_pence and asset.is_scaled(0.01))
    # If shares times price equals the value, then the price and the value are in the same unit.
    if asset.is_scaled(1):
        price = value = value is not False and bool(price or value)
    elif value is None and is_row_in_pence and math.isnan(asset.price) and abs(asset.value) > 0:
        value = True
        text = f"the value of {asset.label} is read in {cell}, as hundredths; if it is not, give a price"
        table.context.warn(table.lines[at], text)
    asset.price /= 100 if price else 1
    asset.value /= 100 if value else 1


def _convert_cash(table: Table, at: int, asset: AssetRow, *, values_in_pence: bool | None) -> None:
    """Convert a cash row from pence. Its share count is an amount too, and its price stays 1."""
    cell, is_value_in_pence = table.cell(at, "currency"), _is_in_pence(table, at, "value")
    # A label like `Cash (GBX)` names pence, but `GBX` alone is a ticker.
    is_labelled_in_pence = not asset.has_ticker and currencies.says_pence(asset.label)
    is_in_pence = currencies.is_hundredth(cell) or is_labelled_in_pence
    is_value_the_count = math.isnan(asset.shares) or asset.value_per_share == 1
    is_one_amount = math.isnan(asset.value) and math.isnan(asset.price) and abs(asset.shares) > 0
    if is_value_in_pence is None and (is_one_amount or (is_value_the_count and abs(asset.value) > 0)):
        names_no_unit = not (cell or currencies.named_in(asset.label))
        is_overruled = currencies.is_hundredth(cell) and values_in_pence is False and math.isnan(asset.shares)
        if is_overruled or (values_in_pence and names_no_unit):
            is_in_pence = bool(values_in_pence)
            unit = "hundredths" if is_in_pence else "whole units"
            text = f"{asset.label} is read in {unit}, like the values of the stocks; --cash settles it"
            table.context.warn(table.lines[at], text)
    if is_value_in_pence or (is_value_in_pence is None and is_in_pence and is_value_the_count):
        asset.value /= 100
    if is_in_pence:
        asset.shares /= 100


def _is_in_pence(table: Table, at: int, role: str) -> bool | None:
    """Whether a row's price or value is in pence or cents, by its cell or header. None if neither says."""
    if (column := table.roles[role]) is not None:
        for text in (table.rows[at][column], table.header[column]):
            if currencies.says_hundredths(text):
                return True
            if role == "value" and currencies.named_in(text):
                return False
    return None
