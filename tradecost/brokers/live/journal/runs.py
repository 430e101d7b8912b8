"""The journal's record of runs, plans and orders."""

import json
from collections.abc import Collection
from dataclasses import asdict, fields
from datetime import date, datetime, timedelta
from typing import Any

from tradecost.brokers.live import records
from tradecost.brokers.live.journal.database import Database
from tradecost.brokers.live.records import PaperOrder, PaperPlan, PaperRun

_ORDER_COLUMNS = [field.name for field in fields(PaperOrder)]
_RUN_FIGURES = ("message", "drift", "value", "cash", "distance", "led_by")
_SUCCEEDED = "status IN ('traded', 'held')"
_PLANS = "(SELECT plans.*, name FROM plans JOIN runs ON run = runs.id)"
_OWN_OR_OLD = (
    "name IN (WITH own AS (SELECT ? AS name) "
    "SELECT name FROM own UNION SELECT '' FROM own WHERE name NOT IN (SELECT name FROM names))"
)
"""An SQL condition that selects the runs of one named configuration.

Journals of format 1 stored runs without a name. Those runs match too, until the name is first registered.
"""


class Journal:
    """Reads and writes the runs, plans and orders of the configuration called `name`.

    Client ids, open plans and abandoned orders are shared by all the configurations of the account.
    """

    def __init__(self, database: Database, name: str) -> None:
        self._db, self.name = database, name

    def begin_run(self, now: datetime, session: date, symbols: Collection[str]) -> int:
        """Store that a run has started, and return its id for `add_plan` and `end_run`."""
        with self._db:
            # This process holds the account's lock, so any run still marked as running has crashed.
            self._db.execute(
                "UPDATE runs SET status = 'failed', message = 'Interrupted.' WHERE status = 'running'"
            )
            row = {"name": self.name, "started": now.isoformat(), "session": str(session)}
            row |= {"symbols": json.dumps(sorted(symbols)), "status": "running"}
            return self._db.insert("runs", row)

    def end_run(
        self, run_id: int, run: PaperRun, reviewed: date | None = None, missed: Collection[str] | None = None
    ) -> None:
        """Store how a paper run ended, with what the next run needs to know.

        Args:
            run_id: The id that `begin_run` returned.
            run: The run's status, figures and weights.
            reviewed: The last day on which the sizer checked whether to rebalance.
            missed: The symbols that could not be traded at the last rebalance, and still cannot.
        """
        missed = None if missed is None else sorted(missed)
        tables = {"weights": run.weights, "target": run.target, "frozen": run.frozen, "missed": missed}
        row = {name: getattr(run, name) for name in ("status", *_RUN_FIGURES)}
        row |= {name: None if table is None else json.dumps(table) for name, table in tables.items()}
        row |= {"id": run_id, "reviewed": reviewed and str(reviewed), "selection": run.selection_id}
        with self._db:
            self._db.update("runs", "id", row)

    def add_plan(self, run_id: int, plan: PaperPlan) -> None:
        """Give a plan's orders their client ids, and store them all before any is sent."""
        with self._db:
            earlier = self._db.value("SELECT count(*) FROM plans WHERE session = ?", str(plan.session))
            plan.assign_client_ids(earlier + 1)
            row = {name: getattr(plan, name) for name in ("state", "cash", "value", "set_aside")}
            row |= {"session": str(plan.session), "created": plan.created.isoformat()}
            plan.id = self._db.insert("plans", row | {"run": run_id, "positions": json.dumps(plan.positions)})
            for order in plan.orders:
                self._inherit_id(order, plan.session)
                self._db.insert("orders", {"plan": plan.id, **asdict(order)})

    def end_plan(self, plan: PaperPlan, state: records.PlanState, charged: float) -> None:
        """Store a plan's final state. `charged` is the money that the venue really took in fees."""
        plan.state = state
        with self._db:
            self._db.update("plans", "id", {"id": plan.id, "state": state, "charged": charged})

    def save(self, order: PaperOrder) -> None:
        """Store an order's new state. Any growth in its filled shares is also stored as a fill."""
        with self._db:
            query = "SELECT filled, fill_price FROM orders WHERE client_id = ?"
            [(filled, price)] = self._db.rows(query, order.client_id)
            if shares := order.filled - filled:
                price = (order.filled * order.fill_price - filled * price) / shares
                self._db.insert("fills", {"client_id": order.client_id, "shares": shares, "price": price})
            self._db.update("orders", "client_id", asdict(order) | {"outcome": order.outcome})

    def open_plans(self) -> list[PaperPlan]:
        """The unfinished plans of all the account's configurations, oldest first."""
        return self._plans("state = 'open' ORDER BY id")

    def plans(self, since: date = date.min) -> list[PaperPlan]:
        """The configuration's plans from the session `since` on, oldest first."""
        return self._plans(f"{_OWN_OR_OLD} AND session >= ? ORDER BY id", self.name, str(since))

    def recent_plans(self, count: int) -> list[PaperPlan]:
        """The configuration's last `count` plans, newest first."""
        return self._plans(f"{_OWN_OR_OLD} ORDER BY id DESC LIMIT ?", self.name, count)

    def runs(self, count: int = -1) -> list[records.RunRecord]:
        """The last `count` runs, or all, newest first. A run that stored no value gets its last plan's."""
        query = (
            "SELECT started, session, status, message, drift, coalesce(value, planned) AS value, cash, "
            "distance, led_by, frozen FROM runs "
            "LEFT JOIN (SELECT run, max(id), value AS planned FROM plans GROUP BY run) ON run = id "
            f"WHERE {_OWN_OR_OLD} ORDER BY id DESC LIMIT ?"
        )
        return [
            records.RunRecord(
                **{name: row[name] for name in _RUN_FIGURES},
                started=datetime.fromisoformat(row["started"]),
                session=date.fromisoformat(row["session"]),
                status=records.RunStatus(row["status"]),
                frozen=json.loads(row["frozen"]),
            )
            for row in self._db.rows(query, self.name, count)
        ]

    def last_selection(self) -> tuple[str, dict[str, float]] | None:
        """The weights that an optimising strategy last chose, with the id of its settings and period.

        A later run with the same id reuses the weights. Returns None if no run has stored any.
        """
        row = self._last_run("selection != ''")
        return row and (row["selection"], json.loads(row["weights"] or "{}"))

    def last_weights(self) -> dict[str, float] | None:
        """The weights of the last run that had any, with a 0 for each of its symbols that had no weight."""
        row = self._last_run("weights IS NOT NULL", _OWN_OR_OLD)
        if row is None:
            return None
        return {**dict.fromkeys(json.loads(row["symbols"]), 0.0), **json.loads(row["weights"])}

    def last_review(self) -> date | None:
        """The last day on which the sizer checked whether to rebalance, or None.

        A check counts only if its run ended without an error, or a plan of that day was completed.
        """
        day = self._db.value(
            "SELECT max(day) FROM (SELECT reviewed AS day FROM runs WHERE name = ? "
            f"UNION SELECT session FROM {_PLANS} WHERE name = ? AND state = 'done')",
            *(self.name, self.name),
        )
        return date.fromisoformat(day) if day else None

    def missed(self) -> set[str]:
        """The symbols that could not be traded at the last rebalance, nor in any run since."""
        row = self._last_run("missed IS NOT NULL")
        return set(json.loads(row["missed"])) if row else set()

    def accepted_symbols(self) -> set[str] | None:
        """The symbols of the last successful run, or None if no run has succeeded."""
        row = self._last_run(_SUCCEEDED)
        return row and set(json.loads(row["symbols"]))

    def is_overdue(self, session: date) -> bool:
        """Whether a plan of this session ended incomplete, and no successful run has followed it."""
        row = self._last_run(_SUCCEEDED)
        query = f"SELECT 1 FROM {_PLANS} WHERE name = ? AND session = ? AND state = 'incomplete' AND run > ?"
        return bool(self._db.value(query, self.name, str(session), row["id"] if row else 0))

    def is_following(self, client_id: str, *, while_open: bool) -> bool:
        """Whether the order with this client id is tracked in the journal, unlike one placed by hand.

        An order that a run stopped waiting for counts as untracked for as long as it is open at the venue
        (`while_open`), and for good if the venue never confirmed it.
        """
        condition = "state != 'ended'" if while_open else "(state != 'ended' OR alpaca_id != '')"
        return bool(self._db.value(f"SELECT 1 FROM orders WHERE client_id = ? AND {condition}", client_id))

    def orders_in(self, session: date, name: str | None = None) -> list[PaperOrder]:
        """A trading session's orders of the configuration `name`, by default this journal's own."""
        return self._orders("name = ? AND session = ?", name or self.name, str(session))

    def filled_in(self, session: date) -> dict[str, float]:
        """The net signed shares, by symbol, that the configuration's orders filled in a trading session."""
        query = "SELECT symbol, sum(filled) FROM named_orders WHERE name = ? AND session = ? GROUP BY symbol"
        return {row[0]: row[1] for row in self._db.rows(query, self.name, str(session))}

    def uncharged_fees(self, session: date) -> float:
        """The modelled fees of the session's fills, less the fees that the venue really charged for them."""
        modelled = sum(order.fee or 0.0 for order in self.orders_in(session))
        query = f"SELECT total(charged) FROM {_PLANS} WHERE name = ? AND session = ?"
        return max(modelled - float(self._db.value(query, self.name, str(session))), 0.0)

    def abandoned_orders(self, session: date) -> list[PaperOrder]:
        """The last five days' orders, of any configuration, that were attempted but never seen to end."""
        condition = "session >= ? AND state = 'ended' AND sent AND NOT superseded AND outcome IN (?, ?)"
        since = str(session - timedelta(days=5))
        return self._orders(condition, since, records.OrderOutcome.IN_DOUBT, records.OrderOutcome.NOT_SENT)

    def _last_run(self, condition: str, whose: str = "name = ?") -> Any:
        query = f"SELECT * FROM runs WHERE {whose} AND {condition} ORDER BY id DESC LIMIT 1"
        return self._db.execute(query, (self.name,)).fetchone()

    def _inherit_id(self, order: PaperOrder, session: date) -> None:
        """Give an order the client id of today's unconfirmed attempt at the same trade, if there is one.

        Should the earlier attempt still reach the venue, only one of the two can then be accepted. The old
        row is marked as superseded, and gets a suffix because client ids are unique in the journal.
        """
        attempt = self._db.value(
            "SELECT client_id FROM named_orders WHERE session = ? AND symbol = ? AND sent * ? > 0 "
            "AND alpaca_id = '' AND filled = 0 AND NOT superseded",
            *(str(session), order.symbol, order.shares),
        )
        if attempt:
            query = (
                "UPDATE orders SET superseded = 1, client_id = client_id || ' was ' || id WHERE client_id = ?"
            )
            self._db.execute(query, (attempt,))
            order.client_id = attempt

    def _plans(self, clause: str, *values: object) -> list[PaperPlan]:
        return [
            PaperPlan(
                **{column: row[column] for column in ("id", "name", "cash", "value", "set_aside")},
                session=date.fromisoformat(row["session"]),
                created=datetime.fromisoformat(row["created"]),
                state=records.PlanState(row["state"]),
                positions=json.loads(row["positions"]),
                orders=self._orders("plan = ?", row["id"]),
            )
            for row in self._db.rows(f"SELECT * FROM {_PLANS} WHERE {clause}", *values)
        ]

    def _orders(self, condition: str, *values: object) -> list[PaperOrder]:
        orders = []
        for row in self._db.rows(f"SELECT * FROM named_orders WHERE {condition} ORDER BY id", *values):
            orders.append(order := PaperOrder(**{column: row[column] for column in _ORDER_COLUMNS}))
            order.state, order.outcome = records.OrderState(order.state), records.OrderOutcome(row["outcome"])
            order.fractionable = bool(order.fractionable)
        return orders
