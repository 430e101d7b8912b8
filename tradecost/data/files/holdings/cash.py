"""Adding up an account's cash from its cash rows and its stated balances, without counting any twice."""

import math
import re
from collections import defaultdict
from collections.abc import Callable
from typing import TypeAlias

from tradecost.core import CASH
from tradecost.data.files.cells import MISSING, parse_number
from tradecost.data.files.context import ReadContext, SkippedRow
from tradecost.data.files.holdings.balances import Balance
from tradecost.data.files.holdings.rows import PositionRow, without
from tradecost.data.files.holdings.totals import is_close
from tradecost.data.files.sheets import RowKind, Table
from tradecost.data.files.vocabulary import labels

_Test: TypeAlias = Callable[[float], bool]


def cash_of(
    rows: list[PositionRow], balances: list[Balance], context: ReadContext, fits: _Test
) -> float | None:
    """The account's cash, or None if the file states none. Its parts are recorded in `context.as_cash`.

    `fits` tests whether an amount of cash, with the positions, gives the account value that the file states.
    """
    is_named = all(row.account for row in rows) and all(each.account for each in balances)
    if context.takes_all_accounts and is_named:  # With `--account all`, find each account's cash separately.
        by_account = defaultdict[str, tuple[list[PositionRow], list[Balance]]](lambda: ([], []))
        for row in rows:
            by_account[row.account][0].append(row)
        for each in balances:
            by_account[each.account][1].append(each)
        for own_rows, own_balances in by_account.values():
            context.as_cash += _parts(own_rows, own_balances, context)
    else:
        context.as_cash += _parts(rows, balances, context, fits)
    return _sum(context.as_cash) if context.as_cash else None


def _parts(
    rows: list[PositionRow], balances: list[Balance], context: ReadContext, fits: _Test | None = None
) -> list[SkippedRow]:
    """The amounts that add up to an account's cash, with none counted twice.

    A file may show cash as rows among its positions, such as a money-market fund of 300, and as a balance in
    a summary, such as `Cash, 500`. The cash could then be 300, 500 or 800. The amount that, with the
    positions, gives the file's total account value is chosen. Failing that, the labels decide.
    """
    assets = (row.asset for row in rows)
    context.maybe_stocks |= {each.symbol for each in assets if each.is_a_ticker_too and abs(each.shares) > 0}
    for row in [row for row in rows if row.asset.is_cash_by_price_alone and row.asset.label][:1]:
        text = f"{row.asset.label} has no symbol and costs 1, so it is read as cash"
        row.warn(f"{text}; if it must be sold first, give --cash")
    listed = _listed(rows)
    stated = [SkippedRow(each.line, each.label, "cash", each.amount) for each in balances]
    proven = [way for way in (listed, stated, listed + stated) if way and fits and fits(_sum(way))]
    if len({round(_sum(way), 2) for way in proven}) == 1 and listed and stated:
        return proven[0]
    parts = _by_labels(listed, stated, context)
    counted = set(parts)
    for each, skip in zip(balances, stated, strict=True):
        if each.is_in_thousands and skip in counted:
            text = f"{each.label} is not in single units, but is read as {each.amount:,.2f}"
            context.warn(each.line, f"{text}; --cash settles it")
        if each.is_doubtful and skip in counted:
            text = f"{each.label} has several amounts, and the first, {each.amount:,.2f}, counts"
            context.warn(each.line, f"{text}; --cash settles it")
    return parts


def _listed(rows: list[PositionRow]) -> list[SkippedRow]:
    """The amounts of the cash rows. A row like `Total Cash` counts only if there are no other cash rows."""
    totals = [row for row in rows if row.asset.label.lower().startswith("total")]
    parts = without(rows, totals, RowKind.TOTAL) if len(totals) < len(rows) else rows
    return [SkippedRow(row.line, row.asset.label, "cash", _amount(row)) for row in parts]


def _by_labels(listed: list[SkippedRow], stated: list[SkippedRow], context: ReadContext) -> list[SkippedRow]:
    """Decide whether an account's cash is the cash rows among its positions, its summary balance, or both.

    A larger balance labelled like `Cash & Equivalents` includes the rows, and an equal balance repeats them.
    Otherwise the balance is added to rows that are money-market funds, but ignored, with a warning, beside a
    row labelled as plain cash.
    """
    if not (listed and stated):
        return listed or stated
    here, elsewhere = _sum(listed), _sum(stated)
    if elsewhere > here and any(labels.WITH_FUNDS.search(each.label) for each in stated):
        return stated
    if is_close(here, elsewhere):
        return listed
    if not any(CASH.fullmatch(each.label) and not each.label.endswith("**") for each in listed):
        return listed + stated  # The cash rows are money-market funds, so the cash balance is extra.
    text = f"{stated[0].label} is {elsewhere:,.2f}, but the cash rows have {here:,.2f}, which counts"
    context.warn(stated[0].line, f"{text}; --cash settles it")
    return listed


def warn_of_unread_cash(tables: list[Table], context: ReadContext) -> None:
    """For a file in which no cash was found: warn if a skipped table mentions cash or a sweep."""
    for table in tables:
        if table.rows and re.search(r"(?i)\b(cash|sweep)\b", " ".join((*table.titles[-1:], *table.header))):
            context.warn(table.line, "this table speaks of cash, but no balance was found; --cash gives it")
            return


def warn_of_mixed_units(held: list[PositionRow], balances: list[Balance], context: ReadContext) -> None:
    """Warn if the positions' values were in pence, while a balance without a unit is read in pounds."""
    if any(abs(row.asset.value) < abs(row.stated_value) for row in held):
        for each in [each for each in balances if not each.currency][:1]:
            text = f"the values are in hundredths, but {each.label} is read in whole units"
            context.warn(each.line, f"{text}; --cash settles it")


def _sum(parts: list[SkippedRow]) -> float:
    return math.fsum(part.value or 0.0 for part in parts)


def _amount(row: PositionRow) -> float:
    asset = row.asset
    for amount in (asset.value, asset.shares * asset.price, asset.shares, asset.price):
        if not math.isnan(amount):
            return amount
    # Some brokers put the cash amount in an unrelated column, so take the row's only amount.
    others = row.cell("account"), row.cell("date")
    numbers = [cell for cell in row.cells if parse_number(cell) and cell not in others]
    money = [cell for cell in numbers if (number := parse_number(cell)) and number.currency] or numbers
    if len(money) == 1:
        return row.table.number_in(money[0])
    if not numbers and (cell := row.cell("value")) and cell.lower() in MISSING:
        return 0.0  # Brokers write a dash for a cash balance of zero.
    raise row.error(f"the row {asset.label} has no amount; fill it in, or delete the row and give --cash")
