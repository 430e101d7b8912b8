"""Which columns have the shares, the price and the value. Shares times price must come to the value."""

from itertools import product
from typing import NamedTuple

import numpy as np

from tradecost.core import Floats
from tradecost.data.files import columns
from tradecost.data.files.numbers import spelt
from tradecost.data.files.table import Table
from tradecost.errors import InputError

_AGREEMENT = 0.01
_MOST_RIVALS = 6
"""Of the columns that may have the price or the value, only the likeliest are tried."""
# These can also head what was paid, so a name that says less may stand beside the real price.
_VAGUE_PRICES = (
    "price",
    "unitprice",
    "pricepershare",
    "shareprice",
    "kurs",
    "koers",
    "cours",
    "precio",
    "prezzo",
)
# And these may be the sum that was paid, which would bear out such a price.
_VAGUE_VALUES = ("amount", "montant", "importe")


class AmountColumns(NamedTuple):
    shares: int | None
    price: int | None
    value: int | None
    is_proven: bool = False
    """Whether most rows bear the three out."""


def amount_columns(table: Table) -> AmountColumns:
    """The likeliest three that the rows bear out, or else the likeliest by name. It is noted in the table."""
    named = [table.candidates(role) for role in ("shares", "price", "value")]
    chosen = _borne_out(table, *named)
    if chosen is None:
        chosen = AmountColumns(*(next(iter(each), None) for each in named))  # type: ignore[arg-type]
    table.roles.update(zip(("shares", "price", "value"), chosen[:3], strict=True))
    return chosen


def _borne_out(table: Table, shares: list[int], prices: list[int], values: list[int]) -> AmountColumns | None:
    if not (prices and values):
        return None
    best_price = table.header[prices[0]]
    if columns.plain(best_price) not in _VAGUE_PRICES and columns.rank(best_price, "price") != columns.HINTED:
        prices = prices[:1]
    values = values[:1] + [at for at in values[1:] if columns.plain(table.header[at]) not in _VAGUE_VALUES]
    prices, values = prices[:_MOST_RIVALS], values[:_MOST_RIVALS]
    if not shares and "shares" not in table.options.column:  # Any name will do, if the numbers prove it.
        shares = [at for at, name in enumerate(table.header) if not columns.is_past(name)]
    numbers = {at: _numbers(table, at) for at in {*shares, *prices, *values}}
    for three in product(shares, prices, values):
        count, price, value = (abs(numbers[at]) for at in three)
        whole = (count > 0) & (price > 0) & (value > 0)
        ratios = value[whole] / (count * price)[whole]
        agree = sum(abs(ratios * scale - 1) <= _AGREEMENT for scale in (1, 100, 0.01))
        if len(set(three)) == 3 and 2 * np.sum(agree) > len(ratios) > 0:
            return AmountColumns(*three, is_proven=True)
    return None


def _numbers(table: Table, column: int) -> Floats:
    try:
        return table.loose_numbers(column)
    except InputError:  # Its decimal mark is in doubt, which matters only if the column is chosen.
        return np.array([table.number_in(cell) if spelt(cell) else np.nan for cell in table.texts(column)])


def check_no_rival(table: Table, role: str) -> None:
    """Of two columns that are named equally well and differ, only the user can tell which is meant."""
    first, second, *_ = (*table.candidates(role), None, None)
    if first is None or second is None or say_the_same(table, first, second):
        return
    is_tie = columns.rank(table.header[first], role) == columns.rank(table.header[second], role)
    if is_tie and any(map(spelt, table.texts(second))):
        raise rivalry(table, role, first, second)


def say_the_same(table: Table, first: int, second: int) -> bool:
    """One may have in percent what the other has as a fraction."""
    if table.texts(first) == table.texts(second):
        return True
    one, other = (table.loose_numbers(at, "%") for at in (first, second))
    return any(np.allclose(one, other * scale, equal_nan=True) for scale in (1, 100, 0.01))


def rivalry(table: Table, role: str, first: int, second: int) -> InputError:
    one, other = table.header[first], table.header[second]
    return InputError(
        f"{table.source}: the {role} could be in column {first + 1} ({one}) or {second + 1} ({other}); "
        f"choose with --column {role}={first + 1 if one == other else 'NAME'}"
    )
