"""Detecting splits and renames that the venue has not listed, because its list is late or unavailable."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date, timedelta

from tradecost.brokers.live.account import PaperAccount
from tradecost.brokers.live.journal import AccountStatement
from tradecost.brokers.live.records import SHARE_DUST
from tradecost.brokers.live.sleeves.corporate_actions import Discrepancy
from tradecost.brokers.live.sleeves.ownership import Owner, Owners

_SUSPECT_MOVE = 1.3
"""While the list of corporate actions is unavailable, a price move by this factor is a possible split."""


def suspected_splits(
    account: PaperAccount, own: Owner, shares: Mapping[str, float], prices: Mapping[str, float], today: date
) -> dict[str, Discrepancy]:
    """The holdings whose price has jumped since the venue's corporate actions were last read successfully.

    Each keeps at least the value that it had before the jump. If the venue has already applied the split,
    that value is spread over the larger number of shares.
    """
    checked = own.configuration.checked
    before = checked + timedelta(days=1) if checked else today
    if checked == today or not (statement := account.books.last_statement(before)):
        return {}
    expected, discrepancies, venue = _after_our_fills(account, statement), {}, account.venue.name
    for symbol in shares.keys() & prices.keys() & {s for s, price in statement.prices.items() if price}:
        move = prices[symbol] / statement.prices[symbol]
        if not 1 / _SUSPECT_MOVE < move < _SUSPECT_MOVE:
            old = statement.prices[symbol] * min(1.0, expected[symbol] / (shares[symbol] or 1.0))
            why = f"{symbol} has moved {move - 1:+.0%}, and {venue} does not say whether it has split"
            discrepancies[symbol] = Discrepancy(why, max(prices[symbol], old))
    return discrepancies


def suspected_renames(
    account: PaperAccount, owners: Owners, shares: Mapping[str, float], priced: Collection[str]
) -> dict[str, tuple[float, Discrepancy]]:
    """The holdings that vanished when a position that nobody bought appeared, each with its former shares.

    They keep their old value, or the other holdings would look overweight and be sold. A sleeve needs no such
    check, because its book still has the vanished shares.
    """
    unowned = set(shares).difference(*(owner.symbols for owner in owners.all))
    if owners.own.has_sleeve or not unowned:
        return {}
    found, actions = {}, [action for action, _ in account.books.actions(owners.own.name)]
    for symbol in set(owners.own.configuration.symbols).difference(shares, priced):
        statement = account.books.last_statement_with(symbol)
        if not statement or any(a.symbol == symbol and a.day >= statement.time.date() for a in actions):
            continue
        expected = _after_our_fills(account, statement)
        held, unbought = expected[symbol], unowned - expected.keys()
        if abs(held) <= SHARE_DUST or not unbought:
            continue
        if new := sorted(unbought - {order.symbol for order in account.external_fills(statement.time)}):
            why = (
                f"{symbol} has left the account and {new[0]} has come, but {account.venue.name} lists no "
                f"rename; if that stays so, put {new[0]} in its place among the symbols"
            )
            found[symbol] = held, Discrepancy(why, statement.prices[symbol])
    return found


def _after_our_fills(account: PaperAccount, statement: AccountStatement) -> dict[str, float]:
    shares = defaultdict(float, statement.shares)
    for _, symbol, filled in account.books.fills_after(statement):
        shares[symbol] += filled
    return shares
