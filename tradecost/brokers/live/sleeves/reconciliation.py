"""A name's part of the account between runs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

from tradecost.brokers.live.account import PaperAccount
from tradecost.brokers.live.sleeves.corporate_actions import apply_actions, disagreements, list_actions
from tradecost.brokers.live.sleeves.ownership import Owners, own_part, trim_books
from tradecost.brokers.live.sleeves.registration import renames
from tradecost.brokers.live.venue import (
    shares_of,
)


@dataclass(frozen=True)
class OwnHoldings:
    shares: Mapping[str, float]
    cash: float
    marks: Mapping[str, float]
    """What a share counts for, where that is known."""
    renamed: Mapping[str, str]
    """Alpaca's present symbol for each that was asked about."""


def read_own_holdings(account: PaperAccount, symbols: Collection[str], now: datetime) -> OwnHoldings:
    """As the next run would find it. This books corporate actions, so it is for an account opened to read."""
    cash, positions = account.venue.account().cash, account.venue.positions()
    known = Owners.of(account).own.configuration.symbols
    list_actions(account, now.date())
    discrepancies = apply_actions(account, positions, now)
    discrepancies = (
        disagreements(account, trim_books(account, shares_of(positions), now), positions) | discrepancies
    )
    seen = account.books.last_statement(now.date() + timedelta(days=1))
    sources = (
        seen.prices if seen else {},
        {symbol: held.price for symbol, held in positions.items()},
        {symbol: discrepancy.price for symbol, discrepancy in discrepancies.items()},
    )
    marks = {symbol: price for source in sources for symbol, price in source.items() if price > 0}
    return OwnHoldings(
        *own_part(account, positions, cash), marks, renames(account, symbols, known, now.date())
    )
