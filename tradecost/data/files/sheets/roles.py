"""Which column has which role: why a column is taken for the symbol, the shares, the price or the value.

1. A column that the user names with `--column ROLE=NAME` has that role.
2. Otherwise the candidates are the columns whose header fits the role (see `vocabulary/columns.py`) and whose
cells do not rule it out. `candidates` ranks them.
3. Shares, price and value are chosen together by `asset_roles`: the first three candidates for which shares
times price equals the value in most rows. Failing that, each role goes to its best candidate.

Nothing here changes a table. Each reader puts its choices together once, and freezes them as `Table.roles`.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from itertools import product

import numpy as np

from tradecost.core import Floats
from tradecost.data.files.cells import MISSING, currencies, is_no_symbol, parse_number, possible_dates
from tradecost.data.files.cells.symbols import without_placeholder
from tradecost.data.files.sheets.table import ColumnRoles, Table
from tradecost.data.files.vocabulary import columns
from tradecost.errors import InputError

_ROWS_TO_JUDGE = 200
_RULED_OUT = 4
_LIKE_A_TICKER = re.compile(r"[\w.^/$*:-]{1,12}( \w{1,6})?")
_NUMBERS = ("shares", "price", "value", "weight", "market cap", "alpha")
_WORDS = ("description", "type", "currency", "side")
_ACCOUNT_TYPES = {"", "cash", "margin", "short", "--"}
"""Words for a kind of account, which some brokers put under `Type`.

A column with only these words is ignored, so that `Cash` beside a stock does not make the stock cash.
"""
_AGREEMENT = 0.01
"""Shares times price may differ from the value by this fraction, for rounding and stale quotes."""
_MOST_CANDIDATES = 6
"""Only this many price and value columns are tried, so that a very wide table stays quick to read."""
_VAGUE_PRICES = re.compile("price|unitprice|pricepershare|shareprice|kurs|koers|cours|precio|prezzo")
"""Headers like `Price`, which may mean the purchase price rather than the current one.

Another price column is used instead if only its prices, times the shares, give the positions' values.
"""
_VAGUE_VALUES = ("amount", "montant", "importe")
"""Headers like `Amount`, which may mean the sum paid rather than the current value.

Such a column is tried as the value only if it is the best candidate. Otherwise it could make a purchase price
look like the current one, by equalling shares times that price.
"""


def candidates(table: Table, role: str) -> list[int]:
    """The columns that may have `role`, the likeliest first.

    A column given with `--column` is the only candidate. Otherwise the header must fit the role. Columns
    whose cells suit the role come first, and among those the better names: `Last Price` before `Price`.
    """
    if (named := table.named(role)) is not None or table.options.column.get(role) == "":
        return [] if named is None else [named]
    taken, head = set(map(table.named, table.options.column)), table.rows[:_ROWS_TO_JUDGE]
    scores = {
        at: (_mismatch([row[at] for row in head], role, name), rank)
        for at, name in enumerate(table.header)
        if (rank := columns.rank(name, role)) is not None and at not in taken
    }
    return sorted((at for at in scores if scores[at][0] < _RULED_OUT), key=scores.__getitem__)


def best_column(table: Table, role: str) -> int | None:
    """The column most likely to have a role such as "price", or None. The table is not changed."""
    if role == "symbol" and table.unnamed_symbol_column is not None:
        return table.unnamed_symbol_column
    return next(iter(candidates(table, role)), None)


def best_columns(table: Table, *roles: str) -> dict[str, int | None]:
    """The likeliest column for each of `roles`, or None for a role that no column fits."""
    return {role: best_column(table, role) for role in roles}


def asset_roles(table: Table, others: Mapping[str, int | None]) -> ColumnRoles:
    """Choose the columns for shares, price, value, type and so on, in a table with a row for each asset.

    `others` has the columns that the caller has already chosen, including the symbol's. Shares, price and
    value go to the first columns for which shares times price equals the value, or else to those with the
    best headers.
    """
    by_name = [candidates(table, role) for role in columns.AMOUNTS]
    proven = _proven_amounts(table, *by_name)
    shares, price, value = proven or (next(iter(each), None) for each in by_name)
    description = next((at for at in candidates(table, "description") if at != others["symbol"]), None)
    types = [*candidates(table, "type"), *candidates(table, "sector")]
    types = [at for at in types if not {cell.lower() for cell in table.texts(at)} <= _ACCOUNT_TYPES]
    codes = candidates(table, "currency")
    if table.named("currency") is None and table.options.column.get("currency") != "":
        codes += _columns_of_codes(table, {*codes, others["symbol"], description})
    chosen = {"shares": shares, "price": price, "value": value, "description": description}
    chosen |= {"type": next(iter(types), None), "currency": next(iter(codes), None)}
    return ColumnRoles({**others, **chosen}, tuple(types), tuple(codes), proven is not None)


def _columns_of_codes(table: Table, taken: Collection[int | None]) -> Iterator[int]:
    """The columns that hold only currency codes, such as USD and EUR, under any header or none."""
    for at, name in enumerate(table.header):
        if at not in taken and not columns.is_not_current(name) and columns.rank(name, "symbol") is None:
            cells = (row[at] for row in table.rows if without_placeholder(row[at]))
            if currencies.is_code(next(cells, "")) and all(map(currencies.is_code, cells)):
                yield at


def _proven_amounts(
    table: Table, shares: list[int], prices: list[int], values: list[int]
) -> tuple[int, int, int] | None:
    """Find columns of shares, price and value for which shares times price is the value in most rows, or
    None.

    A factor of 100 is allowed, for options, bonds and pence. A precise name such as `Last Price` is never
    passed over for another price column; a vague one such as `Price` may be.
    """
    if not (prices and values):
        return None
    best_price = table.header[prices[0]]
    is_vague = _VAGUE_PRICES.fullmatch(columns.plain(best_price))
    if not is_vague and columns.rank(best_price, "price") != columns.HINTED:
        prices = prices[:1]
    values = values[:1] + [at for at in values[1:] if columns.plain(table.header[at]) not in _VAGUE_VALUES]
    prices, values = prices[:_MOST_CANDIDATES], values[:_MOST_CANDIDATES]
    # If no header names the shares, try every column: shares times price must equal the value.
    if not shares and "shares" not in table.options.column:
        shares = [at for at, name in enumerate(table.header) if not columns.is_not_current(name)]
    numbers = {at: _numbers(table, at) for at in {*shares, *prices, *values}}
    for three in product(shares, prices, values):
        count, price, value = (abs(numbers[at]) for at in three)
        whole = (count > 0) & (price > 0) & (value > 0)
        ratios = value[whole] / (count * price)[whole]
        agree = sum(abs(ratios * scale - 1) <= _AGREEMENT for scale in (1, 100, 0.01))
        if len(set(three)) == 3 and 2 * np.sum(agree) > len(ratios) > 0:
            return three
    return None


def _numbers(table: Table, column: int) -> Floats:
    try:
        return table.loose_numbers(column)
    except InputError:  # An ambiguous number like `1,234` is an error only in a column that gets used.
        return np.array(
            [table.number_in(cell) if parse_number(cell) else np.nan for cell in table.texts(column)]
        )


def check_unambiguous(table: Table, role: str) -> None:
    """Raise InputError if two columns are named equally well for `role` and hold different numbers."""
    first, second, *_ = (*candidates(table, role), None, None)
    if first is None or second is None or have_same_numbers(table, first, second):
        return
    is_tie = columns.rank(table.header[first], role) == columns.rank(table.header[second], role)
    if is_tie and any(map(parse_number, table.texts(second))):
        raise ambiguity_error(table, role, first, second)


def have_same_numbers(table: Table, first: int, second: int) -> bool:
    """Whether two columns hold the same numbers, perhaps one in percent and the other as fractions."""
    if table.texts(first) == table.texts(second):
        return True
    one, other = (table.loose_numbers(at, "%") for at in (first, second))
    return any(np.allclose(one, other * scale, equal_nan=True) for scale in (1, 100, 0.01))


def ambiguity_error(table: Table, role: str, first: int, second: int) -> InputError:
    """The error for two columns that fit `role` equally well, which tells the user how to choose."""
    one, other = table.header[first], table.header[second]
    return InputError(
        f"{table.source}: the {role} could be in column {first + 1} ({one}) or {second + 1} ({other}); "
        f"choose with --column {role}={first + 1 if one == other else 'NAME'}"
    )


def _mismatch(cells: list[str], role: str, name: str) -> int:
    """How badly a column's cells suit a role such as "price": 0 if they suit it, and more the worse they do.

    `name` is the column's header.
    """
    stated = [cell for cell in cells if cell.lower() not in MISSING]
    # A column headed `Shares` or the like is never ruled out, so the error can name its bad cell.
    is_own = columns.plain(name) in (columns.plain(role), "ticker")
    if not stated:
        return 2 if cells and role in ("symbol", "price", "value", "currency") else 0
    if not _could_be(stated, role):
        return _RULED_OUT - is_own
    if role == "shares" and columns.plain(name) == "position" and _are_serial_numbers(stated):
        return _RULED_OUT
    if role != "symbol" or is_own:
        return 0
    # A column that repeats one ticker (the fund's own), or holds company names, is a poor symbol column.
    tickers = sum(bool(_LIKE_A_TICKER.fullmatch(cell)) for cell in stated)
    return 2 * (len(stated) > 1 and len(set(stated)) == 1) + (2 * tickers < len(stated))


def _are_serial_numbers(cells: list[str]) -> bool:
    """Whether a `Position` column holds IDs, not share counts: long, of one length, all different."""
    are_long = all(re.fullmatch(r"\d{8,}", cell) for cell in cells)
    return are_long and len(set(cells)) == len(cells) and len(set(map(len, cells))) == 1


def _could_be(cells: list[str], role: str) -> bool:
    if role == "date":
        return any(map(possible_dates, cells))
    if role == "symbol":
        return not all(map(is_no_symbol, cells))
    if role in _NUMBERS:
        return any(map(parse_number, cells))
    return role not in _WORDS or not all(map(parse_number, cells))
