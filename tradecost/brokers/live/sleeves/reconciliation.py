"""Reconciling the journal's books with the positions at the venue, for a run, `status` and `accept` alike."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

from tradecost.accounting import exact_shares
from tradecost.brokers.live.account import PaperAccount
from tradecost.brokers.live.sleeves import corporate_actions
from tradecost.brokers.live.sleeves.corporate_actions import Discrepancy, how_to_accept
from tradecost.brokers.live.sleeves.ownership import Owners, trim_books
from tradecost.brokers.live.venue import LatestPrice, Position, shares_of


def reconcile(
    account: PaperAccount, positions: Mapping[str, Position], now: datetime
) -> tuple[Owners, dict[str, Discrepancy]]:
    """Bring the journal's record of who owns which shares up to date with the account's real positions.

    First, stored corporate actions are recorded where the positions show them. Then configurations without a
    sleeve (shares and cash of their own) lose any recorded shares that the account no longer has. Last, the
    running configuration's sleeve, if it has one, is compared with the account.

    Returns:
        The updated owners, and the unexplained differences by symbol. Such a symbol is not traded until the
        difference is resolved, for example by `paper accept`.
    """
    unapplied = corporate_actions.book_actions(account, positions, now)
    with account.books.transaction():
        owners = trim_books(account, shares_of(positions), now)
        return owners, disagreements(account, owners, positions) | unapplied


def disagreements(
    account: PaperAccount, owners: Owners, positions: Mapping[str, Position]
) -> dict[str, Discrepancy]:
    """Find the holdings of a sleeve (a separately funded portfolio) that changed without its orders.

    For a symbol that the sleeve trades but does not hold, any shares in the account are recorded as belonging
    to someone else.
    """
    own, shares, discrepancies = owners.own, shares_of(positions), {}
    if not own.has_sleeve:
        return {}
    known = {symbol: held for symbol, held in own.configuration.outside.items() if own.held(symbol)}
    own.configuration.outside = {symbol: owners.unallocated(symbol, shares) for symbol in own.symbols} | known
    account.books.save(own.configuration)
    for symbol, held in own.book.shares.items():
        if extra := owners.surplus(symbol, shares):
            booked, shown = exact_shares(held), exact_shares(held + extra)
            why = f"the sleeve has {booked:f} {symbol}, but the account shows {shown:f} for it"
            market = positions[symbol].price if symbol in positions else 0.0
            price = _likelier_price(account, symbol, market, market * (1 + extra / held))
            discrepancies[symbol] = Discrepancy(f"{why}; {how_to_accept(symbol, own.name)}", price)
    return discrepancies


def _likelier_price(account: PaperAccount, symbol: str, if_traded: float, if_split: float) -> float:
    """The price at which to value a holding whose share count has changed for an unknown reason.

    Say that 100 recorded shares have become 200, at $50. After a manual buy, each recorded share is worth
    $50, but after an unreported split it is worth $100. This returns whichever is nearer to the price when
    the holding was last ordered or adjusted, or the higher one if that price is unknown.
    """
    changed = account.books.last_change(account.journal.name, symbol)
    statement = changed and account.books.last_statement(changed.date() + timedelta(days=1))
    if not statement or min(if_traded, if_split, then := statement.prices.get(symbol, 0.0)) <= 0:
        return max(if_traded, if_split)
    return min(if_traded, if_split, key=lambda price: abs(math.log(price / then)))


def last_known_prices(
    account: PaperAccount,
    unpriced: Collection[str],
    positions: Mapping[str, Position],
    latest: Mapping[str, LatestPrice],
) -> dict[str, float]:
    """Stand-in prices for valuing the `unpriced` holdings, which lack a fresh one. No order may use them.

    The venue's valuation of the position is preferred, then the `latest` price however old it is, and then
    the last price that the journal has recorded.
    """
    if not unpriced:
        return {}
    prices = {s: each.price for source in (latest, positions) for s, each in source.items() if each.price > 0}
    for symbol in set(unpriced) - prices.keys():
        if (statement := account.books.last_statement_with(symbol)) and statement.prices[symbol] > 0:
            prices[symbol] = statement.prices[symbol]
    return prices


@dataclass(frozen=True)
class OwnHoldings:
    """The shares and cash that belong to one named configuration, as `paper status` shows them.

    A configuration that was given capital owns what the journal records for it. Any other owns whatever in
    the account does not belong to another configuration.
    """

    shares: Mapping[str, float]
    cash: float
    marks: Mapping[str, float]
    """The price at which to value each holding. A holding whose price is unknown is left out."""
    renamed: Mapping[str, str]
    """The current symbol at the venue for each of the symbols that the caller asked about."""


def read_own_holdings(account: PaperAccount, symbols: Collection[str], now: datetime) -> OwnHoldings:
    """The configuration's holdings as its next run would find them, for `paper status`.

    Reconciling writes to the journal, so open the account without `writing` to leave the file unchanged.
    """
    cash, positions = account.venue.account().cash, account.venue.positions()
    known, held = Owners.of(account).own.configuration.symbols, shares_of(positions)
    corporate_actions.fetch_actions(account, now.date())
    owners, discrepancies = reconcile(account, positions, now)
    shares = owners.shares(held) if owners.own.has_sleeve else owners.unclaimed(held, strictly=False)
    marks = last_known_prices(account, shares, positions, {})
    marks |= {symbol: each.price for symbol, each in discrepancies.items() if each.price > 0}
    renamed = corporate_actions.current_symbols(account, symbols, known, now.date())
    return OwnHoldings(shares, owners.cash(cash), marks, renamed)
