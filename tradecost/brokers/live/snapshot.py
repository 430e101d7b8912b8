"""Reading the account and the market for one plan, and finding which symbols must not be traded."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from tradecost.accounting import exact_shares
from tradecost.brokers.live import sleeves
from tradecost.brokers.live.account import Funds, PaperAccount, paper_command
from tradecost.brokers.live.orders.expected_balances import CASH_TOLERANCE
from tradecost.brokers.live.orders.limit_orders import LIMIT_OFFSET
from tradecost.brokers.live.records import OrderOutcome, PaperOrder
from tradecost.brokers.live.reference_data import ReferenceData
from tradecost.brokers.live.sleeves import Owner, Owners
from tradecost.brokers.live.venue import MAX_PRICE_AGE, LatestPrice, Position, VenueRules, shares_of

TRIES_A_SESSION = 3
"""After this many failed orders in one symbol, the symbol is frozen until the next trading session."""
_MAX_PRICE_AGE_WHILE_CLOSED = timedelta(days=7)
"""While the market is closed only a dry run makes a plan, and the last session's prices will do for that."""


@dataclass(frozen=True, kw_only=True)
class AccountSnapshot:
    """The account and the prices at one moment, so that the strategy and the sizer see the same figures.

    `account_cash` and `account_shares` are the whole account's. Symbols are in the venue's spelling.
    """

    date: date
    now: datetime
    reference: ReferenceData
    account_cash: float
    account_shares: Mapping[str, float]
    cash: float
    """The cash that the running configuration may spend."""
    on_order: Mapping[str, float]
    """The configuration's cash that is held back, by symbol, for earlier buys that may still fill."""
    shares: Mapping[str, float]
    """The configuration's holdings, and any other positions that `sell_others` tells it to sell."""
    prices: Mapping[str, float]
    """The prices that are recent enough to base an order on."""
    marks: Mapping[str, float]
    """The prices at which holdings are valued. That of a frozen holding may be old, so no order uses it."""
    frozen: Mapping[str, str]
    """The symbols that must not be traded, each with the reason."""
    notices: list[str]


def read_snapshot(
    account: PaperAccount, reference: ReferenceData, failed: Collection[PaperOrder]
) -> AccountSnapshot:
    """Read the account, reconcile it with the journal, and store a statement of its positions.

    Args:
        failed: The orders that have failed earlier in this run. Their symbols are usually frozen.

    Raises:
        BrokerError: The account cannot trade at all.
    """
    funds = account.funds()
    positions, clock = account.venue.positions(), account.venue.clock()
    fresh_after = clock.now - (MAX_PRICE_AGE if clock.is_open else _MAX_PRICE_AGE_WHILE_CLOSED)
    tradable = {symbol for symbol, asset in reference.assets.items() if asset.tradable}
    latest = account.venue.latest_prices(tradable, clock.now)
    prices = {s: each.price for s, each in latest.items() if s in tradable and each.time >= fresh_after}

    owners, discrepancies = sleeves.reconcile(account, positions, clock.now)
    account_shares = shares_of(positions)
    splits = sleeves.suspected_splits(account, owners.own, account_shares, prices, clock.now.date())
    discrepancies, free = splits | discrepancies, owners.unclaimed(account_shares)
    shares = owners.shares(account_shares) | {s: free[s] for s in reference.others_to_sell if s in free}
    for symbol, vanished in sleeves.suspected_renames(account, owners, account_shares, prices).items():
        shares[symbol], discrepancies[symbol] = vanished
    symbols = {*owners.own.configuration.symbols, *shares}
    today = account.journal.orders_in(clock.session)
    cash, on_order = _hold_back(_own_cash(account, owners, funds, positions, shares, clock.session), today)
    other_sleeves = [] if owners.own.has_sleeve else owners.sleeves
    frozen = (
        {s: f"{s} has an open order that is not ours; cancel it or let it fill" for s in funds.busy}
        | _frozen_by_failures(today, failed, latest, reference.rules)
        | {s: _why_unpriced(s, reference, latest, owners.own) for s in symbols - prices.keys()}
        | {s: why for s, why in reference.gaps.items() if s in prices}
        | {s: f"{s} belongs to the sleeve {sleeve.name}" for sleeve in other_sleeves for s in sleeve.symbols}
        | {symbol: discrepancy.why for symbol, discrepancy in discrepancies.items()}
    )
    marks = sleeves.last_known_prices(account, {*shares, *on_order} - prices.keys(), positions, latest)
    marks |= prices | {symbol: each.price for symbol, each in discrepancies.items() if each.price > 0}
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
        frozen={symbol: frozen[symbol] for symbol in sorted({*symbols, *on_order} & frozen.keys())},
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
    """The cash that the running configuration may spend.

    It excludes cash that open orders from outside the run may spend, and the proceeds of other owners' short
    sales. A buy whose outcome is unknown is not deducted here if this configuration or one with its own
    capital placed it, because it is held back later from that owner's cash alone.
    """
    held, own = shares_of(positions), {} if owners.own.has_sleeve else shares
    foreign = {symbol: owners.unallocated(symbol, held) - own.get(symbol, 0) for symbol in held}
    owed = sum(min(foreign[s], 0.0) * positions[s].price for s in held if held[s] < 0)
    payers = {owner.name for owner in (owners.own, *owners.sleeves)}
    paid_for = {o.client_id for name in payers for o in account.journal.orders_in(session, name) if o.at_risk}
    reserved = sum(claim for client_id, claim in funds.claims.items() if client_id not in paid_for)
    return owners.cash(funds.cash - reserved + owed)


def _hold_back(cash: float, orders: Collection[PaperOrder]) -> tuple[float, dict[str, float]]:
    """Split `cash` into what is free, and what is held back by symbol for buys that may still fill."""
    on_order: dict[str, float] = {}
    for order in orders:
        if (part := min(order.at_risk, cash)) > 0:
            on_order[order.symbol] = on_order.get(order.symbol, 0.0) + part
            cash -= part
    return cash, on_order


def _frozen_by_failures(
    today: Collection[PaperOrder],
    in_this_run: Collection[PaperOrder],
    latest: Mapping[str, LatestPrice],
    rules: VenueRules,
) -> dict[str, str]:
    """The symbols to stop trading because their orders failed, each with the reason.

    A cancelled buy may be tried again if the price has risen, so that its new limit price would be higher.
    """

    def may_raise_limit(order: PaperOrder) -> bool:
        price = latest.get(order.symbol)
        limit = order.limit_price
        is_low = price and limit and limit < rules.limit_price(price.offer, LIMIT_OFFSET)
        return bool(is_low) and order.outcome == OrderOutcome.CANCELLED

    final = [order for order in in_this_run if not may_raise_limit(order)]
    frozen = {order.symbol: f"an order for {order.symbol} failed ({order.status})" for order in final}
    tries = Counter(order.symbol for order in today if order.has_failed)
    for order in today:
        if order.is_in_doubt:
            frozen[order.symbol] = f"an order for {order.symbol} is {order.status}"
        elif order.has_failed and tries[order.symbol] >= TRIES_A_SESSION:
            count = f"{tries[order.symbol]} orders for {order.symbol}"
            frozen[order.symbol] = f"{count} have failed today ({order.status})"
    return frozen


def _why_unpriced(
    symbol: str, reference: ReferenceData, latest: Mapping[str, LatestPrice], own: Owner
) -> str:
    remedy = "if that stays so, take it out of the symbols"
    if symbol not in own.configuration.symbols:
        remedy = f"{paper_command(f'accept {symbol}', own.name)} writes it off"
    if symbol not in reference.assets:
        return f"{reference.venue_name} does not know the symbol {symbol}; {remedy}"
    if not reference.assets[symbol].tradable:
        return f"{symbol} is not tradable at {reference.venue_name}; {remedy}"
    if symbol not in latest:
        return f"{symbol} has no price at {reference.venue_name}"
    return f"the price of {symbol} is stale: it is from {latest[symbol].time:%Y-%m-%d %H:%M %Z}"


def _cash_notices(owners: Owners, cash: float) -> list[str]:
    if not owners.own.has_sleeve or (lacking := -owners.unallocated_cash(cash)) <= CASH_TOLERANCE:
        return []
    remedy = f"{paper_command('accept', owners.own.name)} takes that off this one"
    return [f"The account has {lacking:,.2f} less cash than its sleeves; {remedy}."]


def _leftover_notices(
    account: PaperAccount, own: Owner, free: Mapping[str, float], shares: Mapping[str, float]
) -> list[str]:
    """Messages about shares that stay unsold although the user has removed their symbol.

    They are not sold because the journal does not show that this configuration bought them.
    """
    before = () if own.has_sleeve else account.journal.accepted_symbols() or ()
    dropped = sorted(s for s in before if s in free and s not in own.configuration.symbols)
    return [
        f"{symbol} has left the symbols, but {exact_shares(left):f} shares stay, "
        f"since {own.name} is not known to have bought them. "
        f"After {paper_command(f'accept {symbol}', own.name)}, the next run sells them."
        for symbol in dropped
        if (left := round(free[symbol] - shares.get(symbol, 0.0), 9))
    ]
