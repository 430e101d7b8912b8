"""The journal's SQLite tables, and the migration of older formats.

Released journals fix the stored names: `names` holds the configurations, and `sightings` the statements.
"""

import sqlite3
from collections.abc import Mapping
from typing import Any

_STEPS = (
    """
    CREATE TABLE runs (
        id INTEGER PRIMARY KEY, started TEXT NOT NULL, session TEXT NOT NULL, status TEXT NOT NULL,
        message TEXT NOT NULL DEFAULT '', drift REAL, weights TEXT, symbols TEXT NOT NULL, reviewed TEXT,
        selection TEXT NOT NULL DEFAULT ''
    );
    CREATE TABLE plans (
        id INTEGER PRIMARY KEY, run INTEGER NOT NULL REFERENCES runs, session TEXT NOT NULL,
        created TEXT NOT NULL, state TEXT NOT NULL, cash REAL NOT NULL, positions TEXT NOT NULL,
        value REAL NOT NULL
    );
    CREATE TABLE orders (
        id INTEGER PRIMARY KEY, plan INTEGER NOT NULL REFERENCES plans, client_id TEXT NOT NULL UNIQUE,
        symbol TEXT NOT NULL, shares REAL NOT NULL, plan_price REAL NOT NULL, fractionable INTEGER NOT NULL,
        state TEXT NOT NULL, sent REAL NOT NULL, filled REAL NOT NULL, fill_price REAL NOT NULL,
        alpaca_id TEXT NOT NULL, status TEXT NOT NULL
    );
    CREATE TABLE fills (
        id INTEGER PRIMARY KEY, client_id TEXT NOT NULL REFERENCES orders (client_id),
        shares REAL NOT NULL, price REAL NOT NULL
    );
    """,
    """
    ALTER TABLE runs ADD name TEXT NOT NULL DEFAULT '';
    ALTER TABLE runs ADD value REAL;
    ALTER TABLE runs ADD cash REAL;
    ALTER TABLE runs ADD distance REAL;
    ALTER TABLE runs ADD frozen TEXT NOT NULL DEFAULT '{}';
    ALTER TABLE runs ADD missed TEXT;
    ALTER TABLE runs ADD target TEXT;
    ALTER TABLE runs ADD led_by REAL NOT NULL DEFAULT 0;
    ALTER TABLE plans ADD set_aside REAL NOT NULL DEFAULT 0;
    ALTER TABLE plans ADD charged REAL NOT NULL DEFAULT 0;
    ALTER TABLE orders ADD limit_price REAL;
    ALTER TABLE orders ADD fee REAL;
    CREATE TABLE names (
        name TEXT PRIMARY KEY, chosen INTEGER NOT NULL, file TEXT NOT NULL, capital REAL,
        symbols TEXT NOT NULL, outside TEXT NOT NULL, checked TEXT
    );
    CREATE TABLE adjustments (
        id INTEGER PRIMARY KEY, name TEXT NOT NULL REFERENCES names, time TEXT NOT NULL, cause TEXT NOT NULL,
        cash REAL NOT NULL, shares TEXT NOT NULL, flow REAL NOT NULL
    );
    CREATE TABLE actions (
        name TEXT NOT NULL REFERENCES names, id TEXT NOT NULL, terms TEXT NOT NULL, settled INTEGER NOT NULL,
        PRIMARY KEY (name, id)
    );
    CREATE TABLE sightings (
        id INTEGER PRIMARY KEY, time TEXT NOT NULL, last_fill INTEGER NOT NULL, positions TEXT NOT NULL,
        prices TEXT NOT NULL, cash REAL
    );
    INSERT INTO sightings (time, last_fill, positions, prices)
        SELECT created, (
            SELECT coalesce(max(fills.id), 0) FROM fills JOIN orders USING (client_id) WHERE plan < plans.id
        ), positions, '{}' FROM plans ORDER BY id;
    CREATE INDEX plans_by_session ON plans (session);
    CREATE INDEX orders_by_plan ON orders (plan);
    CREATE VIEW named_orders AS
        SELECT orders.*, name, plans.session, created
        FROM orders JOIN plans ON plan = plans.id JOIN runs ON run = runs.id;
    """,
    """
    ALTER TABLE orders ADD outcome TEXT NOT NULL DEFAULT '';
    ALTER TABLE orders ADD superseded INTEGER NOT NULL DEFAULT 0;
    UPDATE orders SET superseded = client_id LIKE '% was %', outcome = CASE
        WHEN status GLOB 'in doubt: *' THEN 'in_doubt' WHEN status GLOB 'not sent*' THEN 'not_sent'
        WHEN status = 'filled' THEN 'filled' WHEN status = 'canceled' THEN 'cancelled' ELSE '' END;
    """,
)
"""One script for each format of the journal. A new journal runs them all, so it equals a migrated one."""
FORMAT_VERSION = len(_STEPS)


class Database(sqlite3.Connection):
    """A SQLite connection with helpers for rows. A `with database:` block is one transaction."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.row_factory = sqlite3.Row

    @property
    def version(self) -> int:
        """The number of the journal's format, which is 0 for an empty database."""
        return int(self.value("PRAGMA user_version"))

    def migrate(self) -> None:
        """Upgrade the journal to the current format in one transaction, so a crash leaves it unchanged."""
        if steps := "".join(_STEPS[self.version :]):
            self.executescript(f"BEGIN IMMEDIATE; {steps} PRAGMA user_version = {FORMAT_VERSION}; COMMIT;")

    def rows(self, query: str, *values: object) -> list[sqlite3.Row]:
        return self.execute(query, values).fetchall()

    def value(self, query: str, *values: object) -> Any:
        """The first column of the query's first row, or None if there is no row."""
        row = self.execute(query, values).fetchone()
        return row and row[0]

    def insert(self, table: str, row: Mapping[str, object], verb: str = "INSERT") -> int:
        """Add `row`, given as values by column, to a table, and return the new row's id."""
        query = f"{verb} INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
        return self.execute(query, list(row.values())).lastrowid or 0

    def update(self, table: str, key: str, row: Mapping[str, object]) -> None:
        """Write `row` over the table's row that has the same value in the column `key`."""
        changes = ", ".join(f"{column} = :{column}" for column in row)
        self.execute(f"UPDATE {table} SET {changes} WHERE {key} = :{key}", row)
