"""The journal's file: what is stored when, its migration, and what happens when it is damaged."""

import multiprocessing
import os
import sqlite3
from contextlib import closing

import pytest

from tests.paper_account import TODAY
from tests.released.test_stored_files import restored, rows
from tests.support import ROOT
from tradecost import BrokerError, InputError
from tradecost.brokers.live.journal import Journal, open_database
from tradecost.brokers.live.journal.database import FORMAT_VERSION, Database
from tradecost.runs import paper_accept


def version(path):
    with closing(sqlite3.connect(path, factory=Database)) as database:
        return database.version


def migrate_and_die(path, statement):
    """Migrate a journal, but exit as a killed process does just before the SQL that begins `statement`."""
    connect = sqlite3.connect

    def doomed(target, **options):
        database = connect(target, **options)
        database.execute("PRAGMA cache_size = 1")  # A tiny cache writes changes to disk before the commit.
        database.set_trace_callback(lambda sql: sql.strip().startswith(statement) and os._exit(9))
        return database

    sqlite3.connect = doomed
    with open_database(path, writing=True):
        pass


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("statement", ["BEGIN", "ALTER TABLE orders", "CREATE VIEW", "COMMIT"])
def test_a_migration_that_is_killed_is_done_again_and_leaves_a_copy(paper, tmp_path, statement):
    columns, before = rows(path := restored("journal-1-week.sql", paper.alpaca, tmp_path))
    path.chmod(0o600)
    process = multiprocessing.get_context("fork").Process(target=migrate_and_die, args=(path, statement))
    process.start()
    process.join()
    assert (process.exitcode, version(path), rows(path)) == (9, 1, (columns, before))
    with open_database(path, writing=True):
        pass
    assert (version(path), rows(path, columns)[1]) == (FORMAT_VERSION, before)
    copy = path.with_name(f"{path.name}.v1")
    assert (version(copy), rows(copy)) == (1, (columns, before))
    assert copy.stat().st_mode & 0o777 == 0o600


def test_steering_says_that_an_old_journal_needs_a_run_first(paper, tmp_path):
    restored("journal-1-week.sql", paper.alpaca, tmp_path)
    with pytest.raises(InputError, match="from before names"):
        paper_accept(paper.settings.replace(state=tmp_path), paper.connection)


def test_a_dry_run_does_not_migrate(paper, tmp_path):
    before = (path := restored("journal-1-week.sql", paper.alpaca, tmp_path)).read_bytes()
    paper.run(state=tmp_path, dry_run=True)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


@pytest.mark.parametrize(
    "damage",
    [
        lambda whole: b"",
        lambda whole: whole[: len(whole) // 2],
        lambda whole: whole[:8192].ljust(len(whole), b"?"),
        lambda whole: b"not a database" * 100,
    ],
    ids=["emptied", "cut", "overwritten", "another file"],
)
def test_a_damaged_journal_trades_nothing_and_its_remedy_works(make_paper, damage):
    paper = make_paper(held={}, cash=100_000)
    paper.run()
    sent, [path] = paper.orders, paper.settings.state.glob("*.sqlite")
    path.write_bytes(damage(path.read_bytes()))
    paper.next_day()
    with pytest.raises(BrokerError, match=r"move it away.*paper accept SYMBOL"):
        paper.run()
    path.unlink()
    assert (paper.run().status, paper.orders) == ("held", sent)
    assert paper_accept(paper.settings, paper.connection, "ABCD") == paper.account.positions
    paper.target({"B": 0.2, "C": 0.45, "D": 0.35})
    paper.run()
    assert "A" not in paper.account.positions


def test_a_first_sleeve_takes_over_only_the_old_holdings_that_are_still_there(make_paper, tmp_path):
    paper = make_paper(weights={"A": 0.5, "B": 0.5}, held={"A": 91}, cash=100_000)
    restored("journal-1-week.sql", paper.alpaca, tmp_path)
    run = paper.run(state=tmp_path, capital=50_000)
    assert (run.status, run.value, run.other_holdings) == ("traded", pytest.approx(50_000), {})


def journal_path(paper):
    [path] = paper.settings.state.glob("*.sqlite")
    return path


def test_an_order_is_stored_before_it_is_sent_and_its_fills_after(paper):
    def rows(query):
        with closing(sqlite3.connect(journal_path(paper))) as database:
            return database.execute(query).fetchall()

    stored = []
    paper.conditions.fill_parts = 3
    paper.connection.inject(None, then=lambda: stored.extend(rows("SELECT client_id, state FROM orders")))
    paper.run()
    assert stored == list(zip(paper.account.orders, ["unknown", *["planned"] * 3], strict=True))
    fills = rows("SELECT sum(shares), count(*) FROM fills GROUP BY client_id ORDER BY min(id)")
    assert fills == [(shares, 3) for _, shares in paper.orders]


def test_a_journal_of_format_1_opens_whole():
    with closing(sqlite3.connect(":memory:", factory=Database)) as database:
        database.executescript((ROOT / "tests/released/journal-1-interrupted.sql").read_text())
        database.migrate()
        journal = Journal(database, "any")
        [plan] = journal.open_plans()
        assert [(order.symbol, order.state) for order in plan.orders] == [
            *(("A", "ended"), ("B", "open"), ("C", "planned"), ("D", "planned"))
        ]
        assert (str(plan.session), plan.cash, plan.positions) == (TODAY, 300, {"A": 500, "B": 1000})
        assert [run.status for run in journal.runs(9)] == ["failed"]
        assert journal.last_weights()["C"] == 0.45


def test_a_newer_or_broken_journal_stops_the_run(paper):
    paper.run(delta=1)
    with closing(sqlite3.connect(journal_path(paper))) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="format 99"):
        paper.run()
    journal_path(paper).write_text("not a database" * 100)
    with pytest.raises(BrokerError, match="cannot be used"):
        paper.run()
    assert paper.orders == []
