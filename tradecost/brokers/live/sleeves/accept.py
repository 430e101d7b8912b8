"""What the account's owner can tell a name to do: sell everything, or take the account as it stands."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import datetime

from tradecost.accounting import Adjustment
from tradecost.brokers.live.account import PaperAccount, open_account
from tradecost.brokers.live.journal import ACCEPTED, ActionState
from tradecost.brokers.live.orders.venue_rules import sendable
from tradecost.brokers.live.records import PaperOrder, PaperRun, RunStatus
from tradecost.brokers.live.run import Planner, RunTerms, run_once
from tradecost.brokers.live.sleeves.corporate_actions import (
    apply_actions,
    disagreements,
    list_actions,
    surplus,
)
from tradecost.brokers.live.sleeves.ownership import Owners, trim_books, within
from tradecost.brokers.live.sleeves.registration import ConfigurationName
from tradecost.brokers.live.snapshot import AccountSnapshot
from tradecost.brokers.live.venue import (
    Position,
    shares_of,
)
from tradecost.core import Costs
from tradecost.errors import BrokerError, InputError


class _Liquidator(Planner):
    completes = False

    def begin(self, account: PaperAccount, renamed: Mapping[str, str], costs: Costs) -> None:
        self._account = account

    def orders(self, session: AccountSnapshot, run: PaperRun) -> list[PaperOrder]:
        owners = Owners.of(self._account)
        free = session.shares if owners.own.has_sleeve else owners.unclaimed(session.account_shares)
        sales = {symbol: -within(held, free.get(symbol, 0.0)) for symbol, held in session.shares.items()}
        run.frozen = {symbol: why for symbol, why in session.frozen.items() if sales.get(symbol)}
        if orders := sendable({symbol: size for symbol, size in sales.items() if size}, session, ()):
            run.message = f"Selling the holdings of {run.name}."
        run.message = run.message or f"{run.name} has nothing that can be sold."
        return orders


def liquidate(terms: RunTerms, name: ConfigurationName) -> PaperRun:
    """Sell the name's holdings. A sleeve that ends empty is closed, which frees its symbols and its cash."""
    run = run_once(replace(terms, force=True), name, _Liquidator())
    if run.status in (RunStatus.TRADED, RunStatus.HELD) and not run.frozen:
        with open_account(terms.connection, terms.state, name.text, writing=True) as account:
            own = Owners.of(account).own
            with account.books.transaction():
                account.books.save(replace(own.configuration, capital=None, symbols=[], outside={}))
    return run


def accept(account: PaperAccount, symbols: Collection[str]) -> dict[str, float]:
    """End the name's disputes over `symbols`, or all of them, and return the shares that it then has.

    An undisputed symbol becomes the name's whole, or is written off if it is neither wanted nor tradable.
    """
    if account.journal.open_plans():
        raise BrokerError("a plan is unfinished, so the positions may still change; run once more first")
    account.funds()  # Waits for recent fills to show.
    now, name = account.venue.clock().now, account.journal.name
    list_actions(account, now.date())
    discrepancies = apply_actions(account, positions := account.venue.positions(), now)
    owners = trim_books(account, shares := shares_of(positions), now)
    discrepancies |= disagreements(account, owners, positions)
    chosen = sorted(symbols or discrepancies)
    with account.books.transaction():
        for action, state in account.books.actions(name):
            if state == ActionState.OPEN and not set(action.symbols).isdisjoint(chosen):
                account.books.settle(name, action, ActionState.WAIVED)
        for symbol in chosen:
            if symbol not in discrepancies:
                _take_whole(account, symbol, positions, now)
            elif owners.own.has_sleeve:
                _take_change(account, symbol, shares, now)
        owners = Owners.of(account)
        lacking = min(owners.loose_cash(account.venue.account().cash), 0.0)
        if owners.own.has_sleeve and not symbols:
            account.books.adjust(name, now, ACCEPTED, Adjustment(lacking), flow=lacking)
        outside = owners.own.configuration.outside | {s: owners.loose(s, shares) for s in chosen}
        account.books.save(replace(owners.own.configuration, outside=outside))
    held = owners.shares(shares)
    return {symbol: held.get(symbol, 0.0) for symbol in chosen}


def _take_change(account: PaperAccount, symbol: str, shares: Mapping[str, float], now: datetime) -> None:
    """Trades by hand that explain it become the sleeve's, at their prices."""
    owners, name = Owners.of(account), account.journal.name
    held, since = owners.own.held(symbol), account.books.last_change(name, symbol) or now
    there = held + owners.loose(symbol, shares)
    change = within(held + surplus(owners, symbol, shares), there) - held
    trades = [order for order in account.fills_of_others(since) if order.symbol == symbol]
    traded, paid = sum(order.filled for order in trades), sum(order.filled * order.price for order in trades)
    # Kept apart from the rest, which is undone if a corporate action turns out to explain it.
    if by_hand := within(change, traded):
        account.books.adjust(
            name, now, "traded by hand", Adjustment(-paid * by_hand / traded, {symbol: by_hand})
        )
    account.books.adjust(name, now, ACCEPTED, Adjustment(0.0, {symbol: change - by_hand}))


def _take_whole(account: PaperAccount, symbol: str, positions: Mapping[str, Position], now: datetime) -> None:
    owners = Owners.of(account)
    own, asset = owners.own, account.venue.assets([symbol]).get(symbol)
    if symbol not in positions and symbol not in own.symbols:
        raise InputError(f"the account has no position in {symbol}")
    for other in owners.others:
        if other.has_sleeve and symbol in other.symbols:
            raise InputError(f"{symbol} belongs to the sleeve {other.name}")
        account.books.adjust(
            other.name, now, f"taken by {own.name}", Adjustment(0.0, {symbol: -other.held(symbol)})
        )
    is_dead = not (asset and asset.tradable) and symbol not in own.configuration.symbols
    position = positions.get(symbol, Position(0.0, 0.0, is_stock=True))
    change = (0.0 if is_dead else position.shares) - own.held(symbol)
    flow = change * position.price if own.has_sleeve and not is_dead else 0.0
    account.books.adjust(own.name, now, ACCEPTED, Adjustment(0.0, {symbol: change}), flow=flow)
