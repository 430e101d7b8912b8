"""A table's rows as entries, for the readers of holdings and of weights."""

import re

from tradecost.data.files import columns, currencies, labels
from tradecost.data.files.amounts import AmountColumns
from tradecost.data.files.assets import Entry
from tradecost.data.files.numbers import MISSING, spelt
from tradecost.data.files.table import Table

# Some brokers head the account's type `Type`, and write `Cash` beside every stock.
_ACCOUNT_TYPES = {"", "cash", "margin", "short", "--"}


def entries_in(table: Table, amounts: AmountColumns) -> list[Entry]:
    at = table.find("symbol")
    titled = labels.symbol_in_titles(table.titles) if at is None else None
    symbols = [titled or table.symbol(_stated(cell)) for cell in table.texts(at)]
    named = [column for column in table.candidates("description") if column != at]
    descriptions = list(map(_stated, table.texts(described := next(iter(named), None))))
    table.roles["description"] = described
    types = [table.texts(column) for column in _type_columns(table)]
    shares, prices, values = (table.loose_numbers(column).tolist() for column in amounts[:3])
    return [
        Entry(
            symbol=symbols[row],
            description=descriptions[row],
            types=tuple(column[row] for column in types),
            heading=heading if labels.GROUP.fullmatch(heading) else "",
            shares=shares[row],
            price=prices[row],
            value=values[row],
        )
        for row, heading in enumerate(table.headings)
    ]


def row_currencies(table: Table, amounts: AmountColumns) -> list[str]:
    """Each row's own currency, or "". A column that is the same throughout may be the account's, so
    the most varied counts."""
    if table.options.column.get("currency") == "":
        return [""] * len(table.rows)
    if (named := table.named("currency")) is not None:
        return [currencies.code_of(cell) for cell in table.texts(named)]
    coded = [[_code(cell) for cell in table.texts(at)] for at in _currency_columns(table)]
    sources = [table.signs(amounts.price), *coded, *map(table.signs, table.candidates("value"))]
    sources.append(_currencies_by_column(table))
    sources.sort(key=lambda codes: (-len(currencies.distinct(codes)), "$" in codes))
    return [next(filter(None, codes), "") for codes in zip(*sources, strict=True)]


def _currencies_by_column(table: Table) -> list[str]:
    """A table may have a column of values for each currency, and fill one of them in each row."""
    codes = {at: code for at in table.candidates("value") if (code := currencies.code_in(table.header[at]))}
    if len(currencies.distinct(codes.values())) < 2:
        return table.texts(None)
    filled = ([code for at, code in codes.items() if spelt(row[at])] for row in table.rows)
    return [own[0] if len(own) == 1 else "" for own in filled]


def other_name(table: Table, row: int) -> str:
    """For a row without a ticker, its ISIN or the like."""
    cells = (table.rows[row][at] for at in table.candidates("symbol"))
    return next((cell.upper() for cell in cells if re.fullmatch(r"(?i)(?=.*\d)[A-Z0-9]{6,12}", cell)), "")


def _stated(cell: str) -> str:
    """NA is a ticker, and NONE or NULL could be."""
    return "" if (cell.lower() in MISSING and not cell.isalpha()) or cell in ("null", "None") else cell


def _code(cell: str) -> str:
    return (
        currencies.code_of(_stated(cell))
        if len(cell) <= 3 or cell.lower() == "pence"
        else currencies.code_in(cell)
    )


def _type_columns(table: Table) -> list[int]:
    found = [*table.candidates("type"), *table.candidates("sector")]
    found = [at for at in found if not {cell.lower() for cell in table.texts(at)} <= _ACCOUNT_TYPES]
    table.roles["type"] = next(iter(found), None)
    return found


def _currency_columns(table: Table) -> list[int]:
    """By name, or because they have nothing but codes."""
    found = table.candidates("currency")
    taken = {*found, table.find("symbol"), table.roles.get("description")}
    for at, name in enumerate(table.header):
        if at not in taken and not columns.is_past(name) and columns.rank(name, "symbol") is None:
            cells = set(filter(_stated, table.texts(at)))
            found += [at] if cells and all(map(currencies.is_code, cells)) else []
    table.roles["currency"] = next(iter(found), None)
    return found
