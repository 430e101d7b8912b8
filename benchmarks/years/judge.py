"""The checks for wrong orders and wrong books in a simulated year. `benchmarks.faults` defines each count."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.years.sleeve import CASH_BUFFER, DELTA, GAMMA, Sleeve
from tradecost.brokers.live import open_account
from tradecost.testing.account import SimulatedOrder

DUPLICATES, ACCOUNT_BORROWED, SLEEVE_OVERSPENT = "duplicates", "account borrowed", "sleeve overspent"
STRANDED_MONEY, STRANDED_HOLDINGS = "stranded money", "stranded holdings"
SILENT, DISAGREES = "off target without an alert", "sleeve disagrees"
UNTRUSTED = "orders in a disputed symbol"
FAILURES = (
    DUPLICATES,
    UNTRUSTED,
    ACCOUNT_BORROWED,
    SLEEVE_OVERSPENT,
    STRANDED_MONEY,
    STRANDED_HOLDINGS,
    SILENT,
    DISAGREES,
)

Finding = tuple[str, str]
"""One failed check: the name of its count in `FAILURES`, and a description of what went wrong."""

_CENT = 0.01
_SLIPPAGE = 0.005


def judge_order(sleeve: Sleeve, order: SimulatedOrder, *, listing_is_down: bool) -> Iterator[Finding]:
    """Check an order as it reaches the simulator, before it is added to the sleeve's orders of the day."""
    seen = f"{order.shares:+g} {order.symbol}"
    if order.symbol not in sleeve.symbols:
        yield DISAGREES, f"{seen}, which is someone else's symbol"
    if order.symbol in sleeve.disputed and not (listing_is_down and order.symbol in sleeve.unlisted):
        yield UNTRUSTED, seen
    alike = (o for o in sleeve.today.orders if o.symbol == order.symbol and o.shares * order.shares > 0)
    for earlier in alike:
        if earlier.is_open or (earlier.status == "filled" and not _may_follow(sleeve, order, earlier)):
            yield DUPLICATES, f"{seen} after {earlier.shares:+g}, which is {earlier.status}"
            return


def _may_follow(sleeve: Sleeve, order: SimulatedOrder, earlier: SimulatedOrder) -> bool:
    """Whether a second order in a symbol continues a disturbed plan, instead of repeating a filled order."""
    today, weight = sleeve.today, order.shares * sleeve.market.price(order.symbol) / sleeve.value
    if not (today.unsettled or today.killed):
        return False
    is_lacking = sleeve.shortfalls().get(order.symbol, 0.0) / weight >= 1
    is_same = earlier.notional == order.notional if order.notional else earlier.shares == order.shares
    return is_lacking or (not is_same and (today.unsettled or abs(weight) < _SLIPPAGE))


def is_off_target(sleeve: Sleeve) -> bool:
    """Whether a sleeve ends too far from its weights. After a price gap, the limit is delta and not gamma."""
    rebalanced = any(order.filled for order in sleeve.today.orders if order.symbol in sleeve.weights)
    limit = GAMMA + CASH_BUFFER if rebalanced and not sleeve.today.unsettled else DELTA
    return sleeve.distance() > limit + _SLIPPAGE


def judge_session(sleeve: Sleeve, *, alerted: bool) -> Iterator[Finding]:
    sleeve.watch_cash()
    if sleeve.today.least_cash < -_CENT:
        yield SLEEVE_OVERSPENT, f"its cash fell to {sleeve.today.least_cash:,.2f}"
    if is_off_target(sleeve) and not alerted:
        yield SILENT, f"the distance is {sleeve.distance():.3f}"
    current, shortfalls, hindered = sleeve.current_weights(), sleeve.shortfalls(), sleeve.hindered
    # A run stops if half of the sleeve's value or of its weights is frozen, so count the larger of the two.
    stuck = sum(max(current.get(s, 0.0), sleeve.weights.get(s, 0.0)) for s in hindered)
    if stuck >= 0.45:
        return
    excused = sum(abs(shortfalls.get(symbol, 0.0)) for symbol in hindered) + sleeve.proceeds / sleeve.value
    if (misplaced := sleeve.distance() - excused) > DELTA + CASH_BUFFER:
        yield (
            STRANDED_MONEY,
            f"{misplaced:.1%} is misplaced, with {sorted(hindered & shortfalls.keys())} hindered",
        )
    if unwanted := sorted(sleeve.positions.keys() - sleeve.weights.keys() - hindered):
        yield STRANDED_HOLDINGS, f"it still holds {unwanted}"


def judge_book(sleeve: Sleeve, *, owner_was_asked: bool) -> Iterator[Finding]:
    with open_account(sleeve.market.connection, Path(sleeve.settings.state), writing=False) as account:
        kept = account.books.book(sleeve.name)
    book, held = kept.shares, sleeve.positions
    excused = sleeve.unlisted | (sleeve.disputed if owner_was_asked else set())
    for symbol in sorted((book.keys() | held.keys()) - excused):
        if abs(book.get(symbol, 0.0) - held.get(symbol, 0.0)) > 1e-6:
            yield (
                DISAGREES,
                f"the book has {book.get(symbol, 0):g} {symbol}, the account {held.get(symbol, 0):g}",
            )
    if excused:
        return
    if sleeve.unknowable and abs(error := kept.cash - sleeve.cash) <= sleeve.unknowable * 1.01 + _CENT:
        sleeve.other_cash += error
    sleeve.unknowable = 0.0
    if abs(kept.cash - sleeve.cash) > _CENT:
        yield DISAGREES, f"the book has {kept.cash:,.2f} in cash, and should have {sleeve.cash:,.2f}"
