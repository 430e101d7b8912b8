import json
from pathlib import Path

import pytest

RUN = "paper run --target target.csv"


def test_a_simulated_run_needs_no_keys(tradecost):
    assert "APCA_API_KEY_ID is not set" in tradecost.fails(RUN)
    run = tradecost.json("paper run --simulate")
    assert {order["status"] for order in run["orders"]} == {"filled"}


def test_status_shows_the_run(tradecost, alpaca):
    alpaca.account.positions["D"] = 7
    alpaca.conditions.slippage = 0.001
    assert "7 D" in tradecost(RUN).stdout
    status = tradecost.json("paper status")
    assert [(held["symbol"], held["weight"]) for held in status["holdings"]] == [
        ("A", 0.5),
        ("B", 0.5),
        ("D", None),
    ]
    assert 0 < status["drift"] < 0.03
    assert [order["fill_price"] / order["plan_price"] for order in status["orders"]] == pytest.approx(
        [1.001] * 2
    )
    assert status["next_run"] == "2020-06-22T10:00:00-04:00"
    assert "+0.10%" in tradecost("paper status --target target.csv").stdout


def test_status_tells_of_the_name_and_its_totals(tradecost, alpaca):
    tradecost("paper run --target target.csv --name core --capital 20000 --per-order 2 --rate 0")
    alpaca.conditions.untradable.add("A")
    tradecost("paper run --target target.csv --name core")
    tradecost("paper pause --name core")
    traded = sum(order.filled * order.price for order in alpaca.account.orders.values())
    text = tradecost("paper status").stdout
    assert text.startswith("core (a sleeve with a capital of 20,000.00, paused).")
    assert f"Orders filled: 2, worth {traded:,.2f}.\nModelled fees 4.00." in text
    assert "Frozen at the last run: A is not tradable" in text
    assert "pay no dividends and charge no commission" in text
    assert "Other names on this account: core (a sleeve" in tradecost("paper status --name new").stdout


def test_an_incomplete_run_exits_1_and_says_what_is_left(tradecost, alpaca):
    alpaca.conditions.rejections["B"] = 1
    result = tradecost(f"{RUN} --json")
    assert (result.exit_code, json.loads(result.stdout)["status"]) == (1, "failed")
    assert "B (rejected)" in result.stderr


def test_a_closed_market_is_no_failure(tradecost, alpaca):
    alpaca.set_time("2020-06-20 10:00")
    result = tradecost(RUN)
    assert (result.exit_code, alpaca.account.orders) == (0, {})
    assert "opens on Monday 2020-06-22 at 09:30 EDT" in result.stdout


def test_a_run_and_the_status_show_the_cash_weight(tradecost, alpaca):
    Path("target.csv").write_text("symbol,weight\nA,60%\nB,4%\n")
    assert "leave 36.00% of the account in cash" in tradecost(RUN).stdout
    [row] = [line for line in tradecost("paper status").stdout.splitlines() if "(cash)" in line]
    now, wanted = row.split()[-2:]
    assert (float(now[:-1]), wanted) == (pytest.approx(36, abs=3), "36.00%")
