"""The journal's record of ownership: the configurations, their books, corporate actions and statements."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, field
from datetime import date, datetime
from enum import IntEnum
from typing import Any

from tradecost.accounting import Adjustment, Book, Event, Fill
from tradecost.brokers.live.journal.database import Database
from tradecost.brokers.live.records import SHARE_DUST
from tradecost.brokers.live.venue import CorporateAction, Position, shares_of
from tradecost.core import FREE

ACCEPTED, TRIMMED = "accepted", "no longer in the account"
"""Labels for corrections that make the recorded shares match the account when the cause is unknown.

The user asks for the first kind with `paper accept`. A run makes the second when recorded shares are gone.
"""


class ActionState(IntEnum):
    """Whether a corporate action has been entered in a configuration's book."""

    OPEN = 0
    BOOKED = 1
    WAIVED = 2
    """The venue has not applied the corporate action, but its symbol may be traded anyway.

    If the venue applies the action later, it is recorded then.
    """


StoredAction = tuple[CorporateAction, ActionState]


@dataclass(kw_only=True)
class Configuration:
    """What the journal knows of a named configuration, as of its last run."""

    name: str
    chosen: bool = False
    """True if the user gave the name, and False if it is a default from a file's or a strategy's name."""
    file: str = ""
    """The path of the settings or target file from which a default name was taken, if any."""
    capital: float | None = None
    """The money that has been paid into the configuration's sleeve, or None if it has no sleeve."""
    symbols: list[str] = field(default_factory=list)
    outside: dict[str, float] = field(default_factory=dict)
    """The shares that others own, in each symbol of a sleeve (a separately funded portfolio)."""
    checked: date | None = None
    """The last day on which the venue's list of corporate actions was read successfully."""


@dataclass(frozen=True)
class AccountStatement:
    """The whole account's shares, prices and cash as a run found them, to compare later positions with."""

    time: datetime
    last_fill: int
    """The journal's id of the last fill before this record of the account's positions was taken."""
    shares: Mapping[str, float]
    prices: Mapping[str, float]
    cash: float | None = None


class Books:
    """Reads and writes which of the account's shares and cash belong to which named configuration.

    Callers group their writes in a `transaction`.
    """

    def __init__(self, database: Database) -> None:
        self._db = database

    def transaction(self) -> AbstractContextManager[Any]:
        """A `with` block whose writes are all stored when it ends, or none of them if it raises."""
        return self._db

    def configurations(self) -> dict[str, Configuration]:
        """The account's configurations by name, sorted so that the one that ran most recently is last."""
        query = "SELECT * FROM names ORDER BY (SELECT max(id) FROM runs WHERE runs.name = names.name)"
        return {
            row["name"]: Configuration(
                **{column: row[column] for column in ("name", "file", "capital")},
                **{column: json.loads(row[column]) for column in ("symbols", "outside")},
                chosen=bool(row["chosen"]),
                checked=row["checked"] and date.fromisoformat(row["checked"]),
            )
            for row in self._db.rows(query)
        }

    def save(self, own: Configuration) -> None:
        """Store a configuration, in place of any earlier one with the same name."""
        tables = {"symbols": json.dumps(own.symbols), "outside": json.dumps(own.outside)}
        row = asdict(own) | tables | {"checked": own.checked and str(own.checked)}
        self._db.insert("names", row, "REPLACE")

    def adopt_unnamed_runs(self, name: str, symbols: Collection[str]) -> None:
        """Assign to `name` the nameless runs from a journal of format 1 that traded any of its `symbols`."""
        for run_id, traded in self._db.rows("SELECT id, symbols FROM runs WHERE name = ''"):
            if not set(json.loads(traded)).isdisjoint(symbols):
                self._db.update("runs", "id", {"id": run_id, "name": name})

    def book(self, name: str, before: date = date.max) -> Book:
        """A configuration's book at the start of the day `before`, replayed from its events in date order.

        The events are its fills, the fees that the venue charged, and its adjustments. A corporate action is
        an adjustment by the shares and cash that it really brought. The cash is meaningful only for a sleeve.
        """
        events: list[Event] = []
        query = "SELECT session, symbol, filled, fill_price FROM named_orders WHERE name = ? AND filled"
        for session, symbol, shares, price in self._db.rows(f"{query} AND session < ?", name, str(before)):
            day = date.fromisoformat(session)
            events.append(Fill(date=day, symbol=symbol, shares=shares, price=price, fee=0.0, order=None))
        query = (
            "SELECT time, cash, shares FROM adjustments WHERE name = ? AND time < ? UNION ALL "
            "SELECT plans.session, -charged, '{}' FROM plans JOIN runs ON run = runs.id "
            "WHERE name = ? AND charged AND plans.session < ?"
        )
        for time, cash, shares in self._db.rows(query, name, str(before), name, str(before)):
            events.append(Adjustment(cash, json.loads(shares), date=datetime.fromisoformat(time).date()))
        book = Book(FREE, {})
        book.replay(events)
        book.record(Adjustment(0.0, {symbol: round(held, 9) - held for symbol, held in book.shares.items()}))
        return book

    def adjust(
        self,
        name: str,
        time: datetime,
        cause: str,
        shares: Mapping[str, float],
        cash: float = 0.0,
        flow: float = 0.0,
    ) -> Adjustment:
        """Store and return an event that adds `shares` and `cash` to a configuration's book without an order.

        `flow` is the value that the event pays in like a deposit, and so is neither a gain nor a loss.
        """
        stored = {symbol: added for symbol, added in shares.items() if abs(added) > SHARE_DUST}
        if stored or cash or flow:
            row = {"name": name, "time": time.isoformat(), "cause": cause, "flow": flow}
            self._db.insert("adjustments", row | {"cash": cash, "shares": json.dumps(stored)})
        return Adjustment(cash, shares, date=time.date())

    def adjusted_since(self, name: str, day: date) -> dict[str, float]:
        """The net shares by symbol added since `day` to make the recorded holdings match the account."""
        query = "SELECT shares FROM adjustments WHERE name = ? AND time >= ? AND cause IN (?, ?)"
        total: dict[str, float] = defaultdict(float)
        for (shares,) in self._db.rows(query, name, str(day), ACCEPTED, TRIMMED):
            for symbol, added in json.loads(shares).items():
                total[symbol] += added
        return total

    def flows(self, name: str) -> dict[datetime, float]:
        """The money that was paid into a sleeve, or out of it if negative, by the time of the payment."""
        query = "SELECT time, total(flow) FROM adjustments WHERE name = ? AND flow GROUP BY time"
        return {datetime.fromisoformat(time): amount for time, amount in self._db.rows(query, name)}

    def last_change(self, name: str, symbol: str) -> datetime | None:
        """When a configuration last ordered `symbol`, or last had its booked shares of it adjusted."""
        time = self._db.value(
            "SELECT max(time) FROM (SELECT created AS time FROM named_orders WHERE name = ? AND symbol = ? "
            "UNION SELECT time FROM adjustments WHERE name = ? AND instr(shares, ?))",
            *(name, symbol, name, json.dumps(symbol)),
        )
        return datetime.fromisoformat(time) if time else None

    def actions(self, name: str) -> list[StoredAction]:
        """The corporate actions that concern a configuration, oldest first, each with its state."""
        found = []
        for text, state in self._db.rows("SELECT terms, settled FROM actions WHERE name = ?", name):
            terms = json.loads(text)
            terms["day"] = date.fromisoformat(terms["day"])
            found.append((CorporateAction(**terms), ActionState(state)))
        return sorted(found, key=lambda pair: pair[0].day)

    def add_actions(self, name: str, actions: Iterable[CorporateAction]) -> None:
        """Store corporate actions as not yet booked. One that is already stored keeps its state."""
        for action in actions:
            row = {"name": name, "id": action.key, "terms": json.dumps(asdict(action), default=str)}
            self._db.insert("actions", row | {"settled": ActionState.OPEN}, "INSERT OR IGNORE")

    def set_action_state(self, name: str, action: CorporateAction, state: ActionState) -> None:
        query = "UPDATE actions SET settled = ? WHERE name = ? AND id = ?"
        self._db.execute(query, (state, name, action.key))

    def add_statement(
        self, time: datetime, positions: Mapping[str, Position], prices: Mapping[str, float], cash: float
    ) -> None:
        """Store a statement: a dated record of the whole account's shares, prices and cash.

        `prices` adds the prices of symbols that are not held but may be bought next.
        """
        row = {"time": time.isoformat(), "last_fill": self._db.value("SELECT max(id) FROM fills") or 0}
        marks = {symbol: held.price for symbol, held in positions.items() if held.price}
        row |= {"positions": json.dumps(shares_of(positions)), "prices": json.dumps({**prices, **marks})}
        self._db.insert("sightings", row | {"cash": cash})

    def last_statement(self, before: date) -> AccountStatement | None:
        """The last stored record of the account's positions from a day earlier than `before`, if any."""
        return self._statement("time < ?", str(before))

    def last_statement_with(self, symbol: str) -> AccountStatement | None:
        """The last stored record of the account's positions that has a price for `symbol`."""
        return self._statement("instr(prices, ?)", json.dumps(symbol))

    def _statement(self, condition: str, value: str) -> AccountStatement | None:
        query = f"SELECT * FROM sightings WHERE {condition} ORDER BY id DESC LIMIT 1"
        for row in self._db.rows(query, value):
            shares, prices = json.loads(row["positions"]), json.loads(row["prices"])
            time = datetime.fromisoformat(row["time"])
            return AccountStatement(time, row["last_fill"], shares, prices, row["cash"])
        return None

    def spent_after(self, statement: AccountStatement) -> float:
        """The net cash spent on all configurations' fills since a given record of the account was taken."""
        query = "SELECT total(shares * price) FROM fills WHERE id > ?"
        return float(self._db.value(query, statement.last_fill))

    def fills_after(self, statement: AccountStatement) -> list[tuple[date, str, float]]:
        """The day, symbol and signed shares of every fill since a given record of the account was taken."""
        query = (
            "SELECT session, symbol, fills.shares FROM fills JOIN named_orders USING (client_id) "
            "WHERE fills.id > ?"
        )
        rows = self._db.rows(query, statement.last_fill)
        return [(date.fromisoformat(day), symbol, shares) for day, symbol, shares in rows]
