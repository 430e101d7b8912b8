"""Which of a file's tables list what is held."""

from tradecost.data.files import labels
from tradecost.data.files.amounts import amount_columns
from tradecost.data.files.assets import Nature
from tradecost.data.files.entries import entries_in
from tradecost.data.files.holdings.rows import sides_in
from tradecost.data.files.table import Table

_LONGEST_NAME = 50
"""Anything longer is prose, and may mention anything."""


def could_be_positions(table: Table) -> bool:
    has_rows = table.rows or table.asides
    if not (table.header and has_rows) or amount_columns(table).shares is None:
        return False
    return table.find("symbol") is not None or labels.symbol_in_titles(table.titles) is not None


def position_tables(fitting: list[Table]) -> list[Table]:
    """The likeliest table, those with its header, and those that list other things in the same way."""
    fitting = [table for table in fitting if table.rows] or fitting
    still = [table for table in fitting if not is_activity(table)] or fitting
    best = max(still, key=_merit)
    chosen = [table for table in still if table.header == best.header]
    seen = set().union(*map(_stocks, chosen)) if len(chosen) < len(still) else set()
    for table in still:
        if table.header == best.header:
            continue
        own = _stocks(table)
        if table.find("value") is not None and seen.isdisjoint(own):
            chosen.append(table)
            seen |= own
        elif not own <= seen:
            symbols = ", ".join(sorted(symbol for _, symbol in own - seen)[:5])
            table.reading.warn(table.line, f"another table begins, with {symbols}, and was not read")
    return sorted(chosen, key=lambda table: table.line)


def is_activity(table: Table) -> bool:
    """Whether it tells of trades, orders or results."""
    sides, title = sides_in(table), "".join(table.titles[-1:])
    names = [name for name in table.header if len(name) < _LONGEST_NAME]
    if len(title) < _LONGEST_NAME and (labels.ACTIVITY.search(title) or labels.REPORT.search(title)):
        return True
    if any(map(labels.SALE.search, sides)):
        return True
    is_of_trades = any(map(labels.ACTIVITY.search, names)) or any(map(labels.PURCHASE.search, sides))
    return is_of_trades and not any(map(labels.STILL_HELD.search, names))


def _merit(table: Table) -> tuple[bool, ...]:
    has_dates = len(set(table.texts(table.find("date")))) > 1
    has_stocks, is_proven = bool(_stocks(table)), amount_columns(table).is_proven
    return has_stocks, not has_dates, table.find("date") is None or table.find("value") is not None, is_proven


def _stocks(table: Table) -> set[tuple[str, str]]:
    """Each with its account."""
    entries = zip(table.accounts, entries_in(table, amount_columns(table)), strict=True)
    known, has_accounts = table.reading.known, any(map(labels.ACCOUNT.fullmatch, set(table.accounts)))
    return {
        (account * has_accounts, entry.symbol)
        for account, entry in entries
        if entry.symbol and entry.nature(known) == Nature.STOCK
    }
