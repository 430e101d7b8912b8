"""Whose shares and cash are whose, where several names share an account."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Self

from tradecost.accounting import Adjustment, Book
from tradecost.brokers.live.account import PaperAccount
from tradecost.brokers.live.journal import TRIMMED, Configuration
from tradecost.brokers.live.venue import (
    Position,
    shares_of,
)


@dataclass(frozen=True)
class Owner:
    """A sleeve has what its book says. Any other name trades the rest, and books only what it bought."""

    configuration: Configuration
    book: Book

    @property
    def name(self) -> str:
        return self.configuration.name

    @property
    def has_sleeve(self) -> bool:
        return self.configuration.capital is not None

    @property
    def symbols(self) -> set[str]:
        """Those that it trades or holds."""
        return {*self.configuration.symbols, *self.book.shares}

    def held(self, symbol: str) -> float:
        return self.book.shares.get(symbol, 0.0)


@dataclass(frozen=True)
class Owners:
    own: Owner
    others: list[Owner]

    @classmethod
    def of(cls, account: PaperAccount) -> Self:
        name = account.journal.name
        known = {name: Configuration(name=name)} | account.books.configurations()
        owners = {each: Owner(known[each], account.books.book(each)) for each in known}
        return cls(owners.pop(name), list(owners.values())[::-1])

    @property
    def all(self) -> list[Owner]:
        return [self.own, *self.others]

    @property
    def sleeves(self) -> list[Owner]:
        return [owner for owner in self.all if owner.has_sleeve]

    def loose(self, symbol: str, shares: Mapping[str, float]) -> float:
        """The account's shares that are in no sleeve."""
        return round(shares.get(symbol, 0.0) - sum(sleeve.held(symbol) for sleeve in self.sleeves), 9)

    def loose_cash(self, cash: float) -> float:
        return cash - sum(sleeve.book.cash for sleeve in self.sleeves)

    def unclaimed(self, shares: Mapping[str, float], *, strictly: bool = True) -> dict[str, float]:
        """The account's shares without those of the other names.

        If not `strictly`, one default name may trade what another bought, as after its file was renamed.
        """
        strictly |= self.own.configuration.chosen
        owners = [each for each in self.others if strictly or each.has_sleeve or each.configuration.chosen]
        left = {s: within(held - sum(each.held(s) for each in owners), held) for s, held in shares.items()}
        return {symbol: held for symbol, held in left.items() if held}

    def shares(self, shares: Mapping[str, float]) -> dict[str, float]:
        """What the name holds of the account's `shares`."""
        if self.own.has_sleeve:
            return dict(self.own.book.shares)
        free, symbols = self.unclaimed(shares, strictly=False), set(self.own.configuration.symbols)
        own = {s: held if s in symbols else within(self.own.held(s), held) for s, held in free.items()}
        return {symbol: held for symbol, held in own.items() if held}

    def cash(self, cash: float) -> float:
        """What the name has of the account's `cash`. A sleeve never has more than is really there."""
        loose, booked = self.loose_cash(cash), self.own.book.cash
        if not self.own.has_sleeve:
            return loose
        # What someone else has spent is no debt for a sleeve to sell for, unless the account is overdrawn.
        return max(booked + min(loose, 0.0), min(booked, cash, 0.0))


def within(shares: float, position: float) -> float:
    """As much of `shares` as lies between nothing and `position`."""
    return round(min(max(shares, min(position, 0.0)), max(position, 0.0)), 9)


def own_part(
    account: PaperAccount, positions: Mapping[str, Position], cash: float
) -> tuple[dict[str, float], float]:
    """The shares and cash of a sleeve, or else the account without what other names own."""
    owners, shares = Owners.of(account), shares_of(positions)
    own = owners.shares(shares) if owners.own.has_sleeve else owners.unclaimed(shares, strictly=False)
    return own, owners.cash(cash)


def trim_books(account: PaperAccount, shares: Mapping[str, float], now: datetime) -> Owners:
    """A name without a sleeve owns no more than is left of what it bought, whoever has sold the rest."""
    with account.books.transaction():
        return trimmed(account, shares, now)


def trimmed(account: PaperAccount, shares: Mapping[str, float], now: datetime) -> Owners:
    """`trim_books`, within the caller's transaction."""
    owners = Owners.of(account)
    room: dict[str, float] = {}
    for owner in (each for each in owners.all if not each.has_sleeve):
        cuts = {}
        for symbol, held in owner.book.shares.items():
            kept = within(held, room.setdefault(symbol, owners.loose(symbol, shares)))
            room[symbol] -= kept
            cuts[symbol] = kept - held
        account.books.adjust(owner.name, now, TRIMMED, change := Adjustment(0.0, cuts))
        owner.book.record(change)
    return owners
