"""Signs of a corporate action that Alpaca has not listed, because its list is late or has failed."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date, timedelta

from tradecost.brokers.live.account import PaperAccount
from tradecost.brokers.live.journal import AccountStatement
from tradecost.brokers.live.records import SHARE_DUST
from tradecost.brokers.live.sleeves.corporate_actions import Discrepancy
from tradecost.brokers.live.sleeves.ownership import Owner, Owners

# While Alpaca lists no actions, a move by this factor may be a split.
_SPLIT_SIZED = 1.3


def unchecked_jumps(
    account: PaperAccount, own: Owner, shares: Mapping[str, float], prices: Mapping[str, float], today: date
) -> dict[str, Discrepancy]:
    """The holdings whose price has jumped since the last list. None counts for less than it did then."""
    checked = own.configuration.checked
    if checked == today or not (
        seen := account.books.last_statement(checked + timedelta(days=1) if checked else today)
    ):
        return {}
    expected, discrepancies = _after_our_fills(account, seen), {}
    for symbol in shares.keys() & prices.keys() & {s for s, price in seen.prices.items() if price}:
        move = prices[symbol] / seen.prices[symbol]
        if not 1 / _SPLIT_SIZED < move < _SPLIT_SIZED:
            # If Alpaca has applied the split, the old value is spread over more shares.
            old = seen.prices[symbol] * min(1.0, expected[symbol] / (shares[symbol] or 1.0))
            why = f"{symbol} has moved {move - 1:+.0%}, and {account.venue.name} does not say whether it has split"
            discrepancies[symbol] = Discrepancy(why, max(prices[symbol], old))
    return discrepancies


def replaced_holdings(
    account: PaperAccount, owners: Owners, shares: Mapping[str, float], priced: Collection[str]
) -> dict[str, tuple[float, Discrepancy]]:
    """The holdings that went when a position that nobody bought came, each with the shares that it had.

    They keep their old value, or the rest would look too large and be sold. A sleeve's book does that itself.
    """
    strangers = set(shares).difference(*(owner.symbols for owner in owners.all))
    if owners.own.has_sleeve or not strangers:
        return {}
    found, actions = {}, [action for action, _ in account.books.actions(owners.own.name)]
    for symbol in set(owners.own.configuration.symbols).difference(shares, priced):
        seen = account.books.last_priced(symbol)
        if not seen or any(each.symbol == symbol and each.day >= seen.time.date() for each in actions):
            continue
        expected = _after_our_fills(account, seen)
        held, unbought = expected[symbol], strangers - expected.keys()
        if abs(held) <= SHARE_DUST or not unbought:
            continue
        if heirs := sorted(unbought - {order.symbol for order in account.fills_of_others(seen.time)}):
            why = (
                f"{symbol} has left the account and {heirs[0]} has come, but {account.venue.name} lists no rename; "
                f"if that stays so, put {heirs[0]} in its place among the symbols"
            )
            found[symbol] = held, Discrepancy(why, seen.prices[symbol])
    return found


def _after_our_fills(account: PaperAccount, seen: AccountStatement) -> dict[str, float]:
    shares = defaultdict(float, seen.shares)
    for _, symbol, filled in account.books.fills_after(seen):
        shares[symbol] += filled
    return shares
