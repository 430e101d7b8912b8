"""The account and the market as one plan finds them."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from tradecost.accounting import exact_shares
from tradecost.brokers.live.account import Funds, PaperAccount
from tradecost.brokers.live.orders.expected_balances import CASH_TOLERANCE
from tradecost.brokers.live.orders.limit_orders import ROOM
from tradecost.brokers.live.records import PaperOrder
from tradecost.brokers.live.reference_data import ReferenceData
from tradecost.brokers.live.sleeves.corporate_actions import apply_actions, disagreements
from tradecost.brokers.live.sleeves.ownership import Owner, Owners, trim_books
from tradecost.brokers.live.sleeves.registration import command
from tradecost.brokers.live.sleeves.unreported_actions import replaced_holdings, unchecked_jumps
from tradecost.brokers.live.venue import (
    MAX_PRICE_AGE,
    LatestPrice,
    Position,
    VenueRules,
    shares_of,
)

TRIES_A_SESSION = 3
"""After so many orders for a symbol have failed, it waits for the next session."""


@dataclass(frozen=True, kw_only=True)
class AccountSnapshot:
    """Read at once, so that the strategy and the sizer see one account. Symbols are in Alpaca's spelling."""

    date: date
    now: datetime
    reference: ReferenceData
    account_cash: float
    account_shares: Mapping[str, float]
    cash: float
    """What the name may spend."""
    on_order: Mapping[str, float]
    """The name's other cash, which its buys that are in doubt may still spend, by symbol."""
    shares: Mapping[str, float]
    """What the name holds, or is to sell for the account's owner."""
    prices: Mapping[str, float]
    """The fresh ones."""
    marks: Mapping[str, float]
    """What a share counts for. That of a frozen holding may be old, so no order rests on these."""
    frozen: Mapping[str, str]
    """Why each of these cannot be traded."""
    notices: list[str]


def read_snapshot(
    account: PaperAccount, reference: ReferenceData, failed: Collection[PaperOrder]
) -> AccountSnapshot:
    """`failed` are the orders of this run that ended short. Refuses if the account cannot trade at all."""
    funds = account.funds()
    positions, clock = account.venue.positions(), account.venue.clock()
    # A closed market only gets a dry run, for which the last prices will do.
    fresh_after = clock.now - (MAX_PRICE_AGE if clock.is_open else timedelta(days=7))
    tradable = {symbol for symbol, asset in reference.assets.items() if asset.tradable}
    ticks = account.venue.latest_prices(tradable, clock.now)
    prices = {s: tick.price for s, tick in ticks.items() if s in tradable and tick.time >= fresh_after}

    discrepancies = apply_actions(account, positions, clock.now)
    owners = trim_books(account, account_shares := shares_of(positions), clock.now)
    discrepancies = disagreements(account, owners, positions) | discrepancies
    discrepancies = (
        unchecked_jumps(account, owners.own, account_shares, prices, clock.now.date()) | discrepancies
    )
    free = owners.unclaimed(account_shares)
    shares = owners.shares(account_shares) | {s: free[s] for s in reference.others_to_sell if s in free}
    for symbol, (held, discrepancy) in replaced_holdings(account, owners, account_shares, prices).items():
        shares[symbol], discrepancies[symbol] = held, discrepancy
    symbols = {*owners.own.configuration.symbols, *shares}
    today = account.journal.orders_in(clock.session)
    cash, on_order = _hold_back(_own_cash(account, owners, funds, positions, shares, clock.session), today)
    frozen = (
        {s: f"{s} has an open order that is not ours; cancel it or let it fill" for s in funds.busy}
        | _failures(today, failed, ticks, reference.rules)
        | {s: _unpriced(s, reference, ticks, owners) for s in symbols - prices.keys()}
        | {s: why for s, why in reference.gaps.items() if s in prices}
        | _in_other_sleeves(owners)
        | {symbol: discrepancy.why for symbol, discrepancy in discrepancies.items()}
    )
    marks = _last_known(account, {*shares, *on_order} - prices.keys(), positions, ticks)
    marks |= prices | {
        symbol: discrepancy.price for symbol, discrepancy in discrepancies.items() if discrepancy.price > 0
    }
    with account.books.transaction():
        account.books.add_statement(clock.now, positions, prices, funds.cash)
    return AccountSnapshot(
        date=clock.session,
        now=clock.now,
        reference=reference,
        account_cash=funds.cash,
        account_shares=account_shares,
        cash=cash,
        on_order=on_order,
        shares=shares,
        prices=prices,
        marks=marks,
        frozen={symbol: frozen[symbol] for symbol in sorted(symbols & frozen.keys())},
        notices=_cash_notices(owners, funds.cash) + _leftover_notices(account, owners.own, free, shares),
    )


def _own_cash(
    account: PaperAccount,
    owners: Owners,
    funds: Funds,
    positions: Mapping[str, Position],
    shares: Mapping[str, float],
    session: date,
) -> float:
    # The proceeds of someone else's short sale are not ours to invest.
    held = shares_of(positions)
    strangers = {
        s: owners.loose(s, held) - (0.0 if owners.own.has_sleeve else shares.get(s, 0)) for s in held
    }
    owed = sum(min(strangers[s], 0.0) * positions[s].price for s in held if held[s] < 0)
    # A buy that this name or a sleeve gave up on is paid from its owner's cash, and from nobody else's.
    payers = {owner.name for owner in (owners.own, *owners.sleeves)}
    paid_for = {o.client_id for name in payers for o in account.journal.orders_in(session, name) if o.at_risk}
    reserved = sum(claim for client_id, claim in funds.claims.items() if client_id not in paid_for)
    return owners.cash(funds.cash - reserved + owed)


def _hold_back(cash: float, orders: Collection[PaperOrder]) -> tuple[float, dict[str, float]]:
    """The cash that is left once the buys in doubt have theirs, and what each symbol has of it."""
    on_order: dict[str, float] = {}
    for order in orders:
        if (part := min(order.at_risk, cash)) > 0:
            on_order[order.symbol] = on_order.get(order.symbol, 0.0) + part
            cash -= part
    return cash, on_order


def _failures(
    today: Collection[PaperOrder],
    in_this_run: Collection[PaperOrder],
    ticks: Mapping[str, LatestPrice],
    rules: VenueRules,
) -> dict[str, str]:
    def may_bid_more(order: PaperOrder) -> bool:
        tick = ticks.get(order.symbol)
        is_low = tick and order.limit_price and order.limit_price < rules.limit_price(tick.offer, ROOM)
        return bool(is_low) and order.status == "canceled"

    frozen = {
        o.symbol: f"an order for {o.symbol} failed ({o.status})" for o in in_this_run if not may_bid_more(o)
    }
    tries = Counter(order.symbol for order in today if order.has_failed)
    for order in today:
        if order.is_in_doubt:
            frozen[order.symbol] = f"an order for {order.symbol} is {order.status}"
        elif order.has_failed and tries[order.symbol] >= TRIES_A_SESSION:
            count = f"{tries[order.symbol]} orders for {order.symbol}"
            frozen[order.symbol] = f"{count} have failed today ({order.status})"
    return frozen


def _unpriced(symbol: str, reference: ReferenceData, ticks: Mapping[str, LatestPrice], owners: Owners) -> str:
    remedy = (
        "if that stays so, take it out of the symbols"
        if symbol in owners.own.configuration.symbols
        else f"{command(f'accept {symbol}', owners.own.name)} writes it off"
    )
    if symbol not in reference.assets:
        return f"{reference.venue_name} does not know the symbol {symbol}; {remedy}"
    if not reference.assets[symbol].tradable:
        return f"{symbol} is not tradable at {reference.venue_name}; {remedy}"
    if symbol not in ticks:
        return f"{symbol} has no price at {reference.venue_name}"
    return f"the price of {symbol} is stale: it is from {ticks[symbol].time:%Y-%m-%d %H:%M %Z}"


def _in_other_sleeves(owners: Owners) -> dict[str, str]:
    sleeves = [] if owners.own.has_sleeve else owners.sleeves
    return {s: f"{s} belongs to the sleeve {sleeve.name}" for sleeve in sleeves for s in sleeve.symbols}


def _last_known(
    account: PaperAccount,
    unpriced: Collection[str],
    positions: Mapping[str, Position],
    ticks: Mapping[str, LatestPrice],
) -> dict[str, float]:
    """A position's own price has no time, so it values a holding but never trades it."""
    if not unpriced:
        return {}
    sources = (
        {symbol: seen.prices[symbol] for symbol in unpriced if (seen := account.books.last_priced(symbol))},
        {symbol: tick.price for symbol, tick in ticks.items()},
        {symbol: held.price for symbol, held in positions.items()},
    )
    return {symbol: price for source in sources for symbol, price in source.items() if price > 0}


def _cash_notices(owners: Owners, cash: float) -> list[str]:
    if not owners.own.has_sleeve or (lacking := -owners.loose_cash(cash)) <= CASH_TOLERANCE:
        return []
    remedy = f"{command('accept', owners.own.name)} takes that off this one"
    return [f"The account has {lacking:,.2f} less cash than its sleeves; {remedy}."]


def _leftover_notices(
    account: PaperAccount, own: Owner, free: Mapping[str, float], shares: Mapping[str, float]
) -> list[str]:
    """Shares that counted as the name's until their symbol was dropped, and now belong to nobody."""
    before = () if own.has_sleeve else account.journal.accepted_symbols() or ()
    dropped = sorted(
        symbol for symbol in before if symbol in free and symbol not in own.configuration.symbols
    )
    return [
        f"{symbol} has left the symbols, but {exact_shares(left):f} shares stay, "
        f"since {own.name} is not known to have bought them. "
        f"After {command(f'accept {symbol}', own.name)}, the next run sells them."
        for symbol in dropped
        if (left := round(free[symbol] - shares.get(symbol, 0.0), 9))
    ]
