"""What the journal keeps of runs, plans and orders."""

import json
from collections.abc import Collection
from dataclasses import asdict, fields
from datetime import date, datetime, timedelta
from typing import Any

from tradecost.brokers.live.journal.database import Database
from tradecost.brokers.live.records import (
    OrderState,
    PaperOrder,
    PaperPlan,
    PaperRun,
    PlanState,
    RunRecord,
    RunStatus,
)

_ORDER_COLUMNS = ", ".join(field.name for field in fields(PaperOrder))
_SUCCEEDED = "status IN ('traded', 'held')"
_PLANS = "(SELECT plans.*, name FROM plans JOIN runs ON run = runs.id)"
# The rows of format 1 have no name, and count for each name until it has taken over its own.
_OWN_OR_OLD = (
    "name IN (WITH own AS (SELECT ? AS name) "
    "SELECT name FROM own UNION SELECT '' FROM own WHERE name NOT IN (SELECT name FROM names))"
)


class Journal:
    """As one name sees it. The ids of orders, and the open plans, are the whole account's."""

    def __init__(self, database: Database, name: str) -> None:
        self._db, self.name = database, name

    def begin_run(self, now: datetime, session: date, symbols: Collection[str]) -> int:
        with self._db:
            # We hold the lock, so a run that is still marked as running has died.
            self._db.execute(
                "UPDATE runs SET status = 'failed', message = 'Interrupted.' WHERE status = 'running'"
            )
            row = {"name": self.name, "started": now.isoformat(), "session": str(session)}
            return self._db.insert(
                "runs", row | {"symbols": json.dumps(sorted(symbols)), "status": "running"}
            )

    def end_run(
        self, run_id: int, run: PaperRun, reviewed: date | None = None, missed: Collection[str] | None = None
    ) -> None:
        """`missed` are the symbols that were frozen at the last rebalance, and still are."""
        tables = {
            "weights": run.weights,
            "target": run.target,
            "frozen": run.frozen,
            "missed": None if missed is None else sorted(missed),
        }
        row = {
            name: getattr(run, name)
            for name in ("status", "message", "drift", "value", "cash", "distance", "led_by")
        }
        row |= {name: None if table is None else json.dumps(table) for name, table in tables.items()}
        row |= {"id": run_id, "reviewed": reviewed and str(reviewed), "selection": run.selection_id}
        with self._db:
            self._db.update("runs", "id", row)

    def add_plan(self, run_id: int, plan: PaperPlan) -> None:
        """Store a plan whole, and give its orders their ids."""
        with self._db:
            earlier = self._db.value("SELECT count(*) FROM plans WHERE session = ?", str(plan.session))
            plan.name_orders(earlier + 1)
            row = {name: getattr(plan, name) for name in ("state", "cash", "value", "set_aside")}
            row |= {"session": str(plan.session), "created": plan.created.isoformat()}
            plan.id = self._db.insert("plans", row | {"run": run_id, "positions": json.dumps(plan.positions)})
            for order in plan.orders:
                self._inherit_id(order, plan.session)
                self._db.insert("orders", {"plan": plan.id, **asdict(order)})

    def end_plan(self, plan: PaperPlan, state: PlanState, charged: float) -> None:
        """`charged` is what the account really paid in fees."""
        plan.state = state
        with self._db:
            self._db.update("plans", "id", {"id": plan.id, "state": state, "charged": charged})

    def save(self, order: PaperOrder) -> None:
        """Store an order's new state, and as a fill whatever its total has grown by."""
        with self._db:
            query = "SELECT filled, fill_price FROM orders WHERE client_id = ?"
            [(filled, price)] = self._db.rows(query, order.client_id)
            if shares := order.filled - filled:
                price = (order.filled * order.fill_price - filled * price) / shares
                self._db.insert("fills", {"client_id": order.client_id, "shares": shares, "price": price})
            self._db.update("orders", "client_id", asdict(order))

    def open_plans(self) -> list[PaperPlan]:
        return self._plans("state = 'open' ORDER BY id")

    def plans(self, since: date = date.min) -> list[PaperPlan]:
        """Oldest first."""
        return self._plans(f"{_OWN_OR_OLD} AND session >= ? ORDER BY id", self.name, str(since))

    def recent_plans(self, count: int) -> list[PaperPlan]:
        return self._plans(f"{_OWN_OR_OLD} ORDER BY id DESC LIMIT ?", self.name, count)

    def runs(self, count: int = -1) -> list[RunRecord]:
        """The last `count` runs, or all, newest first. A run that stored no value gets its last plan's."""
        query = (
            "SELECT started, session, status, message, drift, coalesce(value, planned) AS value, cash, "
            "distance, led_by, frozen FROM runs "
            "LEFT JOIN (SELECT run, max(id), value AS planned FROM plans GROUP BY run) ON run = id "
            f"WHERE {_OWN_OR_OLD} ORDER BY id DESC LIMIT ?"
        )
        return [
            RunRecord(
                **{name: row[name] for name in ("message", "drift", "value", "cash", "distance", "led_by")},
                started=datetime.fromisoformat(row["started"]),
                session=date.fromisoformat(row["session"]),
                status=RunStatus(row["status"]),
                frozen=json.loads(row["frozen"]),
            )
            for row in self._db.rows(query, self.name, count)
        ]

    def recent_runs(self, count: int = -1) -> list[dict[str, Any]]:  # OLD NAME
        runs = self.runs(count)
        return [asdict(r) | {"started": r.started.isoformat(), "session": str(r.session)} for r in runs]

    def last_selection(self) -> tuple[str, dict[str, float]] | None:
        row = self._last_run("selection != ''")
        return row and (row["selection"], json.loads(row["weights"] or "{}"))

    def last_weights(self) -> dict[str, float] | None:
        """The latest weights, with a zero for each other symbol of that run."""
        row = self._last_run("weights IS NOT NULL", _OWN_OR_OLD)
        if row is None:
            return None
        return {**dict.fromkeys(json.loads(row["symbols"]), 0.0), **json.loads(row["weights"])}

    def last_success(self) -> datetime | None:  # OLD NAME
        row = self._last_run(_SUCCEEDED, _OWN_OR_OLD)
        return row and datetime.fromisoformat(row["started"])

    def last_review(self) -> date | None:
        """The last day on which the trigger was asked and what it asked for was done."""
        day = self._db.value(
            "SELECT max(day) FROM (SELECT reviewed AS day FROM runs WHERE name = ? "
            f"UNION SELECT session FROM {_PLANS} WHERE name = ? AND state = 'done')",
            *(self.name, self.name),
        )
        return date.fromisoformat(day) if day else None

    def missed(self) -> set[str]:
        row = self._last_run("missed IS NOT NULL")
        return set(json.loads(row["missed"])) if row else set()

    def accepted_symbols(self) -> set[str] | None:
        """Those of the last run that went well."""
        row = self._last_run(_SUCCEEDED)
        return row and set(json.loads(row["symbols"]))

    def is_overdue(self, session: date) -> bool:
        """Whether a plan of this session fell short, and no run has made up for it."""
        row = self._last_run(_SUCCEEDED)
        query = f"SELECT 1 FROM {_PLANS} WHERE name = ? AND session = ? AND state = 'incomplete' AND run > ?"
        return bool(self._db.value(query, self.name, str(session), row["id"] if row else 0))

    def is_following(self, client_id: str, *, while_open: bool) -> bool:
        """Whether an order is ours and accounted for. One that we gave up on is as good as a stranger's."""
        condition = "state != 'ended'" if while_open else "(state != 'ended' OR alpaca_id != '')"
        return bool(self._db.value(f"SELECT 1 FROM orders WHERE client_id = ? AND {condition}", client_id))

    def orders_in(self, session: date, name: str | None = None) -> list[PaperOrder]:
        return self._orders("name = ? AND session = ?", name or self.name, str(session))

    def filled_in(self, session: date) -> dict[str, float]:
        query = "SELECT symbol, sum(filled) FROM named_orders WHERE name = ? AND session = ? GROUP BY symbol"
        return {row[0]: row[1] for row in self._db.rows(query, self.name, str(session))}

    def uncharged_fees(self, session: date) -> float:
        """What the session's fills would have cost, beyond what the account paid."""
        modelled = sum(order.fee or 0.0 for order in self.orders_in(session))
        query = f"SELECT total(charged) FROM {_PLANS} WHERE name = ? AND session = ?"
        return max(modelled - float(self._db.value(query, self.name, str(session))), 0.0)

    def given_up(self, session: date) -> list[PaperOrder]:
        """Any name's recent orders that we stopped following before Alpaca said that they had ended."""
        since = str(session - timedelta(days=5))
        recent = self._orders("session >= ? AND state = 'ended' AND sent AND client_id NOT LIKE '% %'", since)
        return [order for order in recent if order.is_in_doubt or order.status.startswith("not sent")]

    def _last_run(self, condition: str, whose: str = "name = ?") -> Any:
        query = f"SELECT * FROM runs WHERE {whose} AND {condition} ORDER BY id DESC LIMIT 1"
        return self._db.execute(query, (self.name,)).fetchone()

    def _inherit_id(self, order: PaperOrder, session: date) -> None:
        """Take over the id of an earlier attempt that never showed up, so that only one can be accepted."""
        attempt = self._db.value(
            "SELECT client_id FROM named_orders WHERE session = ? AND symbol = ? AND sent * ? > 0 "
            "AND alpaca_id = '' AND filled = 0 AND client_id NOT LIKE '% %'",
            *(str(session), order.symbol, order.shares),
        )
        if attempt:
            query = "UPDATE orders SET client_id = client_id || ' was ' || id WHERE client_id = ?"
            self._db.execute(query, (attempt,))
            order.client_id = attempt

    def _plans(self, clause: str, *values: object) -> list[PaperPlan]:
        return [
            PaperPlan(
                **{column: row[column] for column in ("id", "name", "cash", "value", "set_aside")},
                session=date.fromisoformat(row["session"]),
                created=datetime.fromisoformat(row["created"]),
                state=PlanState(row["state"]),
                positions=json.loads(row["positions"]),
                orders=self._orders("plan = ?", row["id"]),
            )
            for row in self._db.rows(f"SELECT * FROM {_PLANS} WHERE {clause}", *values)
        ]

    def _orders(self, condition: str, *values: object) -> list[PaperOrder]:
        query = f"SELECT {_ORDER_COLUMNS} FROM named_orders WHERE {condition} ORDER BY id"
        orders = [PaperOrder(**row) for row in self._db.rows(query, *values)]
        for order in orders:
            order.state, order.fractionable = OrderState(order.state), bool(order.fractionable)
        return orders
