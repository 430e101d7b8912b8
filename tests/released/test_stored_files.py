"""What users stored with a release opens whole in every later one."""

import datetime as dt
import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path

import pytest

from tests.support import frame, random_walk
from tradecost.brokers import CashFlow
from tradecost.brokers.live import open_account
from tradecost.data import FileOptions
from tradecost.optim import Costs, Future, LeastDeviation
from tradecost.optim.constraints import CashReserve, Frozen, MaxOrders
from tradecost.runs import Settings, paper_run
from tradecost.sizers import Band, Calendar, Drift
from tradecost.testing import AlpacaSimulator

HERE = Path(__file__).parent
SETTINGS = HERE / "settings-1"
PATHS = {"members", "alpha", "prices", "orders", "report", "holdings", "target", "state"}


@pytest.mark.parametrize("name", ["backtest", "plan", "paper"])
def test_every_key_of_a_settings_file_keeps_its_value(name):
    path = SETTINGS / f"{name}.toml"
    settings = Settings.load(path)
    for key, value in tomllib.loads(path.read_text()).items():
        read = getattr(settings, key.replace("-", "_"))
        if key in PATHS:
            assert read == SETTINGS / value
        elif key == "sweep":
            assert read == {"delta": (0.1, 0.2)}
        else:
            assert read == (
                tuple(value) if isinstance(value, list) else "1234" if key == "account" else value
            )


def test_a_settings_file_keeps_its_meaning():
    settings = Settings.load(SETTINGS / "backtest.toml")
    fees = {"per_share": 0.005, "minimum": 2, "cap": 0.01, "buy_rate": 0.002, "sell_rate": 0.003}
    fees |= {"half_spread": 0.0004, "borrow_rate": 0.02, "external": True, "by_symbol": {"B": {"minimum": 3}}}
    sizer, broker = settings.sizer_params(), settings.broker_params()
    assert sizer["costs"] == settings.costs == Costs(1, 0.001, **fees)
    assert sizer["trigger"] == Calendar("monthly") & Drift(0.15) | Band(0.2)
    assert sizer["constraints"] == (MaxOrders(3), Frozen(["C"]), CashReserve(fraction=0.02))
    assert (sizer["objective"], sizer["solver"].gap, sizer["solver"].time_limit) == (
        LeastDeviation(0.1),
        0.02,
        5,
    )
    assert broker["futures"] == {"ES": Future(multiplier=50, margin=0.1)}
    assert broker["cash_flows"] == [
        CashFlow(500, dt.date(2020, 2, 3), every="month", until=dt.date(2020, 10, 1))
    ]
    assert settings.file_options == FileOptions(
        date_order="dmy", decimal="comma", duplicates="last", sheet="Prices"
    )


def restored(name, alpaca, state):
    """Put a stored journal where the simulated account looks for it."""
    alpaca.account.id, path = "account", state / "journal-9af211329b2f.sqlite"
    with closing(sqlite3.connect(path)) as database:
        database.executescript((HERE / name).read_text())
    return path


def rows(path, columns=None):
    with closing(sqlite3.connect(path)) as database:
        columns = columns or {
            table: ", ".join(column[1] for column in database.execute(f"PRAGMA table_info({table})"))
            for table in ("runs", "plans", "orders", "fills")
        }
        return columns, {t: database.execute(f"SELECT {c} FROM {t}").fetchall() for t, c in columns.items()}


def test_a_run_goes_on_from_a_journal_of_format_1_and_keeps_every_row(tmp_path):
    settings = Settings(
        strategy="optimised",
        param={"window": 20},
        constraints={"bounds": {"max": 0.5}},
        symbols="A,B,C,D",
        history=22,
        trigger="monthly",
        state=tmp_path,
    )
    with AlpacaSimulator(random_walk(5, bars=60), cash=166.69) as alpaca:
        alpaca.account.positions.update(A=191, B=855, C=633, D=355)
        columns, before = rows(path := restored("journal-1-week.sql", alpaca, tmp_path))
        alpaca.set_time("2020-03-20 10:00")
        run = paper_run(settings, alpaca.connection)
    # The stored journal already has March's selection and rebalance, so this run must not trade.
    assert (run.status, run.weights["A"]) == ("held", 0.076724645549156)
    after = rows(path, columns)[1]
    assert after["runs"].pop()[2] == "2020-03-20"
    assert after == before


def test_an_interrupted_plan_of_format_1_is_taken_up(tmp_path):
    (target := tmp_path / "target.csv").write_text("symbol,weight\nA,0.1\nB,0.1\nC,0.45\nD,0.35\n")
    close = frame("2021-03-10", A=[101.3], B=[47.9], C=[23.7], D=[61.1])
    with AlpacaSimulator(close) as alpaca:
        restored("journal-1-interrupted.sql", alpaca, tmp_path)
        run = paper_run(Settings(target=target, state=tmp_path, dry_run=True), alpaca.connection)
    assert [(order.symbol, order.state) for order in run.orders] == [
        *(("A", "ended"), ("B", "open"), ("C", "planned"), ("D", "planned"))
    ]


@pytest.mark.parametrize("stored", ["journal-2-sleeve.sql", "journal-3-sleeve.sql"])
def test_a_sleeve_goes_on_from_a_stored_journal(tmp_path, stored):
    """The stored sleeve had 40,000 of the account's 100,000, bought A and B, and saw A split."""
    (target := tmp_path / "target.csv").write_text("symbol,weight\nA,0.5\nB,0.5\n")
    with AlpacaSimulator(frame("2021-03-12", A=[50.65], B=[47.9]), cash=61103.0) as alpaca:
        alpaca.account.positions.update(A=384, B=406)
        restored(stored, alpaca, tmp_path)
        run = paper_run(Settings(target=target, name="core", state=tmp_path), alpaca.connection)
    assert (run.status, run.frozen, run.value) == ("held", {}, pytest.approx(40_000))


@pytest.mark.parametrize("stored", ["journal-1-week.sql", "journal-2-sleeve.sql"])
@pytest.mark.parametrize(
    ("status", "suffix", "is_in_doubt", "has_failed", "is_followed_up"),
    [
        ("in doubt: it could not be cancelled", "", True, True, True),
        ("not sent, since the plan was outdated", "", False, False, True),
        ("not sent, since the plan was outdated", " was 1", False, False, False),
        ("canceled", "", False, True, False),
    ],
)
def test_an_old_journals_unfilled_order_keeps_its_meaning(
    tmp_path, stored, status, suffix, is_in_doubt, has_failed, is_followed_up
):
    """Formats 1 and 2 told how an order had ended only by its status text and a suffix to its id."""
    with AlpacaSimulator(frame("2021-03-12", A=[50.0])) as alpaca:
        with closing(sqlite3.connect(restored(stored, alpaca, tmp_path))) as database, database:
            change = "UPDATE orders SET filled = 0, status = ?, client_id = client_id || ? WHERE id = 1"
            database.execute(change, (status, suffix))
        with open_account(alpaca.connection, tmp_path, writing=True) as account:
            plan = account.journal.plans()[0]
            abandoned = account.journal.abandoned_orders(plan.session)
    order = plan.orders[0]
    assert (order.status, order.is_in_doubt, order.has_failed) == (status, is_in_doubt, has_failed)
    assert abandoned == [order] * is_followed_up
