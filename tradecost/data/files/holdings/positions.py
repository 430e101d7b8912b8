"""A row's shares and price, checked against its own value."""

import math

from tradecost.core import canonical
from tradecost.data.files import columns
from tradecost.data.files.assets import Nature
from tradecost.data.files.cells import is_no_symbol, why_no_symbol
from tradecost.data.files.entries import other_name
from tradecost.data.files.holdings.rows import Row
from tradecost.data.files.numbers import MISSING, spelt

TO_IGNORE_VALUES = "if the shares and prices are right, `--column value=` ignores the values"
_TO_IGNORE_PRICES = "`--column price=` prices by the values"

_NOT_QUOTED = MISSING - {"", "#n/a", "#n/a n/a"}
"""What a broker writes for a dead stock. The others are a gap or a failed formula."""
_SAME_PRICE = 1e-3  # A lot's price may be derived from a value that was rounded to cents.
_ROUNDED_VALUE = 0.01
_STALEST_VALUE = 1.9
"""A value that is off by more than this factor suggests a split or a unit, and not an old price."""


def positions_in(rows: list[Row]) -> tuple[dict[str, float], dict[str, float]]:
    """The shares and the prices. A symbol's rows are added up, in its first spelling."""
    shares, prices, spellings = dict[str, float](), dict[str, float](), dict[str, str]()
    listings = dict[str, tuple[str, str]]()
    for row in filter(_is_position, rows):
        symbol = spellings.setdefault(canonical(row.entry.symbol), row.entry.symbol)
        listing = row.cell("exchange"), row.entry.description
        pairs = zip(listings.setdefault(symbol, listing), listing, strict=True)
        has_same_price = math.isclose(prices.get(symbol, math.nan), row.entry.price, rel_tol=_SAME_PRICE)
        if all(one and other and one != other for one, other in pairs) and not has_same_price:
            raise row.error(f"{symbol} names two companies on two exchanges; rename one of them")
        held = -abs(row.entry.shares) if row.is_short else row.entry.shares
        shares[symbol] = round(shares.get(symbol, 0.0) + held, 12)
        _name_tied_up_shares(row)
        if row.entry.may_be_a_sweep:
            row.table.reading.warn(
                row.line, f"{symbol} costs 1, and is read as a stock; for cash, write $CASH"
            )
        if math.isnan(price := _checked_price(row, held)):
            if _NOT_QUOTED.issuperset(row.cell(role).lower() for role in ("price", "value")):
                row.table.reading.unpriced.add(symbol)
            continue
        if not math.isclose(prices.setdefault(symbol, price), price, rel_tol=_SAME_PRICE):
            raise row.error(f"{symbol} has two different prices")
    return shares, prices


def _is_position(row: Row) -> bool:
    """Refuses a row that might be one, but has no sure symbol or share count."""
    entry = row.entry
    if row.nature != Nature.STOCK:
        row.leave_out(row.nature)
        return False
    if row.is_in_words and row.cell("shares").lower() in MISSING:
        (row.leave_out if abs(entry.value) > 0 or entry.price > 0 else row.skip)("no share count")
        return False
    if _is_only_watched(row):
        row.leave_out("no share count")
        return False
    entry.symbol = entry.symbol or other_name(row.table, row.at)
    if not entry.symbol and entry.value == 0:
        row.leave_out("no symbol")
        return False
    if not entry.symbol or is_no_symbol(entry.symbol):
        raise row.error(why_no_symbol(entry.symbol))
    if math.isnan(entry.shares) or ((count := spelt(row.cell("shares"))) and count.currency):
        raise row.table.no_number(row.at, row.table.find("shares"), "share count", entry.symbol)
    return True


def _is_only_watched(row: Row) -> bool:
    """It has a quote, but neither shares, a value nor the cost that the table has a column for."""
    costs = [cell for name, cell in zip(row.table.header, row.cells, strict=True) if columns.is_cost(name)]
    amounts = row.cell("shares"), row.cell("value"), *costs
    return bool(costs) and row.entry.price > 0 and all(cell.lower() in MISSING for cell in amounts)


def _name_tied_up_shares(row: Row) -> None:
    table = row.table
    for at in columns.tied_up(table.header, table.require("shares")):
        if (shares := table.number_in(row.cells[at], at)) > 0:
            why = f"{shares:g} more under {table.header[at]}"
            table.reading.leave_out(row.line, row.entry.symbol, why, value=shares * row.entry.price)


def _checked_price(row: Row, shares: float) -> float:
    """The row's price, or else what its value makes of a share."""
    entry = row.entry
    for role, amount in (("price", entry.price), ("value", row.stated_value)):
        if math.isnan(amount) and row.cell(role).lower() not in MISSING:
            raise row.table.no_number(row.at, row.table.find(role), role, entry.symbol)
    if not shares or math.isnan(entry.value) or canonical(entry.symbol) in row.table.reading.known.futures:
        return entry.price
    if shares > 0 > entry.value:
        raise row.error(f"{entry.symbol} has a negative value, but is not short; {TO_IGNORE_VALUES}")
    if math.isnan(entry.price) or entry.price == 0:
        return abs(entry.value / shares)
    _check_value(row, abs(shares), abs(entry.value))
    return entry.price


def _check_value(row: Row, shares: float, value: float) -> None:
    symbol, price = row.entry.symbol, row.entry.price
    worth, half_a_cent = shares * price, 0.005
    if price < 0 or abs(value - worth) <= max(_ROUNDED_VALUE * worth, half_a_cent * (shares + 1)):
        return
    cause = f"{shares:g} {symbol} at {price:g} are worth {worth:,.2f}, but the value is {value:,.2f}"
    if value and not 1 / _STALEST_VALUE < value / worth < _STALEST_VALUE:
        raise row.error(
            f"{cause}, so a share count or a unit is wrong; {TO_IGNORE_VALUES}, and {_TO_IGNORE_PRICES}"
        )
    row.table.reading.warn(row.line, f"{cause}. The price counts; {_TO_IGNORE_PRICES}")
