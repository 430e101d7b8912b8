"""Dividing an account's shares and cash between the configurations that trade it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Self

from tradecost.accounting import Book
from tradecost.brokers.live.account import PaperAccount
from tradecost.brokers.live.journal import TRIMMED, Configuration
from tradecost.brokers.live.records import SHARE_DUST


@dataclass(frozen=True)
class Owner:
    """A configuration with its book.

    One with a sleeve owns exactly the shares and cash in its book. One without a sleeve trades whatever no
    sleeve owns, and its book only records which shares it bought.
    """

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
        """The symbols that the configuration trades or still holds."""
        return {*self.configuration.symbols, *self.book.shares}

    def held(self, symbol: str) -> float:
        """The shares of `symbol` in the configuration's book."""
        return self.book.shares.get(symbol, 0.0)


@dataclass(frozen=True)
class Owners:
    """An account's configurations: `own` is the one that is running, and `others` are the rest.

    In each method, the arguments `shares` and `cash` are those of the whole account at the venue.
    """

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

    def unallocated(self, symbol: str, shares: Mapping[str, float]) -> float:
        """The account's shares of `symbol` that are in no sleeve."""
        return round(shares.get(symbol, 0.0) - sum(sleeve.held(symbol) for sleeve in self.sleeves), 9)

    def unallocated_cash(self, cash: float) -> float:
        """The account's cash that is in no sleeve. It is negative if the sleeves claim more than there is."""
        return cash - sum(sleeve.book.cash for sleeve in self.sleeves)

    def surplus(self, symbol: str, shares: Mapping[str, float]) -> float:
        """The unexplained change in the account's shares of a symbol that the running configuration trades.

        If the journal records 100 shares as its own and 20 as the user's, and the account has 125, this is 5.
        """
        unallocated = self.unallocated(symbol, shares)
        extra = unallocated - self.own.configuration.outside.get(symbol, unallocated)
        return extra if abs(extra) > SHARE_DUST else 0.0

    def unclaimed(self, shares: Mapping[str, float], *, strictly: bool = True) -> dict[str, float]:
        """The account's shares by symbol, less those that the other configurations own.

        With `strictly=False`, if neither the running configuration nor another one was given a name or (for
        the other one) capital, the other one's shares are not subtracted. The two are usually one
        configuration whose settings file was renamed.
        """
        strictly |= self.own.configuration.chosen
        owners = [each for each in self.others if strictly or each.has_sleeve or each.configuration.chosen]
        left = {s: clamp(held - sum(each.held(s) for each in owners), held) for s, held in shares.items()}
        return {symbol: held for symbol, held in left.items() if held}

    def shares(self, shares: Mapping[str, float]) -> dict[str, float]:
        """The part of the account's shares that the running configuration holds."""
        if self.own.has_sleeve:
            return dict(self.own.book.shares)
        free, symbols = self.unclaimed(shares, strictly=False), set(self.own.configuration.symbols)
        own = {s: held if s in symbols else clamp(self.own.held(s), held) for s, held in free.items()}
        return {symbol: held for symbol, held in own.items() if held}

    def cash(self, cash: float) -> float:
        """The part of the account's cash that the running configuration may spend.

        If someone else has spent a sleeve's cash, the sleeve has that much less. It goes negative, and so
        sells shares to cover the loss, only as far as the account itself is overdrawn.
        """
        unallocated, booked = self.unallocated_cash(cash), self.own.book.cash
        if not self.own.has_sleeve:
            return unallocated
        return max(booked + min(unallocated, 0.0), min(booked, cash, 0.0))


def clamp(shares: float, position: float) -> float:
    """Limit `shares` to the range between 0 and `position`, which may be negative."""
    return round(min(max(shares, min(position, 0.0)), max(position, 0.0)), 9)


def trim_books(account: PaperAccount, shares: Mapping[str, float], now: datetime) -> Owners:
    """Reduce the book of each configuration without a sleeve to the shares that the account still has.

    The shares may have been sold by hand, or by another configuration. Call this within a transaction.
    """
    owners = Owners.of(account)
    room: dict[str, float] = {}
    for owner in (each for each in owners.all if not each.has_sleeve):
        cuts = {}
        for symbol, held in owner.book.shares.items():
            kept = clamp(held, room.setdefault(symbol, owners.unallocated(symbol, shares)))
            room[symbol] -= kept
            cuts[symbol] = kept - held
        owner.book.record(account.books.adjust(owner.name, now, TRIMMED, cuts))
    return owners
