"""Choosing one account from a file that has several, together with the cash that belongs to it."""

from collections import defaultdict
from dataclasses import replace

from tradecost.data.files.context import ReadContext
from tradecost.data.files.holdings.account_names import AccountName, owners_of
from tradecost.data.files.holdings.balances import Balance, best_balances
from tradecost.data.files.holdings.rows import PositionRow
from tradecost.data.files.sheets import Table
from tradecost.data.files.vocabulary import AssetType
from tradecost.errors import InputError, log

_MOST_NAMED = 10
_MOST_TO_CHOOSE_FROM = 50


def in_one_account(
    rows: list[PositionRow], stated: list[Balance], context: ReadContext
) -> tuple[list[PositionRow], list[Balance]]:
    """The rows and cash balances of the account that `--account` picks, or of all for `--account all`.

    `stated` has every cash balance in the file. Raises InputError for several accounts and no choice.
    """
    accounts = list(dict.fromkeys(row.account for row in rows))
    stated = _under_names_of(rows, accounts, stated)
    if context.takes_all_accounts:
        return rows, _pooled(rows, accounts, stated, context)
    account = _chosen(rows, accounts, stated, context)
    for row in (row for row in rows if row.account != account):
        row.skip(f"in the account {row.account}")
    _warn_of_cash_without_account(rows, account)
    return [row for row in rows if row.account == account], _own_cash(rows, account, stated, context)


def _under_names_of(rows: list[PositionRow], accounts: list[str], stated: list[Balance]) -> list[Balance]:
    """Rename each cash balance's account to the spelling that the file's positions use.

    A name from an account column must match more closely than one from a table's title.
    """
    names = defaultdict[Table, list[str]](list)
    for each in stated:
        names[each.table].append(each.account)
    are_rows_named = all(map(_has_account_column, {row.table for row in rows}))
    in_columns = {table for table in names if are_rows_named and _has_account_column(table)}
    owners = owners_of((names[table] for table in names.keys() - in_columns), accounts, are_titles=True)
    owners |= owners_of((names[table] for table in in_columns), accounts, are_titles=False)
    return [replace(each, account=owners.get(each.account, each.account)) for each in stated]


def _has_account_column(table: Table) -> bool:
    return any(table.roles[role] is not None for role in ("account", "account name"))


def _warn_of_cash_without_account(rows: list[PositionRow], account: str) -> None:
    """Warn if a cash row has a blank account cell while every position has its own.

    Such a row is given to the account above it, though it may be the cash of all accounts.
    """
    blank = [row for row in rows if row.table.roles["account"] is not None and not row.cell("account")]
    if len({row.account for row in rows}) > 1 and all(row.asset_type == AssetType.CASH for row in blank):
        for row in [row for row in blank if row.account == account][:1]:
            text = f"{row.asset.label} names no account, and is read as that of {account}, above it"
            row.warn(f"{text}; --cash settles it")


def _own_cash(
    rows: list[PositionRow], account: str, stated: list[Balance], context: ReadContext
) -> list[Balance]:
    """The cash balances of the chosen account. A balance that may be another account's is not counted, and
    gets a warning if the chosen account has none.
    """
    balances = best_balances(stated)
    if not balances or _is_the_only_account(rows, balances):
        return balances
    own = best_balances([each for each in stated if account and each.account == account])
    if not own and (doubtful := next((each for each in balances if each.amount), None)):
        text = f"{doubtful.label} is not counted, since it may be another account's; --cash gives it"
        context.warn(doubtful.line, text)
    return own


def _is_the_only_account(rows: list[PositionRow], balances: list[Balance]) -> bool:
    """Whether a file's positions and its cash balances can all belong to one account, even if they name it
    differently.
    """
    if len({row.account for row in rows}) > 1 or len({each.account for each in balances}) > 1:
        return False
    if not rows or rows[0].account == balances[0].account:
        return True
    row, balance = rows[0], balances[0]
    is_title = not (_has_account_column(row.table) and _has_account_column(balance.table))
    held, cash = (AccountName.of(each.account, is_title=is_title) for each in (row, balance))
    are_accounts = _is_an_account(held, row.table) and _is_an_account(cash, balance.table)
    # `Roth IRA` and `12345` may be one account, but two numbers or two names are two accounts.
    return not (are_accounts and ((held.number and cash.number) or (held.words and cash.words)))


def _is_an_account(name: AccountName, table: Table) -> bool:
    """Whether a name surely is an account's, and not a table's title such as `March 2024`."""
    return _has_account_column(table) or name.has_account_type or name.is_masked or name.has_whole_number


def _pooled(
    rows: list[PositionRow], accounts: list[str], stated: list[Balance], context: ReadContext
) -> list[Balance]:
    """The cash balances of all accounts, for `--account all`, with a warning that names the accounts."""
    balances, by_account = best_balances(stated), defaultdict[str, list[Balance]](list)
    with_cash = dict.fromkeys(each.account for each in balances)
    if len(accounts) < 2 and (not balances or _is_the_only_account(rows, balances)):
        return balances
    # Accounts may label their cash differently, so pick the balance separately for each. But if no balance
    # names an account, the balances are taken to cover all accounts.
    if not with_cash.keys().isdisjoint(filter(None, accounts)):
        for each in stated:
            by_account[each.account].append(each)
        for account in (each for each in accounts if each and each not in with_cash):
            balances += best_balances(by_account[account])
    names = list(dict.fromkeys([*accounts, *filter(None, with_cash)]))
    log.warning(
        "%s: the accounts %s are pooled, so one's cash and sales may pay for another's buys, "
        "and no order names its account; --account NAME takes just one.",
        context.path,
        _listed(names),
    )
    return balances


def _chosen(rows: list[PositionRow], accounts: list[str], stated: list[Balance], context: ReadContext) -> str:
    """The account that `--account` names. An exact match of the name is preferred, then a match of a whole
    word, then of a part of a word.
    """
    wanted = (context.options.account or "").lower()
    if len(accounts) < 2 and not wanted:
        return "".join(accounts)
    if not any(accounts):
        raise InputError(f"{context.path} names no accounts, so --account cannot choose one")
    listed = f"the accounts are {_listed(accounts, _MOST_TO_CHOOSE_FROM)}"
    matches = [name for name in accounts if wanted == name.lower()]
    for each in (each for each in stated if wanted and not matches and each.account.lower() == wanted):
        raise InputError(
            f"{context.path} has cash but no positions in {each.account!r}; with positions, {listed}"
        )
    matches = (
        matches
        or [name for name in accounts if wanted == name.lower().partition(":")[2].strip()]
        or [name for name in accounts if wanted in name.lower().split()]
        or [name for name in accounts if wanted in name.lower()]
    )
    if not wanted or len(matches) != 1:
        last = next(row for row in rows if row.account == accounts[-1])
        raise last.error(f"{listed}; choose one with --account, or give --account all")
    return matches[0]


def _listed(names: list[str], most: int = _MOST_NAMED) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more
