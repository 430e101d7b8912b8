"""Dropping rows that repeat a position, such as its tax lots or a subtotal, so that no share counts twice."""

import math
import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import groupby, takewhile

from tradecost.core import CASH, canonical
from tradecost.data.files.cells import is_date
from tradecost.data.files.holdings.rows import PositionRow, without
from tradecost.data.files.holdings.totals import unmatched_totals
from tradecost.data.files.sheets import RowKind, RunningSums
from tradecost.data.files.vocabulary import AssetType, labels

_LOT = "a lot of a position"
_LONGEST_TICKER = 5
_A_LOT = re.compile(r"(?i)(tax )?lot\b")


def without_repeats(rows: list[PositionRow]) -> list[PositionRow]:
    """The rows without subtotals, and without lots whose position has a row of its own."""
    rows = _without_sums(_without_marked(rows))
    rows = _without_nested(_without_unnamed_lots(rows))
    return _without_sums_of_cash(_without_same_symbol_lots(rows))


def _without_marked(rows: list[PositionRow]) -> list[PositionRow]:
    """Drop the rows that a level-of-detail column marks as `Lot`, if it marks others as `Summary`."""
    if not any(row.cell("detail").lower() == "summary" for row in rows):
        return rows
    return without(rows, [row for row in rows if row.cell("detail").lower() == "lot"], _LOT)


def _without_sums(rows: list[PositionRow]) -> list[PositionRow]:
    """Drop subtotals, whatever their label, by testing if a row's value is the sum of adjacent rows."""
    symbols = {row.asset.symbol for row in rows}
    suspects = {at for at, row in enumerate(rows) if _may_be_a_sum(row)}
    values = [math.nan if at in suspects else row.stated_value for at, row in enumerate(rows)]
    without_cash = [
        math.nan if row.asset_type == AssetType.CASH else each for row, each in zip(rows, values, strict=True)
    ]
    runs = [RunningSums(range(len(rows)), each) for each in (values, without_cash)]
    sums = []
    for at, row in enumerate(rows):
        if _is_total_of(row, symbols):
            sums.append(row)
        elif at in suspects and any(each.has_run(at, row.stated_value) for each in runs):
            sums.append(row)
            # Report this row: it may be a holding, not a subtotal.
            if row.asset.symbol and row.asset.shares > 0:
                row.table.context.leave_out(row.line, row.asset.label, "the sum of the rows beside it")
    return without(rows, sums, RowKind.TOTAL)


def _may_be_a_sum(row: PositionRow) -> bool:
    """Whether a row could be a subtotal: it has no ticker, and lacks shares or a price."""
    asset = row.asset
    if not asset.label:
        return math.isnan(asset.shares * asset.price)
    if row.asset_type == AssetType.CASH:
        return False
    is_label = not asset.symbol or " " in asset.symbol or bool(labels.ASSETS.search(asset.symbol))
    is_word = len(asset.symbol) > _LONGEST_TICKER and asset.symbol.isalpha()
    lacks_price = row.table.roles["price"] is not None and math.isnan(asset.price)
    return (is_label or is_word) and (math.isnan(asset.shares) or lacks_price)


def _is_total_of(row: PositionRow, symbols: set[str]) -> bool:
    """Whether a row is like `Total KO` while KO is held. `Total SA` is a company, and does not count."""
    word, _, rest = row.asset.symbol.partition(" ")
    return bool(rest and labels.TOTAL.fullmatch(word)) and rest.upper() in symbols


def _without_sums_of_cash(rows: list[PositionRow]) -> list[PositionRow]:
    """Drop a row like `Cash & Equivalents` that is only the sum of the account's other cash rows.

    The row is dropped if more of the file's stated totals add up without it. If the totals do not tell, it is
    dropped only if its label suggests a sum, as `Cash & Equivalents` does.
    """
    if not (wholes := list(_equal_to_other_cash(rows))):
        return rows
    # For each account, count how many more of the file's totals add up without the suspected cash subtotals.
    gains, lines, gone = Counter[str](), [row.line for row in rows], set(wholes)
    for sign, own in ((1, rows), (-1, [row for row in rows if row not in gone])):
        for total in unmatched_totals(own):
            gains[rows[max(bisect_left(lines, total.line) - 1, 0)].account] += sign
    sums, overall = [], gains.total()
    for whole in wholes:
        if (gain := gains[whole.account] or overall) > 0:
            sums.append(whole)
        elif gain == 0 and labels.WITH_FUNDS.search(whole.asset.label):
            text = f"{whole.asset.label} equals the other cash together, and is taken for its sum"
            whole.warn(f"{text}; --cash settles it")
            sums.append(whole)
    return without(rows, sums, RowKind.TOTAL)


def _equal_to_other_cash(rows: list[PositionRow]) -> Iterator[PositionRow]:
    """For each account, the first cash row whose amount equals the sum of its other cash rows."""
    by_account = defaultdict[str, list[PositionRow]](list)
    for row in (row for row in rows if row.asset_type == AssetType.CASH):
        by_account[row.account].append(row)
    for cash in by_account.values():
        total = sum(map(_amount, cash))
        yield from [row for row in cash if _may_be_sum_of_cash(row, total - _amount(row))][:1]


def _may_be_sum_of_cash(row: PositionRow, others: float) -> bool:
    """Whether a row labelled as cash equals the sum of the account's other cash rows, and so may be their
    subtotal.

    Rows like `Total Cash` are handled in `cash.py`.
    """
    label = row.asset.label
    is_label = CASH.fullmatch(label) and not label.lower().startswith("total") and not label.endswith("**")
    is_equal = others != 0 and math.isclose(_amount(row), others, abs_tol=0.005)
    return bool(is_label) and math.isnan(row.asset.price) and is_equal


def _amount(cash: PositionRow) -> float:
    return cash.asset.shares if math.isnan(cash.stated_value) else cash.stated_value


def _without_unnamed_lots(rows: list[PositionRow]) -> list[PositionRow]:
    """Drop rows without a ticker that follow a position, have its price, and add up to its shares."""
    lots: list[PositionRow] = []
    for at, parent in enumerate(rows):
        if parent.asset_type == AssetType.STOCK and parent.asset.has_ticker:
            below = (rows[each] for each in range(at + 1, len(rows)))
            parts = list(takewhile(partial(_may_be_part_of, parent), below))
            lots += parts if len(parts) > 1 and _adds_up(parent, parts) else []
    return without(rows, lots, _LOT)


def _may_be_part_of(parent: PositionRow, row: PositionRow) -> bool:
    lot, position = row.asset, parent.asset
    return not lot.has_ticker and math.isclose(lot.value_per_share, position.value_per_share, rel_tol=1e-3)


def _without_nested(rows: list[PositionRow]) -> list[PositionRow]:
    """Drop the tax lots listed under a position. Their symbol cell is empty, or has a date or a word like
    `Lot`.
    """
    families: list[list[PositionRow]] = []
    for row in rows:
        if families and _is_under(row, families[-1][0]):
            families[-1].append(row)
        else:
            families.append([row])
    return [row for parent, *lots in families for row in _positions_among(parent, lots)]


def _positions_among(parent: PositionRow, under: list[PositionRow]) -> list[PositionRow]:
    """Given a position's row and the rows listed beneath it, keep those that count each share once.

    For `KO 100` above tax lots of 30 and 70 shares, only `KO 100` is kept. An option listed beneath a stock
    is a holding of its own, and is kept too.
    """
    options = {row for row in under if row.asset_type == AssetType.OPTION != parent.asset_type}
    lots = [row for row in under if row not in options]
    if options and not lots and math.isnan(parent.asset.shares):
        return without([parent, *under], [parent], RowKind.HEADING)
    return sorted([*_with_lots(parent, lots), *options], key=lambda row: row.line)


def _with_lots(parent: PositionRow, lots: list[PositionRow]) -> list[PositionRow]:
    """Keep either a position's row or the rows of its tax lots, so that no share counts twice.

    All are kept if the lower rows have no label and do not add up to the position. Raises InputError if lots
    with a label, such as `Lot 2`, do not add up to it.
    """
    symbol, shares = parent.asset.symbol, parent.asset.shares
    if not lots or _adds_up(parent, lots):
        return without([parent, *lots], lots, _LOT)
    # A row with a symbol but no shares is only a heading for the tax lots below it. If it has shares and a
    # date, it is the first lot, in a spreadsheet that merges the lots' symbol cells.
    is_heading, is_nameless = math.isnan(shares), not any(lot.asset.symbol for lot in lots)
    if is_heading or (is_nameless and all(row.is_dated for row in (parent, *lots))):
        for lot in lots:
            lot.asset.symbol, lot.asset_type = symbol, parent.asset_type
        return without([parent, *lots], [parent] if is_heading else [], RowKind.HEADING)
    if is_nameless:
        return [parent, *lots]
    in_lots = sum(lot.asset.shares for lot in lots)
    cause = f"{symbol} has {shares:g} shares, but the lots under it have {in_lots:g}"
    raise parent.error(f"{cause}; export the positions without their lots")


def _is_under(row: PositionRow, parent: PositionRow) -> bool:
    """Whether `row` is a lot or a detail line of the position `parent` above it."""
    asset, above = row.asset, parent.asset
    if not above.symbol or is_date(above.symbol) or row.table is not parent.table or math.isnan(asset.shares):
        return False
    if _names_a_lot(asset.symbol):
        return True
    if row.asset_type == AssetType.CASH and parent.asset_type != AssetType.CASH and asset.label:
        return False
    is_heading = math.isnan(above.shares) and math.isnan(above.price)
    if is_heading and (math.isnan(above.value) or (asset.symbol and not parent.lacks_ticker)):
        return parent.asset_type == AssetType.STOCK and row.lacks_ticker
    if asset.symbol:  # Some brokers repeat a position in a second row, under the company's name.
        is_repeat = (asset.shares, asset.price) == (above.shares, above.price)
        return is_repeat and row.lacks_ticker and not parent.lacks_ticker
    return asset.description in ("", above.description) or _names_a_lot(asset.description)


def _names_a_lot(text: str) -> bool:
    """Whether a cell labels a lot, as a date or `Lot 2` does. `LOT` alone is a ticker."""
    return is_date(text) or (text != "LOT" and bool(labels.LOT.fullmatch(text)))


def _without_same_symbol_lots(rows: list[PositionRow]) -> list[PositionRow]:
    """Drop lots that repeat their position's symbol, as `KO 30` and `KO 70` do under `KO 100`.

    All three could also be lots, so dates, labels or the file's totals must show which row is the sum.
    """
    doubtful: dict[PositionRow, list[PositionRow]] = {}
    counts = Counter(row.asset.label for row in rows)
    # If even one-row positions have dates, an undated row may be a tax lot rather than the lots' sum.
    dates_positions = any(row.is_dated and counts[row.asset.label] == 1 for row in rows)
    families, told_apart = list(_same_symbol_sums(rows)), list[PositionRow]()
    with_totals = {table for table in {row.table for row in rows} if table.totals}
    for parent, lots in families:
        if _is_told_apart(parent, lots) and not (dates_positions and _lacks_only_a_date(parent, lots)):
            told_apart += lots
            if len(families) == len(lots) == 1 and not (parent.is_dated or parent.table in with_totals):
                text = f"this row of {parent.asset.symbol} is read as the lot of the equal one without a date"
                parent.table.context.warn(lots[0].line, f"{text}; if both are held, give that a date")
        else:
            doubtful[parent] = lots
    rows = without(rows, told_apart, _LOT)
    if not (repeats := dict.fromkeys(lot for lots in doubtful.values() for lot in lots)):
        return rows
    if len(unmatched_totals([row for row in rows if row not in repeats])) < len(unmatched_totals(rows)):
        return without(rows, list(repeats), _LOT)
    # Warn of a row that equals two or more tax lots together, unless its table has a total to check it by.
    odd = [parent for parent, lots in doubtful.items() if len(lots) > 1 and parent.table not in with_totals]
    has_each_one = 1 < len(doubtful) >= _repeated_symbols(rows)
    for parent in odd:
        cause = f"this row of {parent.asset.symbol} equals its others together"
        if has_each_one:
            raise parent.error(f"{cause}, as one of each symbol's does; export the positions without lots")
        parent.warn(f"{cause}, and all were added up; if it is their sum, delete it")
    return rows


def _repeated_symbols(rows: list[PositionRow]) -> int:
    return sum(count > 1 for count in Counter((row.account, row.asset.label) for row in rows).values())


def _same_symbol_sums(rows: list[PositionRow]) -> Iterator[tuple[PositionRow, list[PositionRow]]]:
    """Find rows that may be the sum of adjacent tax lots, as `KO 100` is before or after `KO 30` and `KO 70`.

    Yields each such row with its lots.
    """
    for (_, symbol), group in groupby(rows, key=lambda row: (row.account, canonical(row.asset.symbol))):
        if symbol and len(own := list(group)) > 1:
            ways = [way for way in ((own[0], own[1:]), (own[-1], own[:-1])) if _adds_up(*way)]
            yield from sorted(ways, key=lambda way: not _is_told_apart(*way))[:1]


def _is_told_apart(parent: PositionRow, lots: list[PositionRow]) -> bool:
    """Whether a position's summary row differs visibly from its tax lots.

    It does if it says `Total`, or if only the lots have a date or the word `Lot`.
    """

    def marks(row: PositionRow) -> int:
        return sum(bool(is_date(cell) or _A_LOT.match(cell)) for cell in row.cells)

    says_sum = any(cell.lower() in ("total", "summary", "multiple", "various") for cell in parent.cells)
    return says_sum or all(marks(lot) > marks(parent) for lot in lots)


def _lacks_only_a_date(parent: PositionRow, lots: list[PositionRow]) -> bool:
    return len(lots) == 1 and not parent.is_dated and parent.table.roles["value"] is None


def _adds_up(parent: PositionRow, lots: list[PositionRow]) -> bool:
    return math.isclose(parent.asset.shares, sum(lot.asset.shares for lot in lots), abs_tol=1e-3 * len(lots))
