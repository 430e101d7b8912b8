"""Resolving the column roles of a holdings file's tables, and picking the tables that list positions.

`sheets/roles.py` has the rules by which a column is taken for the shares, the price or the value.
"""

from tradecost.data.files.holdings.rows import sides_in
from tradecost.data.files.sheets import Table
from tradecost.data.files.sheets.asset_rows import asset_rows
from tradecost.data.files.sheets.roles import asset_roles, best_columns
from tradecost.data.files.vocabulary import AssetType, labels

_PLAIN_ROLES = ("symbol", "date", "side", "account", "account name", "detail", "exchange", "exchange rate")
"""The kinds of column that are each chosen on their own, unlike shares, price and value, which must agree."""
_LONGEST_NAME = 50
"""A title or header longer than this is prose, in which a word like `trades` says nothing about the table."""


def resolve_roles(table: Table) -> Table:
    """Decide once which columns of a holdings table have the symbol, shares, price and so on. Returns the
    table.
    """
    table.freeze_roles(asset_roles(table, best_columns(table, *_PLAIN_ROLES)))
    return table


def could_be_positions(table: Table) -> bool:
    """Whether a table could list positions: it has share counts, and symbols in a column or in its title."""
    has_rows = table.rows or table.non_data
    if not (table.header and has_rows) or table.roles["shares"] is None:
        return False
    return table.roles["symbol"] is not None or labels.symbol_in_titles(table.titles) is not None


def position_tables(fitting: list[Table]) -> list[Table]:
    """Pick the tables of a statement from which positions are read.

    A statement may list stocks and funds in separate tables, and repeat them in a third. So take the
    likeliest table, all with the same header, and any other that has a value column and only new symbols.
    """
    fitting = [table for table in fitting if table.rows] or fitting
    still = [table for table in fitting if not is_activity(table)] or fitting
    best = max(still, key=_preference)
    chosen = [table for table in still if table.header == best.header]
    seen = set().union(*map(_stocks, chosen)) if len(chosen) < len(still) else set()
    for table in still:
        if table.header == best.header:
            continue
        own = _stocks(table)
        if table.roles["value"] is not None and seen.isdisjoint(own):
            chosen.append(table)
            seen |= own
        elif not own <= seen:
            symbols = ", ".join(sorted(symbol for _, symbol in own - seen)[:5])
            table.context.warn(
                table.line, f"another table begins, with {symbols}, and was not read; merge them if needed"
            )
    return sorted(chosen, key=lambda table: table.line)


def is_activity(table: Table) -> bool:
    """Whether a table lists trades, orders or income rather than current positions."""
    sides, title = sides_in(table), "".join(table.titles[-1:])
    names = [name for name in table.header if len(name) < _LONGEST_NAME]
    if len(title) < _LONGEST_NAME and (labels.ACTIVITY.search(title) or labels.REPORT.search(title)):
        return True
    if any(map(labels.SALE.search, sides)):
        return True
    is_of_trades = any(map(labels.ACTIVITY.search, names)) or any(map(labels.PURCHASE.search, sides))
    return is_of_trades and not any(map(labels.STILL_HELD.search, names))


def _preference(table: Table) -> tuple[bool, ...]:
    """A sort key for finding a statement's main table of positions.

    It prefers a table with stocks, a single date, and values that equal shares times price.
    """
    has_dates = len(set(table.texts(table.roles["date"]))) > 1
    is_undated_or_valued = table.roles["date"] is None or table.roles["value"] is not None
    return bool(_stocks(table)), not has_dates, is_undated_or_valued, table.roles.are_amounts_proven


def _stocks(table: Table) -> set[tuple[str, str]]:
    """The (account, symbol) of each stock in a table. The account is "" unless a title names one."""
    assets = zip(table.accounts, asset_rows(table), strict=True)
    known, has_accounts = table.context.known, any(map(labels.ACCOUNT.fullmatch, set(table.accounts)))
    return {
        (account * has_accounts, asset.symbol)
        for account, asset in assets
        if asset.symbol and asset.asset_type(known) == AssetType.STOCK
    }
