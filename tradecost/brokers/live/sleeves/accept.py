"""`paper accept`: resolving a discrepancy by taking the venue's position as the truth."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import datetime

from tradecost.brokers.live.account import PaperAccount
from tradecost.brokers.live.journal import ACCEPTED, ActionState
from tradecost.brokers.live.sleeves.corporate_actions import fetch_actions
from tradecost.brokers.live.sleeves.ownership import Owners, clamp
from tradecost.brokers.live.sleeves.reconciliation import reconcile
from tradecost.brokers.live.venue import Position, shares_of
from tradecost.errors import BrokerError, InputError


def accept(account: PaperAccount, symbols: Collection[str]) -> dict[str, float]:
    """Bring the configuration's book into line with the account, and return its shares in those symbols.

    Without `symbols`, every discrepancy is accepted, and any cash that the account lacks is taken off the
    sleeve. A given symbol that has no discrepancy becomes the configuration's with its whole position, or is
    written off if it is neither tradable nor among the configuration's symbols.
    """
    if account.journal.open_plans():
        raise BrokerError("a plan is unfinished, so the positions may still change; run once more first")
    account.funds()  # This call waits until the positions show any recent manual trade.
    now, name = account.venue.clock().now, account.journal.name
    fetch_actions(account, now.date())
    owners, discrepancies = reconcile(account, positions := account.venue.positions(), now)
    shares, chosen = shares_of(positions), sorted(symbols or discrepancies)
    with account.books.transaction():
        for action, state in account.books.actions(name):
            if state == ActionState.OPEN and not set(action.symbols).isdisjoint(chosen):
                account.books.set_action_state(name, action, ActionState.WAIVED)
        for symbol in chosen:
            if symbol not in discrepancies:
                _take_whole_position(account, symbol, positions, now)
            elif owners.own.has_sleeve:
                _take_difference(account, symbol, shares, now)
        owners = Owners.of(account)
        lacking = min(owners.unallocated_cash(account.venue.account().cash), 0.0)
        if owners.own.has_sleeve and not symbols:
            account.books.adjust(name, now, ACCEPTED, {}, cash=lacking, flow=lacking)
        outside = owners.own.configuration.outside | {s: owners.unallocated(s, shares) for s in chosen}
        account.books.save(replace(owners.own.configuration, outside=outside))
    held = owners.shares(shares)
    return {symbol: held.get(symbol, 0.0) for symbol in chosen}


def _take_difference(account: PaperAccount, symbol: str, shares: Mapping[str, float], now: datetime) -> None:
    """Book the difference between a sleeve and the account in one symbol.

    The part that manual trades explain is booked at the prices of those trades. The rest is a separate entry
    without cash, so that it can be reversed if a corporate action later turns out to be the cause.
    """
    owners, name = Owners.of(account), account.journal.name
    held, since = owners.own.held(symbol), account.books.last_change(name, symbol) or now
    change = clamp(held + owners.surplus(symbol, shares), held + owners.unallocated(symbol, shares)) - held
    trades = [order for order in account.external_fills(since) if order.symbol == symbol]
    traded, paid = sum(order.filled for order in trades), sum(order.filled * order.price for order in trades)
    if by_hand := clamp(change, traded):
        account.books.adjust(name, now, "traded by hand", {symbol: by_hand}, cash=-paid * by_hand / traded)
    account.books.adjust(name, now, ACCEPTED, {symbol: change - by_hand})


def _take_whole_position(
    account: PaperAccount, symbol: str, positions: Mapping[str, Position], now: datetime
) -> None:
    owners = Owners.of(account)
    own, asset = owners.own, account.venue.assets([symbol]).get(symbol)
    if symbol not in positions and symbol not in own.symbols:
        raise InputError(f"the account has no position in {symbol}")
    for other in owners.others:
        if other.has_sleeve and symbol in other.symbols:
            raise InputError(f"{symbol} belongs to the sleeve {other.name}")
        account.books.adjust(other.name, now, f"taken by {own.name}", {symbol: -other.held(symbol)})
    is_written_off = not (asset and asset.tradable) and symbol not in own.configuration.symbols
    position = positions.get(symbol, Position(0.0, 0.0, is_stock=True))
    change = (0.0 if is_written_off else position.shares) - own.held(symbol)
    flow = change * position.price if own.has_sleeve and not is_written_off else 0.0
    account.books.adjust(own.name, now, ACCEPTED, {symbol: change}, flow=flow)
