"""The steps from a broker's file to one account's shares, prices and cash."""

from dataclasses import dataclass, field
from functools import partial

from tradecost.data.files.context import ReadContext
from tradecost.data.files.holdings import accounts, currency, lots, positions, totals
from tradecost.data.files.holdings.balances import stated_cash, stated_values
from tradecost.data.files.holdings.cash import cash_of, warn_of_mixed_units, warn_of_unread_cash
from tradecost.data.files.holdings.rows import rows_in
from tradecost.data.files.holdings.tables import could_be_positions, position_tables, resolve_roles
from tradecost.data.files.options import NO_OPTIONS, FileOptions, FilePath
from tradecost.data.files.sheets import find_tables, tables_with_header
from tradecost.data.files.vocabulary import AssetType


@dataclass
class Holdings:
    """One account, as a holdings file gives it.

    Args:
        shares: The number of shares by symbol, negative for a short position.
        prices: The price of one share by symbol, for the symbols that the file prices.
        cash: The cash in the account's currency, or None if the file states none.
    """

    shares: dict[str, float] = field(default_factory=dict)
    prices: dict[str, float] = field(default_factory=dict)
    cash: float | None = None


def read_holdings(path: FilePath, *, options: FileOptions = NO_OPTIONS) -> Holdings:
    """Read one account from a broker's export of positions, or from a `symbol,shares` list.

    A symbol's lots are added up. Options, futures and bonds are left out, with a warning.

    Args:
        path: A CSV, TSV, gzip, xlsx or Parquet file.
        options: Answers for an ambiguous file, such as which account or currency to read.

    Returns:
        The shares, and the prices and the cash where the file gives them.

    Raises:
        InputError: If the file cannot be read, is ambiguous, or contradicts its own values or totals.
    """
    return holdings_of(ReadContext(path, options))


def holdings_of(context: ReadContext) -> Holdings:
    """Like `read_holdings`, and records in `context` which rows were used, skipped or left out."""
    found = find_tables(
        context,
        lambda sheet: list(map(resolve_roles, tables_with_header(sheet, context))),
        could_be_positions,
    )
    tables = position_tables(found.fitting) if found.fitting else [found.likeliest]
    read = set(tables)
    others = [table for table in (*found.others, *found.fitting) if table not in read]
    context.use(tables, others)
    for role in () if found.fitting else ("symbol", "shares"):
        tables[0].require(role)

    every_row = lots.without_repeats([row for table in tables for row in rows_in(table)])
    own_rows, balances = accounts.in_one_account(every_row, stated_cash(others, tables), context)
    balances = [each for each in balances if each.amount]
    positions.check_is_one_snapshot(own_rows)
    rows, balances = currency.in_one_currency(own_rows, balances, context)
    held = [row for row in rows if row.asset_type != AssetType.CASH]
    account_values = stated_values(others) if rows == every_row else []
    fits = partial(totals.gives_account_value, held, account_values)
    cash = cash_of([row for row in rows if row.asset_type == AssetType.CASH], balances, context, fits)
    holdings = Holdings(*positions.positions_in(held), cash)
    warn_of_mixed_units(held, balances, context)

    if rows == own_rows:  # The file's totals can be checked only if no currency was left out.
        totals.check_totals(every_row, sum(each.amount for each in balances), context)
    if holdings.prices.keys() == holdings.shares.keys():
        value = sum(shares * holdings.prices[symbol] for symbol, shares in holdings.shares.items())
        totals.check_account_value(value + (cash or 0.0), account_values, context)
    if cash is None:
        warn_of_unread_cash(others, context)
    context.finish(("shares", "price", "value"))
    return holdings
