"""The assets and currencies in a table's rows, for the readers of holdings and of weights."""

from tradecost.data.files.cells import currencies, parse_number
from tradecost.data.files.cells.symbols import without_placeholder
from tradecost.data.files.sheets.roles import candidates
from tradecost.data.files.sheets.table import Table
from tradecost.data.files.vocabulary import AssetRow, columns, labels


def asset_rows(table: Table) -> list[AssetRow]:
    """What each row of a table says about its asset: the symbol, description, shares, price and so on.

    Without a column of symbols, the table's title gives the symbol.
    """
    roles = table.roles
    titled = labels.symbol_in_titles(table.titles) if roles["symbol"] is None else None
    symbols = [titled or table.symbol(without_placeholder(cell)) for cell in table.texts(roles["symbol"])]
    descriptions = list(map(without_placeholder, table.texts(roles["description"])))
    types = list(map(table.texts, roles.types))
    shares, prices, values = (table.loose_numbers(roles[role]).tolist() for role in columns.AMOUNTS)
    return [
        AssetRow(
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


def row_currencies(table: Table) -> list[str]:
    """Each row's currency, from a currency column or a sign such as `C$` on its amounts, or "".

    If several columns give currencies, the one with the most different currencies is used, since a column
    that says USD throughout may only give the account's base currency.
    """
    if table.options.column.get("currency") == "":
        return [""] * len(table.rows)
    if (named := table.named("currency")) is not None:
        return [currencies.code_of(cell) for cell in table.texts(named)]
    coded = [[_code(cell) for cell in table.texts(at)] for at in table.roles.currencies]
    sources = [table.signs(table.roles["price"]), *coded, *map(table.signs, candidates(table, "value"))]
    sources.append(_currencies_by_column(table))
    sources.sort(key=lambda codes: (-len(currencies.distinct(codes)), "$" in codes))
    return [next(filter(None, codes), "") for codes in zip(*sources, strict=True)]


def _currencies_by_column(table: Table) -> list[str]:
    """Each row's currency, where a row fills just one of several columns like `Value USD`, `Value CAD`."""
    codes = {at: code for at in candidates(table, "value") if (code := currencies.code_in(table.header[at]))}
    if len(currencies.distinct(codes.values())) < 2:
        return table.texts(None)
    filled = ([code for at, code in codes.items() if parse_number(row[at])] for row in table.rows)
    return [own[0] if len(own) == 1 else "" for own in filled]


def _code(cell: str) -> str:
    is_sign = len(cell) <= 3 or cell.lower() == "pence"
    return currencies.code_of(without_placeholder(cell)) if is_sign else currencies.code_in(cell)
