"""One paper account, as every step of a run reaches it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple

from tradecost.brokers.live.journal import Books, Journal, Pauses, journal_path, open_database
from tradecost.brokers.live.venue import (
    Connection,
    OrderFilter,
    OrderReport,
    Timer,
    Venue,
    open_venue,
)
from tradecost.errors import BrokerError

_LAG = timedelta(seconds=15)
"""How long positions and cash may trail a fill."""


class Funds(NamedTuple):
    cash: float
    claims: Mapping[str, float]
    """What each of others' open buys may spend of it, by client id. One that we gave up on counts too."""
    busy: frozenset[str]
    """The symbols in which others have open orders."""

    @property
    def reserved(self) -> float:
        return sum(self.claims.values())


@dataclass(frozen=True)
class PaperAccount:
    """One account: Alpaca's two APIs, and our journal of it."""

    venue: Venue
    journal: Journal
    books: Books
    pauses: Pauses
    timer: Timer
    _waited_for: set[str] = field(default_factory=set)

    @property
    def trading(self) -> Venue:  # OLD NAME
        return self.venue

    @property
    def names(self) -> Books:  # OLD NAME
        return self.books

    def wait_until(self, ready: Callable[[], bool], seconds: float) -> bool:
        """Poll, ever less often, and say whether `ready` came true in time."""
        deadline, pause = self.timer.monotonic() + seconds, 0.1
        while not ready():
            if self.timer.monotonic() >= deadline:
                return False
            self.timer.sleep(pause)
            pause = min(2 * pause, 2.0)
        return True

    def funds(self) -> Funds:
        """Refuses if we cannot trade."""
        # Orders come first: one that fills in between is then counted twice, and never missed.
        orders = self.others_orders("open")
        now = self.venue.clock().now
        self.let_fills_show(self.others_orders("closed", now - _LAG), now)
        summary = self.venue.account()
        if summary.block:
            raise BrokerError(f"the account is blocked from trading ({summary.block})")
        unpriced = {order.symbol for order in orders if order.reserved is None and order.is_stock}
        ticks = self.venue.latest_prices(unpriced, now) if unpriced else {}
        claims = {}
        for order in orders:
            if order.reserved is None and order.symbol not in ticks:
                raise BrokerError(f"an open order for {order.symbol} that is not ours may spend the cash")
            claim = order.left * ticks[order.symbol].price if order.reserved is None else order.reserved
            claims[order.client_id or order.id] = claim
        return Funds(summary.cash, claims, frozenset(order.symbol for order in orders))

    def others_orders(self, which: OrderFilter, since: datetime | None = None) -> list[OrderReport]:
        is_ours = partial(self.journal.is_following, while_open=which == "open")
        return [order for order in self.venue.orders(which, since) if not is_ours(order.client_id)]

    def fills_of_others(self, since: datetime) -> list[OrderReport]:
        orders = self.others_orders("all", since)
        return [order for order in orders if order.filled and (order.filled_at or since) >= since]

    def let_fills_show(self, orders: Iterable[OrderReport], now: datetime) -> None:
        """Positions and cash can trail a trade by seconds."""
        fills = {order.id: order.filled_at for order in orders}
        recent = [at for key, at in fills.items() if at and at > now - _LAG and key not in self._waited_for]
        self._waited_for.update(fills)
        if recent:
            self.timer.sleep(min(max(recent) + _LAG - now, _LAG).total_seconds())


@contextmanager
def open_account(
    connection: Connection, state: Path, name: str | None = None, *, writing: bool
) -> Iterator[PaperAccount]:
    """Without a `name`, the journal is that of the name that ran last."""
    with open_venue(connection) as venue:
        path = journal_path(state, venue.account().id)
        with open_database(path, writing=writing) as database:
            books = Books(database)
            journal = Journal(database, name or next(reversed(books.configurations()), ""))
            yield PaperAccount(venue, journal, books, Pauses(path), connection.timer)
