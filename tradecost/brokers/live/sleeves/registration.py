"""Registering a configuration in the journal under its name, and funding its sleeve."""

from collections.abc import Collection
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from tradecost.brokers.live.account import PaperAccount, paper_command
from tradecost.brokers.live.journal import Configuration
from tradecost.brokers.live.sleeves.ownership import Owner, Owners, trim_books
from tradecost.brokers.live.venue import shares_of
from tradecost.core import MONEY_TOLERANCE
from tradecost.errors import InputError, log


class ConfigurationName(NamedTuple):
    """The name under which the journal keeps a configuration's runs and holdings."""

    text: str
    chosen: bool = True
    """True if the user gave the name, and False if it is a default from a file's or a strategy's name."""
    file: str = ""
    """The path of the settings or target file from which a default name was taken, if any."""


def register(
    account: PaperAccount,
    name: ConfigurationName,
    symbols: Collection[str],
    capital: float | None,
    now: datetime,
) -> None:
    """Store a configuration's symbols and capital, and pay any change of capital into or out of its sleeve.

    Raises:
        InputError: The sleeve would overlap with another configuration, or the cash does not cover the
            capital. Nothing is stored then.
    """
    known = account.books.configurations().get(name.text)
    with account.books.transaction():
        if known is None:
            account.books.adopt_unnamed_runs(name.text, symbols)
        owners = Owners.of(account)
        if capital not in (None, owners.own.configuration.capital):
            owners = trim_books(account, shares_of(account.venue.positions()), now)
        own = owners.own.configuration
        if known is None or not is_same_configuration(known, name, symbols):
            _disown_other_symbols(account, owners.own, symbols, now, is_taken=known is not None)
        if capital is not None or owners.own.has_sleeve:
            _check_no_overlap(owners, set(symbols) - set(own.symbols if owners.own.has_sleeve else ()))
        own.chosen, own.file, own.symbols = own.chosen or name.chosen, name.file, sorted(symbols)
        if capital is not None and capital != own.capital:
            _fund(account, owners, capital, now)
        account.books.save(own)
    if own.capital is None and (rivals := [each.name for each in owners.others if each.book.shares]):
        log.warning(
            "The name %s has holdings in this account too. Without --capital, %s plans with all the cash "
            "that is in no sleeve. %s sells those holdings.",
            *(rivals[0], own.name, paper_command("liquidate", rivals[0])),
        )


def is_same_configuration(known: Configuration, name: ConfigurationName, symbols: Collection[str]) -> bool:
    """Whether a run under `name` continues the `known` configuration, or merely has the same default name.

    Two different configurations with one default name must not sell each other's holdings.
    """
    if name.chosen or not known.symbols:
        return True
    if name.file and known.file:
        return name.file == known.file or not Path(known.file).exists()
    return not set(symbols).isdisjoint(known.symbols)


def _disown_other_symbols(
    account: PaperAccount, own: Owner, symbols: Collection[str], now: datetime, *, is_taken: bool
) -> None:
    """Remove from a configuration's records, without selling them, the holdings outside its symbols.

    Another configuration that ran under the same default name may have bought them.
    """
    if own.has_sleeve:
        raise InputError(f"another configuration has a sleeve under the name {own.name}; give a --name")
    change = {symbol: -held for symbol, held in own.book.shares.items() if symbol not in symbols}
    if is_taken and change:
        message = "Another configuration ran as %s, and its holdings are left alone. Give each a --name."
        log.warning(message, own.name)
    own.book.record(account.books.adjust(own.name, now, "not this configuration's", change))


def _check_no_overlap(owners: Owners, symbols: set[str]) -> None:
    for other in owners.others:
        if shared := sorted(symbols & (other.symbols if other.has_sleeve else other.book.shares.keys())):
            raise InputError(
                f"the sleeve {owners.own.name} would overlap with {other.name} in {', '.join(shared)}; "
                f"a symbol can be in only one, and {paper_command('liquidate', other.name)} frees them"
            )


def _fund(account: PaperAccount, owners: Owners, capital: float, now: datetime) -> None:
    """Move unallocated cash into or out of the sleeve, so that `capital` has been paid in altogether.

    Shares that the configuration bought before it had a sleeve count toward the capital at today's prices.
    """
    own, book = owners.own.configuration, owners.own.book
    if own.capital is None:
        positions = account.venue.positions() if book.shares else {}
        amount = capital - sum(held * positions[s].price for s, held in book.shares.items() if s in positions)
        change, spare, own.outside = amount - book.cash, 0.0, {}
        values = (run.value for run in account.journal.runs() if run.value is not None)
        # New capital is not a gain, so record it as a deposit, less what the portfolio was worth before.
        flow = change if account.books.flows(own.name) else capital - next(values, 0.0)
    else:
        amount = change = flow = capital - own.capital
        spare = book.cash
    funds = account.funds()
    # Compare only to the cent, because the other sleeves' cash is calculated from rounded fill prices.
    if round(amount - (free := owners.unallocated_cash(funds.cash - funds.reserved)), 2) > 0:
        raise InputError(
            f"a capital of {capital:,.2f} exceeds the cash: {own.name} needs {amount:,.2f}, "
            f"and the account has {max(free, 0):,.2f} outside its sleeves"
        )
    if (lacking := -amount - spare) > MONEY_TOLERANCE:
        raise InputError(f"the holdings of {own.name} need a capital of at least {capital + lacking:,.2f}")
    own.capital = capital
    account.books.adjust(own.name, now, "capital", {}, cash=change, flow=flow)
