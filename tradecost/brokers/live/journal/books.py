"""What the journal keeps of each name: its symbols, its book, and the corporate actions that concern it."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, field
from datetime import date, datetime
from enum import IntEnum
from typing import Any

from tradecost.accounting import Adjustment, Book, Fill
from tradecost.brokers.live.journal.database import Database
from tradecost.brokers.live.records import SHARE_DUST
from tradecost.brokers.live.venue import (
    CorporateAction,
    Position,
)
from tradecost.core import FREE

ACCEPTED, TRIMMED = "accepted", "no longer in the account"
"""The causes of adjustments that only follow the account."""


class ActionState(IntEnum):
    """How far a name has got with a corporate action."""

    OPEN = 0
    BOOKED = 1
    WAIVED = 2
    """The position is traded without it, but Alpaca may yet apply it."""


@dataclass(kw_only=True)
class Configuration:
    """A name, as of its last run."""

    name: str
    chosen: bool = False
    """Whether the user gave the name, or it is a default."""
    file: str = ""
    """The file that a default name comes from, if any."""
    capital: float | None = None
    """What has been paid into its sleeve, if it has one."""
    symbols: list[str] = field(default_factory=list)
    outside: dict[str, float] = field(default_factory=dict)
    """The account's shares in a sleeve's symbols that are known not to be the sleeve's."""
    checked: date | None = None
    """When Alpaca last listed the corporate actions."""


@dataclass(frozen=True)
class AccountStatement:
    """The account's positions as a run found them."""

    time: datetime
    last_fill: int
    """The id of the last fill that they include."""
    shares: Mapping[str, float]
    prices: Mapping[str, float]
    cash: float | None = None


class Books:
    """Its writes are for a caller to put in a `transaction`, since they come several at a time."""

    def __init__(self, database: Database) -> None:
        self._db = database

    def transaction(self) -> AbstractContextManager[Any]:
        return self._db

    def configurations(self) -> dict[str, Configuration]:
        """The one that ran last comes last."""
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

    all = configurations  # OLD NAME

    def save(self, own: Configuration) -> None:
        tables = {"symbols": json.dumps(own.symbols), "outside": json.dumps(own.outside)}
        self._db.insert(
            "names", asdict(own) | tables | {"checked": own.checked and str(own.checked)}, "REPLACE"
        )

    def adopt(self, name: str, symbols: Collection[str]) -> None:
        """Give `name` the runs of format 1, which have none, if they traded any of its symbols."""
        for run_id, traded in self._db.rows("SELECT id, symbols FROM runs WHERE name = ''"):
            if not set(json.loads(traded)).isdisjoint(symbols):
                self._db.update("runs", "id", {"id": run_id, "name": name})

    def book(self, name: str, before: date = date.max) -> Book:
        """From the name's fills and adjustments. Its cash has a meaning only for a sleeve."""
        book = Book(FREE, {})
        query = (
            "SELECT session, symbol, filled, fill_price FROM named_orders "
            "WHERE name = ? AND filled AND session < ?"
        )
        for day, symbol, shares, price in self._db.rows(query, name, str(before)):
            day = date.fromisoformat(day)
            book.record(Fill(date=day, symbol=symbol, shares=shares, price=price, fee=0.0, order=None))
        query = "SELECT cash, shares FROM adjustments WHERE name = ? AND time < ?"
        for cash, shares in self._db.rows(query, name, str(before)):
            book.record(Adjustment(cash, json.loads(shares)))
        query = "SELECT total(charged) FROM plans JOIN runs ON run = runs.id WHERE name = ?"
        rounding = {symbol: round(held, 9) - held for symbol, held in book.shares.items()}
        book.record(Adjustment(-self._db.value(query, name), rounding))
        return book

    def adjust(self, name: str, time: datetime, cause: str, change: Adjustment, *, flow: float = 0.0) -> None:
        """`flow` is the value that this moves into the name's account, and is neither a gain nor a loss."""
        shares = {symbol: added for symbol, added in change.shares.items() if abs(added) > SHARE_DUST}
        if shares or change.cash or flow:
            row = {"name": name, "time": time.isoformat(), "cause": cause, "flow": flow}
            self._db.insert("adjustments", row | {"cash": change.cash, "shares": json.dumps(shares)})

    def adjusted_since(self, name: str, day: date) -> dict[str, float]:
        """The shares that the book has gained to follow the account, with no corporate action to say why."""
        query = "SELECT shares FROM adjustments WHERE name = ? AND time >= ? AND cause IN (?, ?)"
        total: dict[str, float] = defaultdict(float)
        for (shares,) in self._db.rows(query, name, str(day), ACCEPTED, TRIMMED):
            for symbol, added in json.loads(shares).items():
                total[symbol] += added
        return total

    def flows(self, name: str) -> dict[datetime, float]:
        query = "SELECT time, total(flow) FROM adjustments WHERE name = ? AND flow GROUP BY time"
        return {datetime.fromisoformat(time): amount for time, amount in self._db.rows(query, name)}

    def last_change(self, name: str, symbol: str) -> datetime | None:
        """When the name last traded the symbol, or its book was brought into line."""
        time = self._db.value(
            "SELECT max(time) FROM (SELECT created AS time FROM named_orders WHERE name = ? AND symbol = ? "
            "UNION SELECT time FROM adjustments WHERE name = ? AND instr(shares, ?))",
            *(name, symbol, name, json.dumps(symbol)),
        )
        return datetime.fromisoformat(time) if time else None

    def actions(self, name: str) -> list[tuple[CorporateAction, ActionState]]:
        """Oldest first."""
        rows = self._db.rows("SELECT terms, settled FROM actions WHERE name = ?", name)
        actions = ((json.loads(terms), ActionState(settled)) for terms, settled in rows)
        found = [
            (CorporateAction(**terms | {"day": date.fromisoformat(terms["day"])}), how)
            for terms, how in actions
        ]
        return sorted(found, key=lambda pair: pair[0].day)

    def add_actions(self, name: str, actions: Iterable[CorporateAction]) -> None:
        for action in actions:
            row = {"name": name, "id": action.key, "terms": json.dumps(asdict(action), default=str)}
            self._db.insert("actions", row | {"settled": ActionState.OPEN}, "INSERT OR IGNORE")

    def settle(self, name: str, action: CorporateAction, state: ActionState) -> None:
        query = "UPDATE actions SET settled = ? WHERE name = ? AND id = ?"
        self._db.execute(query, (state, name, action.key))

    def add_statement(
        self, time: datetime, positions: Mapping[str, Position], prices: Mapping[str, float], cash: float
    ) -> None:
        """The `prices` are for what is about to be bought."""
        row = {"time": time.isoformat(), "last_fill": self._db.value("SELECT max(id) FROM fills") or 0}
        shares = json.dumps({symbol: held.shares for symbol, held in positions.items()})
        marks = json.dumps(
            {**prices, **{symbol: held.price for symbol, held in positions.items() if held.price}}
        )
        self._db.insert("sightings", row | {"positions": shares, "prices": marks, "cash": cash})

    def last_statement(self, before: date) -> AccountStatement | None:
        return self._statement("time < ?", str(before))

    def last_priced(self, symbol: str) -> AccountStatement | None:
        return self._statement("instr(prices, ?)", json.dumps(symbol))

    def _statement(self, condition: str, value: str) -> AccountStatement | None:
        query = f"SELECT * FROM sightings WHERE {condition} ORDER BY id DESC LIMIT 1"
        for row in self._db.rows(query, value):
            tables = json.loads(row["positions"]), json.loads(row["prices"])
            return AccountStatement(
                datetime.fromisoformat(row["time"]), row["last_fill"], *tables, cash=row["cash"]
            )
        return None

    def spent_after(self, statement: AccountStatement) -> float:
        """On the fills of every name."""
        query = "SELECT total(shares * price) FROM fills WHERE id > ?"
        return float(self._db.value(query, statement.last_fill))

    def fills_after(self, statement: AccountStatement) -> list[tuple[date, str, float]]:
        """The day, the symbol and the shares of each, whatever its name."""
        query = (
            "SELECT session, symbol, fills.shares FROM fills JOIN named_orders USING (client_id) "
            "WHERE fills.id > ?"
        )
        rows = self._db.rows(query, statement.last_fill)
        return [(date.fromisoformat(day), symbol, shares) for day, symbol, shares in rows]
