"""Entering a configuration in the journal under its name, and giving it a sleeve."""

import shlex
from collections.abc import Collection, Mapping
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from tradecost.accounting import Adjustment
from tradecost.brokers.live.account import PaperAccount
from tradecost.brokers.live.journal import ActionState, Configuration
from tradecost.brokers.live.sleeves.ownership import Owners, trimmed
from tradecost.brokers.live.venue import (
    shares_of,
)
from tradecost.core import MONEY_TOLERANCE
from tradecost.errors import InputError, log

LOOK_BACK = timedelta(days=7)
"""Alpaca may list a corporate action this late."""


class ConfigurationName(NamedTuple):
    text: str
    chosen: bool = True
    """Whether the user gave it, or it is a default."""
    file: str = ""
    """The file that a default comes from, if any."""


def command(words: str, name: str) -> str:
    """A command for a message to suggest."""
    return f"`tradecost paper {words} --name {shlex.quote(name)}`"


def register(
    account: PaperAccount,
    name: ConfigurationName,
    symbols: Collection[str],
    capital: float | None,
    now: datetime,
) -> None:
    """Store the name's symbols and capital, or refuse them and store nothing."""
    known = account.books.configurations().get(name.text)
    with account.books.transaction():
        if known is None:
            account.books.adopt(name.text, symbols)
        owners = Owners.of(account)
        if capital not in (None, owners.own.configuration.capital):
            owners = trimmed(account, shares_of(account.venue.positions()), now)
        own = owners.own.configuration
        if known is None or not is_same_configuration(known, name, symbols):
            _begin_afresh(account, owners, symbols, now, is_taken=known is not None)
        if capital is not None or owners.own.has_sleeve:
            _check_apart(owners, set(symbols) - set(own.symbols if owners.own.has_sleeve else ()))
        own.chosen, own.file, own.symbols = own.chosen or name.chosen, name.file, sorted(symbols)
        if capital is not None and capital != own.capital:
            _fund(account, owners, capital, now)
        account.books.save(own)
    if own.capital is None and (rivals := [each.name for each in owners.others if each.book.shares]):
        log.warning(
            "The name %s has holdings in this account too. Without --capital, %s plans with all the cash "
            "that is in no sleeve. %s sells those holdings.",
            *(rivals[0], own.name, command("liquidate", rivals[0])),
        )


def renames(
    account: PaperAccount, symbols: Collection[str], known: Collection[str], today: date
) -> dict[str, str]:
    """Alpaca's present symbol for each of `symbols`. `known` are those of the name's last run."""
    present = {symbol: symbol for symbol in symbols}
    for action, state in account.books.actions(account.journal.name):
        if state != ActionState.OPEN and action.successor and action.successor not in present.values():
            present = {s: action.successor if now == action.symbol else now for s, now in present.items()}
    # An old symbol that the user adds long after its rename may be another company's by now.
    recent = {
        a.successor for a, _ in account.books.actions(account.journal.name) if a.day >= today - LOOK_BACK
    }
    return {s: now if s in known or now in known or now in recent else s for s, now in present.items()}


def is_same_configuration(known: Configuration, name: ConfigurationName, symbols: Collection[str]) -> bool:
    """Two configurations can have one default name, and must not sell each other's holdings."""
    if name.chosen or not known.symbols:
        return True
    if name.file and known.file:
        return name.file == known.file or not Path(known.file).exists()
    return not set(symbols).isdisjoint(known.symbols)


def _begin_afresh(
    account: PaperAccount, owners: Owners, symbols: Collection[str], now: datetime, *, is_taken: bool
) -> None:
    """What was bought under this name, but may be another configuration's, stays in the account."""
    own = owners.own
    if own.has_sleeve:
        raise InputError(f"another configuration has a sleeve under the name {own.name}; give a --name")
    change = Adjustment(0.0, {s: -held for s, held in own.book.shares.items() if s not in symbols})
    if is_taken and change.shares:
        log.warning(
            "Another configuration ran as %s, and its holdings are left alone. Give each a --name.",
            own.name,
        )
    account.books.adjust(own.name, now, "not this configuration's", change)
    own.book.record(change)


def _check_apart(owners: Owners, symbols: set[str]) -> None:
    for other in owners.others:
        if shared := sorted(symbols & (other.symbols if other.has_sleeve else other.book.shares.keys())):
            raise InputError(
                f"the sleeve {owners.own.name} would overlap with {other.name} in {', '.join(shared)}; "
                f"a symbol can be in only one, and {command('liquidate', other.name)} frees them"
            )


def _fund(account: PaperAccount, owners: Owners, capital: float, now: datetime) -> None:
    """Move loose cash in or out. What the name bought before it had a sleeve is part of the capital."""
    own, book = owners.own.configuration, owners.own.book
    if own.capital is None:
        amount = capital - _worth(account, book.shares)
        change, spare, own.outside = amount - book.cash, 0.0, {}
        values = (run.value for run in account.journal.runs() if run.value is not None)
        # After an earlier sleeve the book has the name's own value, and its runs the whole account's.
        flow = change if account.books.flows(own.name) else capital - next(values, 0.0)
    else:
        amount = change = flow = capital - own.capital
        spare = book.cash
    funds = account.funds()
    # To the cent, since the other sleeves' books are made from rounded fill prices.
    if round(amount - (loose := owners.loose_cash(funds.cash - funds.reserved)), 2) > 0:
        raise InputError(
            f"a capital of {capital:,.2f} exceeds the cash: {own.name} needs {amount:,.2f}, "
            f"and the account has {max(loose, 0):,.2f} outside its sleeves"
        )
    if (lacking := -amount - spare) > MONEY_TOLERANCE:
        raise InputError(f"the holdings of {own.name} need a capital of at least {capital + lacking:,.2f}")
    own.capital = capital
    account.books.adjust(own.name, now, "capital", Adjustment(change), flow=flow)


def _worth(account: PaperAccount, shares: Mapping[str, float]) -> float:
    positions = account.venue.positions() if shares else {}
    return sum(held * positions[symbol].price for symbol, held in shares.items() if symbol in positions)
