"""Adding up the rows to each symbol's shares and price, and refusing rows that cannot be added up."""

import math
import re

from tradecost.core import canonical
from tradecost.data.files.cells import MISSING, is_no_symbol, parse_number, why_no_symbol
from tradecost.data.files.holdings.rows import PositionRow
from tradecost.data.files.sheets.roles import candidates
from tradecost.data.files.vocabulary import AssetType, columns, labels
from tradecost.errors import InputError

TO_IGNORE_VALUES = "if the shares and prices are right, `--column value=` ignores the values"
_TO_IGNORE_PRICES = "`--column price=` prices by the values"

_NOT_QUOTED = MISSING - {"", "#n/a", "#n/a n/a"}
"""What brokers write as the price of a delisted stock. A blank or `#N/A` is excluded, since it more likely
means missing data or a bad formula.
"""
_SAME_PRICE = 1e-3
"""The prices of a symbol's lots may differ by this fraction, since they may come from rounded values."""
_ROUNDED_VALUE = 0.01
_STALEST_VALUE = 1.9
"""If a position's stated value differs from shares times price by this factor, the cause is a split or a
wrong unit, not a stale quote.
"""


def positions_in(rows: list[PositionRow]) -> tuple[dict[str, float], dict[str, float]]:
    """The shares and the prices by symbol. A symbol's rows are added up, under its first spelling."""
    shares, prices, spellings = dict[str, float](), dict[str, float](), dict[str, str]()
    listings = dict[str, tuple[str, str]]()
    for row in filter(_is_position, rows):
        symbol = spellings.setdefault(canonical(row.asset.symbol), row.asset.symbol)
        listing = row.cell("exchange"), row.asset.description
        pairs = zip(listings.setdefault(symbol, listing), listing, strict=True)
        has_same_price = math.isclose(prices.get(symbol, math.nan), row.asset.price, rel_tol=_SAME_PRICE)
        if all(one and other and one != other for one, other in pairs) and not has_same_price:
            raise row.error(f"{symbol} names two companies on two exchanges; rename one of them")
        held = -abs(row.asset.shares) if row.is_short else row.asset.shares
        shares[symbol] = round(shares.get(symbol, 0.0) + held, 12)
        _report_restricted_shares(row)
        if row.asset.may_be_a_sweep:
            row.warn(f"{symbol} costs 1, and is read as a stock; for cash, write $CASH")
        if math.isnan(price := _checked_price(row, held)):
            if _NOT_QUOTED.issuperset(row.cell(role).lower() for role in ("price", "value")):
                row.table.context.unpriced.add(symbol)
            continue
        if not math.isclose(prices.setdefault(symbol, price), price, rel_tol=_SAME_PRICE):
            raise row.error(f"{symbol} has two different prices; give all its rows the same one")
    return shares, prices


def _is_position(row: PositionRow) -> bool:
    """Whether a row is a stock position.

    Raises InputError if it looks like one but lacks a symbol or shares.
    """
    asset = row.asset
    if row.asset_type != AssetType.STOCK:
        row.leave_out(row.asset_type)
        return False
    if row.lacks_ticker and row.cell("shares").lower() in MISSING:
        (row.leave_out if abs(asset.value) > 0 or asset.price > 0 else row.skip)("no share count")
        return False
    if _is_only_watched(row):
        row.leave_out("no share count")
        return False
    asset.symbol = asset.symbol or _security_id(row)
    if not asset.symbol and asset.value == 0:
        row.leave_out("no symbol")
        return False
    if not asset.symbol or is_no_symbol(asset.symbol):
        raise row.error(why_no_symbol(asset.symbol))
    if math.isnan(asset.shares) or ((count := parse_number(row.cell("shares"))) and count.currency):
        raise row.table.no_number(row.at, row.table.roles["shares"], "share count", asset.symbol)
    return True


def _security_id(row: PositionRow) -> str:
    """The ISIN or CUSIP in another column of a row whose ticker is blank, or ""."""
    cells = (row.cells[at] for at in candidates(row.table, "symbol"))
    return next((cell.upper() for cell in cells if re.fullmatch(r"(?i)(?=.*\d)[A-Z0-9]{6,12}", cell)), "")


def _is_only_watched(row: PositionRow) -> bool:
    """Whether a row is a watchlist entry: it has a price, but its shares, value and cost are all blank."""
    costs = [cell for name, cell in zip(row.table.header, row.cells, strict=True) if columns.is_cost(name)]
    amounts = row.cell("shares"), row.cell("value"), *costs
    return bool(costs) and row.asset.price > 0 and all(cell.lower() in MISSING for cell in amounts)


def _report_restricted_shares(row: PositionRow) -> None:
    """Report pledged or locked shares as left out, since only the available shares are read."""
    table = row.table
    for at in columns.restricted_shares(table.header, table.require("shares")):
        if (shares := table.number_in(row.cells[at], at)) > 0:
            why = f"{shares:g} more under {table.header[at]}"
            table.context.leave_out(row.line, row.asset.symbol, why, value=shares * row.asset.price)


def _checked_price(row: PositionRow, shares: float) -> float:
    """The row's price, checked against its value. Without a price, the value over the shares, or NaN."""
    asset = row.asset
    for role, amount in (("price", asset.price), ("value", row.stated_value)):
        if math.isnan(amount) and row.cell(role).lower() not in MISSING:
            raise row.table.no_number(row.at, row.table.roles[role], role, asset.symbol)
    if not shares or math.isnan(asset.value) or canonical(asset.symbol) in row.table.context.known.futures:
        return asset.price
    if shares > 0 > asset.value:
        raise row.error(f"{asset.symbol} has a negative value, but is not short; {TO_IGNORE_VALUES}")
    if math.isnan(asset.price) or asset.price == 0:
        return abs(asset.value / shares)
    _check_value(row, abs(shares), abs(asset.value))
    return asset.price


def _check_value(row: PositionRow, shares: float, value: float) -> None:
    """Warn if a position's stated value is over 1% from shares times price, and refuse the row if it is far
    off.
    """
    symbol, price = row.asset.symbol, row.asset.price
    worth, half_a_cent = shares * price, 0.005
    if price < 0 or abs(value - worth) <= max(_ROUNDED_VALUE * worth, half_a_cent * (shares + 1)):
        return
    cause = f"{shares:g} {symbol} at {price:g} are worth {worth:,.2f}, but the value is {value:,.2f}"
    if value and not 1 / _STALEST_VALUE < value / worth < _STALEST_VALUE:
        raise row.error(
            f"{cause}, so a share count or a unit is wrong; {TO_IGNORE_VALUES}, and {_TO_IGNORE_PRICES}"
        )
    row.warn(f"{cause}. The price counts; {_TO_IGNORE_PRICES}")


def check_is_one_snapshot(rows: list[PositionRow]) -> None:
    """Refuse a list of trades, or of several days' positions, since adding those up gives wrong shares."""
    for row in (row for row in rows if labels.SALE.search(row.side)):
        cause = f"{row.side!r} is a trade, and the holdings must be an export of positions"
        raise row.error(f"{cause}; if they are, `--column side=` ignores that column")
    stocks = [row for row in rows if row.asset_type == AssetType.STOCK]
    if len({(row.account, row.asset.symbol) for row in stocks}) < len(stocks):
        _check_is_not_doubled(stocks)
        _check_dates(stocks)


def _check_dates(stocks: list[PositionRow]) -> None:
    """Refuse a symbol that is listed for several report dates. Other differing dates only get a warning."""
    table = stocks[0].table
    for at in (at for at, name in enumerate(table.header) if columns.is_snapshot_date(name)):
        held = {(row.account, row.asset.symbol, row.cells[at]) for row in stocks if row.table is table}
        dated = [(account, symbol) for account, symbol, day in held if any(map(str.isdigit, day))]
        if len(set(dated)) < len(dated):
            raise InputError(f"{table.source} has the holdings of several dates; keep only the latest")
    if len({row.cell("date") for row in stocks} - {""}) > 1:
        table.context.warn(table.line, "the rows have several dates. They are read as lots, and added up")


def _purchase_cells(row: PositionRow) -> list[str]:
    cells = zip(row.table.header, row.cells, strict=True)
    return [cell for name, cell in cells if columns.is_of_a_purchase(name)]


def _check_is_not_doubled(stocks: list[PositionRow]) -> None:
    """Refuse a holdings file that was pasted in twice: its second half repeats the first, with the same
    shares, costs and purchase dates.
    """
    held = [(row.account, row.asset.symbol, row.asset.shares, _purchase_cells(row)) for row in stocks]
    half = len(stocks) // 2
    if held[:half] == held[half:] and len({row.asset.symbol for row in stocks}) > 1:
        cause = "the positions begin again, so they are listed twice or for two dates"
        raise stocks[half].error(f"{cause}; keep one list, or give each symbol one row")
