"""The rows of a table of positions, each with its asset type, account and currency."""

import math
import re
from dataclasses import dataclass

from tradecost.core import ticker_in
from tradecost.data.files.cells import currencies, is_date
from tradecost.data.files.context import SkippedRow
from tradecost.data.files.holdings.units import to_whole_units
from tradecost.data.files.sheets import Table, check_unambiguous
from tradecost.data.files.sheets.asset_rows import asset_rows, row_currencies
from tradecost.data.files.vocabulary import AssetRow, AssetType, columns, labels
from tradecost.errors import InputError

_WHOLE_NUMBER = re.compile(r"[A-Z]?\d[\dA-Z-]{4,}", re.IGNORECASE)
"""An account number that is not masked. A masked one, like `...123`, may be shared by two accounts."""


@dataclass(eq=False)
class PositionRow:
    """One row of a table of positions. `at` is its index in the table's rows."""

    table: Table
    at: int
    asset: AssetRow
    asset_type: AssetType
    side: str
    account: str
    currency: str
    value_currency: str
    stated_value: float
    """The position's value as the file gives it, before pence are converted to pounds. The file's totals are
    checked against this value.
    """

    def __post_init__(self) -> None:
        self.line = self.table.lines[self.at]
        self.cells = self.table.rows[self.at]
        self.heading = self.table.headings[self.at]

    @property
    def is_dated(self) -> bool:
        """Whether any cell of the row is a date, such as the day on which a lot was bought."""
        return any(map(is_date, self.cells))

    @property
    def lacks_ticker(self) -> bool:
        """Whether the symbol cell is empty or holds a phrase, such as a company's name."""
        symbol = self.asset.symbol
        return not symbol or (" " in symbol and len(symbol) > 10)

    @property
    def is_short(self) -> bool:
        """Whether the row's side or heading says short. Its share count may then lack the minus sign."""
        return bool(labels.SHORT.fullmatch(self.side) or labels.SHORTS.fullmatch(self.heading))

    def cell(self, role: str) -> str:
        """The row's text in the column that has `role`, or "" if no column has it."""
        return "" if (column := self.table.roles.columns[role]) is None else self.cells[column]

    def error(self, cause: str) -> InputError:
        """An error that begins with the file's path and this row's line."""
        return self.table.error(self.at, cause)

    def warn(self, text: str) -> None:
        """Log a warning that begins with the file's path and this row's line."""
        self.table.context.warn(self.line, text)

    def skip(self, why: str) -> None:
        """Record that the row is safe to ignore, as a subtotal is."""
        self.table.context.skipped.append(SkippedRow(self.line, self.asset.label, why))

    def leave_out(self, why: str) -> None:
        """Record that the row is a real holding that cannot be used, as an option is."""
        asset, value = self.asset, self.asset.value
        if math.isnan(value) and self.asset_type == AssetType.STOCK:
            value = asset.shares * asset.price
        self.table.context.leave_out(self.line, asset.label, why, value=value)


def without(rows: list[PositionRow], unwanted: list[PositionRow], why: str) -> list[PositionRow]:
    """Remove the `unwanted` rows from a list of positions.

    Each is recorded as skipped, for the reason `why`.
    """
    for row in unwanted:
        row.skip(why)
    gone = set(unwanted)
    return [row for row in rows if row not in gone]


def rows_in(table: Table) -> list[PositionRow]:
    """The rows of a table of positions, with pence and cents converted to whole units.

    Raises InputError for a row with too many cells, an ambiguous column, or amounts in thousands.
    """
    if table.first_long_row:
        raise table.first_long_row
    _check_columns(table)
    headers = ("" if (at := table.roles[role]) is None else table.header[at] for role in ("price", "value"))
    in_price, in_value = map(currencies.named_in, headers)
    assets, own_currencies = asset_rows(table), row_currencies(table)
    accounts, sides, value_signs = accounts_in(table), sides_in(table), table.signs(table.roles["value"])
    stated_values, rows = [asset.value for asset in assets], []
    to_whole_units(table, assets, [own or in_value for own in own_currencies])
    for at, (asset, own, value) in enumerate(zip(assets, own_currencies, stated_values, strict=True)):
        if labels.DEBT.fullmatch(asset.label):
            asset.shares, asset.value = -abs(asset.shares), -abs(asset.value)
            value = -abs(value)
        asset_type = asset.asset_type(table.context.known)
        if asset_type == AssetType.STOCK:
            asset.symbol = table.symbol(ticker_in(asset.symbol).rstrip("* "))
        if asset_type == AssetType.CASH:
            currency = currencies.named_in(asset.label) or own or in_value
            currency = currency or currencies.code_in(asset.description)
        else:
            currency = own if own not in ("", "$") else in_price or own or in_value
        value_currency = value_signs[at] or in_value or currency
        side, account = sides[at], accounts[at]
        rows.append(PositionRow(table, at, asset, asset_type, side, account, currency, value_currency, value))
    return rows


def _check_columns(table: Table) -> None:
    """Refuse a table whose shares or price column is ambiguous, or whose amounts are in thousands."""
    if not table.roles.are_amounts_proven:
        check_unambiguous(table, "shares")
        check_unambiguous(table, "price")
    for role in columns.AMOUNTS:
        if (at := table.roles[role]) is not None and columns.is_in_thousands(name := table.header[at]):
            advice = "; `--column value=` ignores it" if role == "value" else ""
            raise InputError(f"{table.source}: the column {name} is not in single units{advice}")


def accounts_in(table: Table) -> list[str]:
    """Each row's account, from the account columns or else from the titles above the row.

    An account number keeps the first account name seen with it, since some brokers fill the name column with
    each fund's name.
    """
    numbers, names = (table.texts(table.roles[role]) for role in ("account", "account name"))
    first_names: dict[str, str] = {}
    accounts, label = [], ""
    # Titles like `KO Lots` and `PEP Lots` belong to one account, so the symbol is removed from them.
    symbol = labels.symbol_in_titles(table.titles) if table.roles["symbol"] is None else None
    for number, name, titled in zip(numbers, names, table.accounts, strict=True):
        is_whole = bool(_WHOLE_NUMBER.fullmatch(number))
        own = f"{number} {first_names.setdefault(number, name) if is_whole else name}".strip()
        label = own or label  # A blank cell continues the account above, as merged cells do.
        accounts.append(
            label or (re.sub(rf"(?i)\b{re.escape(symbol)}\b", "", titled).strip() if symbol else titled)
        )
    return accounts


def sides_in(table: Table) -> list[str]:
    """Each row's side, such as `Long`, `Short`, `Buy` or `Sell`, from a side column or one headed `Type`."""
    if (column := table.roles["side"]) is not None or table.options.column.get("side") == "":
        # A table copied from a broker's web page has `Buy Sell` links, which do not mark a trade.
        sides = table.texts(column)
        return ["" if labels.SALE.search(each) and labels.PURCHASE.search(each) else each for each in sides]
    vague = (at for at, name in enumerate(table.header) if columns.plain(name) in ("type", "typ", "tipo"))
    types = table.texts(next(vague, None))
    is_long_or_short = {each.lower() for each in types} <= {"", "long", "short", "cash", "margin"}
    is_a_trade = (labels.SALE.fullmatch(each) or labels.PURCHASE.fullmatch(each) for each in types)
    return types if is_long_or_short or any(is_a_trade) else table.texts(None)
