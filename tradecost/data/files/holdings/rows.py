"""The rows of the tables of positions, each with its account and its currency."""

import math
import re
from dataclasses import dataclass

from tradecost.core import ticker_in
from tradecost.data.files import columns, currencies, labels
from tradecost.data.files.amounts import AmountColumns, amount_columns, check_no_rival
from tradecost.data.files.assets import Entry, Nature
from tradecost.data.files.dates import is_date
from tradecost.data.files.entries import entries_in, row_currencies
from tradecost.data.files.holdings.units import to_whole_units
from tradecost.data.files.reading import Skip
from tradecost.data.files.table import Table
from tradecost.errors import InputError

_WHOLE_NUMBER = re.compile(r"[A-Z]?\d[\dA-Z-]{4,}", re.IGNORECASE)
"""Two accounts that are masked may look alike."""


@dataclass(kw_only=True, eq=False)
class Row:
    table: Table
    at: int
    entry: Entry
    nature: Nature
    side: str
    account: str
    currency: str
    value_currency: str
    stated_value: float
    """As the file has it, which is what its totals add up."""

    @property
    def line(self) -> int:
        return self.table.lines[self.at]

    @property
    def cells(self) -> list[str]:
        return self.table.rows[self.at]

    @property
    def is_dated(self) -> bool:
        return any(map(is_date, self.cells))

    @property
    def is_in_words(self) -> bool:
        """Whether it has a phrase, or nothing, in place of a ticker."""
        symbol = self.entry.symbol
        return not symbol or (" " in symbol and len(symbol) > 10)

    @property
    def heading(self) -> str:
        return self.table.headings[self.at]

    @property
    def is_short(self) -> bool:
        """Whether it says so in words. Its shares may have no sign."""
        return bool(labels.SHORT.fullmatch(self.side) or labels.SHORTS.fullmatch(self.heading))

    def cell(self, role: str) -> str:
        return "" if (column := self.table.find(role)) is None else self.cells[column]

    def error(self, cause: str) -> InputError:
        return self.table.error(self.at, cause)

    def skip(self, why: str) -> None:
        self.table.reading.skipped.append(Skip(self.line, self.entry.label, why))

    def leave_out(self, why: str) -> None:
        entry, value = self.entry, self.entry.value
        if math.isnan(value) and self.nature == Nature.STOCK:
            value = entry.shares * entry.price
        self.table.reading.leave_out(self.line, entry.label, why, value=value)


def without(rows: list[Row], unwanted: list[Row], why: str) -> list[Row]:
    """The other rows. The `unwanted` are noted as skipped."""
    for row in unwanted:
        row.skip(why)
    gone = set(unwanted)
    return [row for row in rows if row not in gone]


def rows_in(table: Table) -> list[Row]:
    table.check_widths()
    _check_columns(table, amounts := amount_columns(table))
    in_price, in_value = ("" if at is None else currencies.named_in(table.header[at]) for at in amounts[1:3])
    entries, own_currencies = entries_in(table, amounts), row_currencies(table, amounts)
    accounts, sides, value_signs = accounts_in(table), sides_in(table), table.signs(amounts.value)
    stated_values, rows = [entry.value for entry in entries], []
    to_whole_units(table, entries, [own or in_value for own in own_currencies])
    for at, (entry, own) in enumerate(zip(entries, own_currencies, strict=True)):
        stated_value = stated_values[at]
        if labels.DEBT.fullmatch(entry.label):
            entry.shares, entry.value = -abs(entry.shares), -abs(entry.value)
            stated_value = -abs(stated_value)
        nature = entry.nature(table.reading.known)
        if nature == Nature.STOCK:
            entry.symbol = table.symbol(ticker_in(entry.symbol).rstrip("* "))
        if nature == Nature.CASH:
            currency = currencies.named_in(entry.label) or own or in_value
            currency = currency or currencies.code_in(entry.description)
        else:
            currency = own if own not in ("", "$") else in_price or own or in_value
        rows.append(
            Row(
                table=table,
                at=at,
                entry=entry,
                nature=nature,
                side=sides[at],
                account=accounts[at],
                currency=currency,
                value_currency=value_signs[at] or in_value or currency,
                stated_value=stated_value,
            )
        )
    return rows


def _check_columns(table: Table, amounts: AmountColumns) -> None:
    if not amounts.is_proven:
        check_no_rival(table, "shares")
        check_no_rival(table, "price")
    for at in amounts[:3]:
        if at is not None and columns.is_in_thousands(name := table.header[at]):
            advice = "; `--column value=` ignores it" if at == amounts.value else ""
            raise InputError(f"{table.source}: the column {name} is not in single units{advice}")


def accounts_in(table: Table) -> list[str]:
    """A number keeps its first name, since some brokers name the account after each fund in it."""
    numbers, names = (table.texts(table.find(role)) for role in ("account", "account name"))
    first_names: dict[str, str] = {}
    accounts, label = [], ""
    # Each symbol's lots may have a title of their own, in one account.
    symbol = labels.symbol_in_titles(table.titles) if table.find("symbol") is None else None
    for number, name, titled in zip(numbers, names, table.accounts, strict=True):
        is_whole = bool(_WHOLE_NUMBER.fullmatch(number))
        own = f"{number} {first_names.setdefault(number, name) if is_whole else name}".strip()
        label = own or label  # A merged cell names the account only once.
        accounts.append(
            label or (re.sub(rf"(?i)\b{re.escape(symbol)}\b", "", titled).strip() if symbol else titled)
        )
    return accounts


def sides_in(table: Table) -> list[str]:
    """Long, short, bought or sold. A column that is only called `Type` may say that too."""
    if (column := table.find("side")) is not None or table.options.column.get("side") == "":
        sides = table.texts(column)  # A page that was copied has both words, as links.
        return ["" if labels.SALE.search(each) and labels.PURCHASE.search(each) else each for each in sides]
    vague = (at for at, name in enumerate(table.header) if columns.plain(name) in ("type", "typ", "tipo"))
    types = table.texts(next(vague, None))
    is_long_or_short = {each.lower() for each in types} <= {"", "long", "short", "cash", "margin"}
    is_a_trade = (labels.SALE.fullmatch(each) or labels.PURCHASE.fullmatch(each) for each in types)
    return types if is_long_or_short or any(is_a_trade) else table.texts(None)
