"""An open paper account: its venue and its journal together, which every step of a run needs."""

import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple

from tradecost.brokers.live.journal import Books, Journal, Pauses, journal_path, open_database
from tradecost.brokers.live.venue import Connection, OrderFilter, OrderReport, Timer, Venue, open_venue
from tradecost.errors import BrokerError

_LAG = timedelta(seconds=15)
"""After a fill, the venue can take this long to update the account's positions and cash."""


class Funds(NamedTuple):
    """The account's cash, and the claims on it of external orders: those that the engine is not following."""

    cash: float
    claims: Mapping[str, float]
    """The cash that each open external order may still spend, by the order's client id."""
    busy: frozenset[str]
    """The symbols that have an open external order, such as one that the user placed by hand."""

    @property
    def reserved(self) -> float:
        """The cash that all the open external orders together may still spend."""
        return sum(self.claims.values())


@dataclass(frozen=True)
class PaperAccount:
    """One account at a venue, with its journal opened for the configuration called `journal.name`."""

    venue: Venue
    journal: Journal
    books: Books
    pauses: Pauses
    timer: Timer
    _waited_for: set[str] = field(default_factory=set)

    def wait_until(self, ready: Callable[[], bool], seconds: float) -> bool:
        """Poll `ready` at growing intervals, and return whether it became true within `seconds`."""
        deadline, pause = self.timer.monotonic() + seconds, 0.1
        while not ready():
            if self.timer.monotonic() >= deadline:
                return False
            self.timer.sleep(pause)
            pause = min(2 * pause, 2.0)
        return True

    def funds(self) -> Funds:
        """Read the cash and the open external orders, after waiting for recent external fills to show.

        The orders are read before the cash. A buy that fills between the two reads is then counted twice,
        which understates the cash; the other sequence would miss it, and overstate the cash.

        Raises:
            BrokerError: The account is blocked, or the cost of an open external buy cannot be estimated.
        """
        orders = self._external_orders("open")
        now = self.venue.clock().now
        self.wait_for_balances(self._external_orders("closed", now - _LAG), now)
        summary = self.venue.account()
        if summary.block:
            raise BrokerError(f"the account is blocked from trading ({summary.block}); see its settings")
        unpriced = {order.symbol for order in orders if order.reserved is None and order.is_stock}
        latest = self.venue.latest_prices(unpriced, now) if unpriced else {}
        claims = {}
        for order in orders:
            if order.reserved is None and order.symbol not in latest:
                why = f"an open order for {order.symbol} that is not ours may spend the cash"
                raise BrokerError(f"{why}; cancel it or let it fill")
            claim = order.left * latest[order.symbol].price if order.reserved is None else order.reserved
            claims[order.client_id or order.id] = claim
        return Funds(summary.cash, claims, frozenset(order.symbol for order in orders))

    def external_fills(self, since: datetime) -> list[OrderReport]:
        """The orders with fills since `since` that the journal does not account for, such as manual ones."""
        orders = self._external_orders("all", since)
        return [order for order in orders if order.filled and (order.filled_at or since) >= since]

    def wait_for_balances(self, orders: Iterable[OrderReport], now: datetime) -> None:
        """Sleep until the venue has had time to show these orders' fills in the positions and the cash."""
        fills = {order.id: order.filled_at for order in orders}
        recent = [at for key, at in fills.items() if at and at > now - _LAG and key not in self._waited_for]
        self._waited_for.update(fills)
        if recent:
            self.timer.sleep(min(max(recent) + _LAG - now, _LAG).total_seconds())

    def _external_orders(self, which: OrderFilter, since: datetime | None = None) -> list[OrderReport]:
        is_ours = partial(self.journal.is_following, while_open=which == "open")
        return [order for order in self.venue.orders(which, since) if not is_ours(order.client_id)]


@contextmanager
def open_account(
    connection: Connection, state: Path, name: str | None = None, *, writing: bool
) -> Iterator[PaperAccount]:
    """Open the venue, and the account's journal in the folder `state`.

    Args:
        name: The configuration to open the journal for. By default it is the one that ran last.
        writing: Whether to lock the account and change the journal. If not, changes go to a copy in memory.
    """
    with open_venue(connection) as venue:
        path = journal_path(state, venue.account().id)
        with open_database(path, writing=writing) as database:
            books = Books(database)
            journal = Journal(database, name or next(reversed(books.configurations()), ""))
            yield PaperAccount(venue, journal, books, Pauses(path), connection.timer)


def paper_command(words: str, name: str) -> str:
    """A `tradecost paper` command for the configuration `name`, for a message to suggest to the user."""
    return f"`tradecost paper {words} --name {shlex.quote(name)}`"
