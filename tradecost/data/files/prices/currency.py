"""The currency of each symbol's prices, and the conversion of pence or cents to whole units."""

from collections.abc import Mapping

import numpy as np

from tradecost.core import Floats
from tradecost.data.files.cells import currencies
from tradecost.data.files.prices.fields import CLOSES, LONGEST_TICKER
from tradecost.data.files.sheets import Table
from tradecost.data.files.sheets.dated import WITH_CURRENCY
from tradecost.data.files.vocabulary import columns
from tradecost.errors import InputError

_NO_MONEY = ("volume", "split", "yahoo split")


def in_whole_units(
    table: Table, fields: Mapping[str, int], values: dict[str, Floats], symbols: list[str]
) -> dict[str, Floats]:
    """Divide by 100 each price that a price table marks as pence or cents, and record each symbol's currency.

    `values` has the prices, and `symbols` has the symbol of each.
    """
    if (close := next((role for role in CLOSES if role in fields), None)) is None:
        return values
    coded = table.roles["currency"]
    own = {name: _units(table, at) for name, at in fields.items() if name not in _NO_MONEY}
    units = _first_stated(own[close], table.texts(coded))
    if not any(units) and not any(map(any, own.values())):
        return values
    if table.options.column.get("currency") != "":
        _note_currencies(table, symbols, _first_stated(table.texts(coded), units))
    converted = dict(values)
    for name, stated in own.items():
        # An open or a dividend without a unit of its own is in the unit of the close.
        stated = _first_stated(stated, units)
        is_pence = np.isin(stated, [unit for unit in set(stated) if currencies.is_hundredth(unit)])
        converted[name] = np.where(is_pence, values[name] / 100, values[name])
        table.context.in_pence.update(symbols[row] for row in np.flatnonzero(is_pence))
    return converted


def _units(table: Table, column: int) -> list[str]:
    """For each cell of a column, the currency written in the cell, or else in the header, or ""."""
    return _first_stated(table.written_signs(column), [_unit_in(table.header[column])] * len(table.rows))


def _unit_in(name: str) -> str:
    """The currency in a header like `Close (USD)` or `KO (USD)`. A header that is just `USD` is a ticker."""
    if found := WITH_CURRENCY.fullmatch(name):
        return found["currency"]
    if not (columns.is_known(name) and len(name) > LONGEST_TICKER):
        return ""
    return currencies.unit_in(name)


def _first_stated(units: list[str], others: list[str]) -> list[str]:
    return [unit or other for unit, other in zip(units, others, strict=True)] if any(units) else others


def _note_currencies(table: Table, symbols: list[str], units: list[str]) -> None:
    found = table.context.currencies
    for symbol, unit in dict.fromkeys(zip(symbols, units, strict=True)):
        code = "GBP" if currencies.says_pence(unit) else currencies.code_of(unit)
        if code and not currencies.may_be(found.setdefault(symbol, code), code):
            cause = f"{symbol} has prices in two currencies, {found[symbol]} and {code}"
            raise InputError(f"{table.source}: {cause}; keep the rows of one")
