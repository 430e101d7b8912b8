"""Cash balances and account values that a file states outside its positions, as in a summary table."""

import math
import re
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from tradecost.core import CASH
from tradecost.data.files.cells import currencies, is_date, parse_number, possible_dates
from tradecost.data.files.holdings.rows import accounts_in
from tradecost.data.files.sheets import Table, filled, is_words
from tradecost.data.files.vocabulary import columns, labels

_ONLY_UNDER_CASH = re.compile(r"(ending|closing) balance|[A-Z]{3}XX", re.IGNORECASE)
"""Labels like `Ending Balance`, which mean cash only under a title about cash or a sweep."""
_OF_CASH = re.compile(r"(?i)\b(sweep|deposits?|cash|fdic|money market)\b")
_CASH_LABELS = [
    re.compile(rf"(?i)({form})\W*")
    for form in (
        r"(ending|closing) ?cash( balance)?|cash.*(end of period|at end)|endbarsaldo|"
        r"(efectivo|liquidit\u00e0|tr\u00e9sorerie) (finale?|de cl\u00f4ture)",
        r"total ?cash.*|cash.* total",
        rf"cash ?(account )?balance|{CASH.pattern.removeprefix('(?i)')}",
        r"(ending |un)?settled ?cash",
        r"(available|investable) cash|cash available( (to|for) (trade|invest|trading))?",
        r"[\w ]{0,40}(money market|bank deposit|sweep)( (fund|program|account|balance|vehicle))?|"
        r"core (position|account)",
        _ONLY_UNDER_CASH.pattern,
    )
]
"""Labels of a cash balance, from the most complete to the least.

Only the first that a file has is counted, since `Ending Cash`, for example, includes `Settled Cash`.
"""
_NOT_A_BALANCE = re.compile(r"(?i)pending|start|begin|prior|change|interest|dividend|paid|received|yield")
_AMOUNT_NAMES = (
    "currenttotal",
    "endingbalance",
    "closingbalance",
    "endingvalue",
    "marketvalue",
    "total",
    "gesamt",
    "thisperiod",
    "thisstatement",
    "endofperiod",
)
"""Headers that mark the current amount where a cash balance's row has several, in order of preference."""
_BANK = re.compile(r"(?i)\b(bank|institution)\b")
_ALL_CURRENCIES = re.compile(r"(?i)bas(e|is)|combined|total|all")
_ALL_ACCOUNTS = re.compile(r"(?i)(all|combined|household|overall|sum)\b")

_Test: TypeAlias = Callable[[str], object]
_Line: TypeAlias = tuple[int, list[str], str]
"""A row's line number, its cells, and the name of its account."""


@dataclass(frozen=True)
class Balance:
    """An amount that a file states under a label, such as `Ending Cash, 1,250.00`."""

    label: str
    amount: float
    currency: str
    account: str
    line: int
    table: Table
    is_converted: bool = False
    """Whether the amount is the total of several currencies, converted to the account's base currency."""
    is_in_thousands: bool = False
    is_doubtful: bool = False
    """Whether the balance's row has several amounts, and nothing tells which is the current one."""
    rank: int = len(_CASH_LABELS)
    """How surely the balance's label covers all of the account's cash: 0 for the surest label, higher for
    others.
    """


def stated_cash(tables: Sequence[Table], read: Sequence[Table]) -> list[Balance]:
    """Every cash balance that a holdings file states outside its position rows.

    All rows of `tables` are searched. Of the position tables, `read`, only the titles, totals and notes are.
    The same cash may appear several times under different labels; `best_balances` picks among them.
    """
    found = [
        replace(each, rank=rank)
        for rank, pattern in enumerate(_CASH_LABELS)
        for each in _stated(tables, read, pattern.fullmatch)
    ]
    titles = {table: _Titles(table) for table in {each.table for each in found}}
    labelled = [each for each in found if _is_cash(each, titles[each.table])]
    return labelled + [balance for table in tables for balance in _by_bank(table)]


def best_balances(balances: Sequence[Balance]) -> list[Balance]:
    """The cash balances to add up, so that no cash counts twice.

    Only those with the most complete label are kept, such as `Ending Cash` rather than `Settled Cash`, and
    repeats are dropped.
    """
    # `Unsettled cash` is only added to `Settled cash`, and never stands for the cash by itself.
    ranks = (each.rank for each in balances if not each.label.lower().startswith("unsettled"))
    best = min(ranks, default=len(_CASH_LABELS))
    found = [each for each in balances if each.rank == best]
    if best == len(_CASH_LABELS):  # Sweep deposits at different banks all count, even if they are equal.
        return found
    # A statement may repeat its cash in several kinds of table, so use only tables with the same header.
    first = max(found, key=lambda each: bool(each.currency)).table
    found = [each for each in found if each.table.header == first.header]
    found = [each for each in found if not each.is_converted] or found
    return list({(each.account, each.currency, each.amount): each for each in found}.values())


def _by_bank(table: Table) -> Iterator[Balance]:
    """The deposits in a table that lists a cash sweep bank by bank."""
    is_a_sweep = _OF_CASH.search(" ".join((*table.titles, *table.header))) and not _is_ledger(table)
    if is_a_sweep and any(map(_BANK.search, table.header)) and (at := table.roles["value"]) is not None:
        for line, row, account in zip(table.lines, table.rows, accounts_in(table), strict=True):
            yield from _balance(table, f"Sweep at {next(filter(None, row))}", row, at, line, account)


def stated_values(tables: Sequence[Table]) -> list[Balance]:
    """Every amount that the file gives as the value of the whole account, such as `Net Liquidation`."""
    return list(_stated(tables, (), labels.ACCOUNT_VALUE.fullmatch))


class _Titles:
    """Finds the title above a line of a table. A row with a single cell counts as a title too."""

    def __init__(self, table: Table) -> None:
        lone = [at for at, row in enumerate(table.rows) if filled(row) == 1]
        self._lines = [table.lines[at] for at in lone]
        self._texts = ["".join(table.titles[-1:]), *("".join(table.rows[at]) for at in lone)]
        self.speak_of_cash = bool(re.search(r"(?i)cash|balance", " ".join((*table.titles, *table.header))))

    def above(self, line: int) -> str:
        return self._texts[bisect_left(self._lines, line)]


def _is_cash(balance: Balance, titles: _Titles) -> bool:
    """Whether a balance with a cash-like label really is cash, given the title above it."""
    if _NOT_A_BALANCE.search(balance.label):
        return False
    if _ONLY_UNDER_CASH.fullmatch(balance.label.rstrip(":*")):
        title = titles.above(balance.line)
        return bool(_OF_CASH.search(title)) and not _NOT_A_BALANCE.search(title)
    # A row like `EUR, 1.08` may be an exchange rate, unless its table is about cash.
    return not currencies.is_code(balance.label) or titles.speak_of_cash


def _stated(tables: Sequence[Table], read: Sequence[Table], is_named: _Test) -> Iterator[Balance]:
    """The amounts in a statement whose column header or row label is a wanted one, such as `Ending Cash`.

    `is_named` tests whether a header or a label is wanted.
    """
    for table in (each for each in tables if not _is_ledger(each)):
        rows = list(zip(table.lines, table.rows, accounts_in(table), strict=True))
        named = (at for at, name in enumerate(table.header) if is_named(name))
        named = (at for at in named if not currencies.is_code(table.header[at]))
        column = next((at for at in named if any(map(parse_number, table.texts(at)))), None)
        if column is not None:
            for line, row, account in _without_total(table, column, rows):
                yield from _balance(table, table.header[column], row, column, line, account)
        else:
            yield from _labelled(table, [*rows, *_non_data_rows(table)], is_named)
    for table in read:
        yield from _labelled(table, _non_data_rows(table), is_named)


def _without_total(table: Table, column: int, rows: list[_Line]) -> list[_Line]:
    """The rows of a list of accounts, without a last row like `All accounts` that is their sum."""
    *others, last = (table.number_in(row[column]) for _, row, _ in rows)
    label = next((cell for cell in rows[-1][1] if cell and not parse_number(cell)), "")
    is_sum = len(others) > 1 and math.isclose(last, math.fsum(filter(math.isfinite, others)), abs_tol=0.005)
    return rows[:-1] if is_sum and (not label or _ALL_ACCOUNTS.match(label)) else rows


def _non_data_rows(table: Table) -> list[_Line]:
    """A table's totals and notes, and those of its titles that may hold an amount, like `Cash: 100`."""
    account = "".join(table.accounts[:1])
    titles = [(table.line, [title], account) for title in table.titles if ":" in title]
    return titles + [(extra.line, extra.cells, extra.account) for extra in table.non_data]


def _labelled(table: Table, rows: list[_Line], is_named: _Test) -> Iterator[Balance]:
    """The amounts in rows like `Cash, 100`, whose label is one that the function `is_named` accepts."""
    split = ((line, _split(row), account) for line, row, account in rows)
    if not (named := [(line, cells, account) for line, cells, account in split if any(map(is_named, cells))]):
        return
    header = table.header or next((row for row in table.rows if filled(row) > 1 and is_words(row)), [])
    dates = next((row for row in (table.header, *table.rows) if sum(map(is_date, row)) > 1), [])
    for line, cells, account in named:
        label = next(at for at, cell in enumerate(cells) if is_named(cell))
        if amounts := _amounts_after(cells, label, header, dates):
            for balance in _balance(table, cells[label], cells, amounts[0], line, account):
                yield replace(balance, is_doubtful=len({cells[at] for at in amounts}) > 1)


def _is_ledger(table: Table) -> bool:
    """Whether a table lists transactions or periods. In such a table, a row labelled `Cash` is no balance."""
    if not table.header:
        return False
    if any(labels.ACTIVITY.search(text) for text in (*table.titles[-1:], *table.header)):
        return True
    periods = table.texts(columns.find(table.header, "date"))
    return len({cell for cell in periods if any(map(str.isdigit, cell))}) > 1


def _split(row: list[str]) -> list[str]:
    """A row whose only cell is like `Cash: 100` becomes two cells. Any other row is returned as it is."""
    words = [cell for cell in row if cell]
    return [part.strip() for part in words[0].rsplit(":", 1)] if len(words) == 1 else row


def _amounts_after(cells: list[str], label: int, header: list[str], dates: list[str]) -> list[int]:
    """The column with the current amount in a row like `Cash, 900, 1000`, or all its amounts' columns if the
    headers do not tell which is current.
    """
    parsed = {at: parse_number(cells[at]) for at in range(label + 1, len(cells))}
    numbers = [at for at, number in parsed.items() if number and number.unit != "%"]
    names = {at: "".join(header[at : at + 1]) for at in numbers}
    named = [at for name in _AMOUNT_NAMES for at in numbers if columns.plain(names[at]) == name]
    numbers = [at for at in numbers if not columns.is_not_current(names[at])]
    valued = [at for at in numbers if columns.rank(names[at], "value") is not None]
    numbers = [at for at in numbers if columns.rank(names[at], "weight") is None]
    current = set(numbers)
    return [at for at in named if at in current][:1] or valued[:1] or _latest(dates, numbers) or numbers


def _latest(dates: list[str], amounts: list[int]) -> list[int]:
    """For a row with an amount under each of several dates, the column of the latest date. Empty if that is
    not certain.
    """
    days = {at: possible_dates(dates[at]) for at in amounts if at < len(dates) and is_date(dates[at])}
    if not len(days) == len(amounts) > 1:
        return []
    orders = set.intersection(*map(set, days.values()))
    latest = {max(amounts, key=lambda at: days[at][order]) for order in orders}
    return list(latest) if len(latest) == 1 else []


def _balance(
    table: Table, label: str, cells: list[str], at: int, line: int, account: str
) -> Iterator[Balance]:
    """Yield the balance in one cell of a row, with pence or cents divided by 100. Yield nothing if the cell
    is no number.
    """
    if (number := parse_number(cells[at])) is None or math.isnan(amount := table.number_in(cells[at])):
        return
    column = table.roles["currency"]
    stated = "" if column is None else "".join(cells[column : column + 1])
    heading = "".join(table.header[at : at + 1])
    codes = (
        next((cell for cell in cells if currencies.is_code(cell)), ""),
        stated if re.fullmatch(r"[A-Z]{3}", stated) and label != stated else "",
        currencies.named_in(label),
        number.currency,
        currencies.named_in(heading),
    )
    is_converted = bool(
        _ALL_CURRENCIES.match(stated) or (label != cells[0] and labels.TOTAL.fullmatch(cells[0]))
    )
    currency = "" if is_converted else currencies.code_of(next(filter(None, codes), ""))
    amount = -abs(amount) if labels.DEBT.fullmatch(label) else amount
    units = label, stated, heading, cells[at], codes[0]
    amount /= 100 if any(map(currencies.says_hundredths, units)) else 1
    is_in_thousands = any(map(columns.is_in_thousands, (label, heading)))
    yield Balance(label, amount, currency, account, line, table, is_converted, is_in_thousands)
