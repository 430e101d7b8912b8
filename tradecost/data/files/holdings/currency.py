"""Keeping the holdings in one currency. Amounts in different currencies are never converted or added."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from functools import cache

from tradecost.core import CASH
from tradecost.data.files.cells import currencies
from tradecost.data.files.context import ReadContext
from tradecost.data.files.holdings.balances import Balance
from tradecost.data.files.holdings.rows import PositionRow
from tradecost.data.files.sheets import NonDataRow
from tradecost.data.files.vocabulary import AssetType, columns, exchanges
from tradecost.errors import InputError


def in_one_currency(
    rows: list[PositionRow], balances: Sequence[Balance], context: ReadContext
) -> tuple[list[PositionRow], list[Balance]]:
    """The rows and balances in the file's only currency, or in the one that `--currency` picks.

    Raises InputError if the file has several currencies and none is picked.
    """
    _take_currencies_of_sections(rows)
    held = [row for row in rows if row.asset_type == AssetType.STOCK and row.asset.shares != 0]
    _take_currencies_of_markets(held, context)
    _check_exchange_rates(held)
    cash = [row for row in rows if row.asset_type == AssetType.CASH and (row.asset.value or 0) != 0]
    lines = {each.currency: each.line for each in balances}
    lines |= {row.currency: row.line for row in (*cash, *held)[::-1]}
    found, picked = currencies.distinct(lines), context.picked_currency
    if len(found) > 1 and not picked:
        line = max(lines[code] for code in found)
        raise InputError(f"{context.path}, line {line}: {currencies.several(found, 'holdings')}")
    if picked and found and not any(currencies.may_be(code, picked) for code in found):
        raise InputError(f"{context.path} has nothing in {picked}; it has {' and '.join(found)}")
    context.currency = currency = picked or "".join(found)
    kept = [row for row in rows if currencies.may_be(row.currency, currency)]
    for row in (row for row in (*held, *cash) if not currencies.may_be(row.currency, currency)):
        row.leave_out(f"in {row.currency}")
    _warn_of_unnamed_currencies(kept, currency, context)
    for row in kept:
        _forget_converted_value(row, is_mixed=len(found) > 1)
    for other in (each for each in balances if not currencies.may_be(each.currency, currency)):
        context.leave_out(other.line, other.label, f"in {other.currency}", value=other.amount)
    return kept, [each for each in balances if currencies.may_be(each.currency, currency)]


def _take_currencies_of_sections(rows: list[PositionRow]) -> None:
    """Give rows the currency in their section's heading or total, like `Total CAD`, if sections differ."""
    unnamed = [row for row in rows if row.currency in ("", "$")]
    totals = {table: table.totals for table in {row.table for row in unnamed}}
    for label_of in (lambda row: row.heading, lambda row: _total_below(row, totals[row.table])):
        codes = list(map(cache(currencies.code_in), map(label_of, unnamed)))
        if len(currencies.distinct(codes)) > 1:
            for row, code in zip(unnamed, codes, strict=True):
                row.currency = code or row.currency
            return


def _take_currencies_of_markets(rows: list[PositionRow], context: ReadContext) -> None:
    """Give rows without a currency that of their exchange, if the exchanges have different currencies."""
    priced = [row for row in rows if row.asset.price > 0]
    if context.options.column.get("currency") == "" or not priced:
        return
    codes = {row: exchanges.currency_of(row.cell("exchange")) for row in priced}
    if len(currencies.distinct(codes.values())) > 1:
        for row in filter(_may_be_priced_locally, priced):
            row.currency = codes[row] or row.currency
    elif all(row.currency in ("", "$") for row in priced):
        # A suffix like `.TO` hints at a currency, but only warn: the user may have converted the prices.
        likely = [exchanges.likely_currency(row.asset.symbol, row.cell("exchange")) for row in priced]
        if len(found := currencies.distinct(likely)) > 1:
            text = f"the markets suggest prices in {' and '.join(found)}, but all are read as one currency"
            context.warn(priced[0].table.line, f"{text}; a currency column settles it")


def _warn_of_unnamed_currencies(rows: list[PositionRow], currency: str, context: ReadContext) -> None:
    """Warn of holdings whose currency the file does not state, and may have been misread.

    For example, `RY.TO` trades in CAD, but in a USD account its price is read as USD.
    """
    if context.options.column.get("currency") == "":
        return
    unnamed = (row for row in rows if row.asset_type == AssetType.STOCK and not row.currency)
    stocks = [row for row in unnamed if row.asset.price > 0 or abs(row.asset.value) > 0]
    codes = {row: exchanges.listing_currency(row.asset.symbol, row.cell("exchange")) for row in stocks}
    for row in [row for row, code in codes.items() if not currencies.may_be(code, currency)][:1]:
        text = f"{row.asset.symbol} trades in {codes[row]}, but its price is read in {currency}"
        row.warn(f"{text}, like the rest; a currency column settles it")
    cash = [row for row in rows if row.asset_type == AssetType.CASH and CASH.fullmatch(row.asset.label)]
    if stocks and currency not in ("", "$", "USD") and not all(row.currency for row in cash):
        for row in [row for row in cash if row.currency and not abs(row.asset.value_per_share - 1) > 0][:1]:
            text = f"{row.asset.label} is added to cash that names no currency, and nothing is converted"
            row.warn(f"{text}; --cash settles it")
    # Warn that a London price read as pounds may be in pence, unless it was already divided by 100.
    doubtful = [row for row in codes if codes[row] in currencies.HUNDREDTHS and not _was_in_pence(row)]
    for row in doubtful[:1]:
        code = codes[row]
        text = f"{exchanges.quoting_habit(code)}, but the price of {row.asset.symbol} is read in {code}"
        units = f"{currencies.HUNDREDTHS[code]} or {code}"
        row.warn(f"{text}; a currency column with {units} settles it")


def _was_in_pence(row: PositionRow) -> bool:
    """Whether the row's price was divided by 100 when it was read."""
    return row.table.number_in(row.cell("price"), row.table.roles["price"]) > row.asset.price


def _may_be_priced_locally(row: PositionRow) -> bool:
    """Whether a holding's price may be in the currency of the exchange on which it trades.

    It may if the row names no currency. It also may if the row has no currency cell and its value is not
    shares times price, which suggests that the broker converted only the value.
    """
    is_converted = row.asset.value > 0 and not row.asset.is_scaled(1) and not row.cell("currency")
    return row.currency in ("", "$") or is_converted


def _total_below(row: PositionRow, totals: list[NonDataRow]) -> str:
    at = bisect_right(totals, row.line, key=lambda each: each.line)
    return totals[at].skip.label if at < len(totals) else ""


def _check_exchange_rates(rows: list[PositionRow]) -> None:
    """Refuse holdings that are in several currencies without naming them.

    The sign of this is that some rows have an exchange rate of 1 and others do not.
    """
    rates = {row: _exchange_rate(row) for row in rows if not row.currency}
    if 1 not in rates.values():
        return
    for row in (row for row, rate in rates.items() if 0 < rate != 1):
        cause = f"{row.asset.label} has an exchange rate, so the holdings are in several currencies"
        raise row.error(
            f"{cause}; name their column with --column currency=NAME, and pick one with --currency"
        )


def _exchange_rate(row: PositionRow) -> float:
    """The row's stated exchange rate, or else its base-currency value over shares times price."""
    table = row.table
    base = [at for at, name in enumerate(table.header) if columns.is_base_value(name)]
    if row.cell("exchange rate") or not base or not (worth := row.asset.shares * row.asset.price):
        return table.number_in(row.cell("exchange rate"))
    return round(table.number_in(row.cells[base[0]]) / worth, 2)


def _forget_converted_value(row: PositionRow, *, is_mixed: bool) -> None:
    """Drop a value that the broker converted to another currency, so that it cannot set or check a price."""
    asset, is_other = row.asset, not currencies.may_be(row.currency, row.value_currency)
    if row.asset_type == AssetType.STOCK and (is_other or (is_mixed and not asset.is_scaled(1))):
        asset.value = math.nan
    elif row.asset_type == AssetType.CASH and (is_other or is_mixed) and not math.isnan(asset.shares):
        asset.value = asset.shares
    elif row.asset_type == AssetType.CASH and is_other and abs(asset.value) > 0:
        cause = f"the cash in {row.currency} is given in {row.value_currency}, and nothing is converted"
        raise row.error(f"{cause}; write its amount in {row.currency}")
