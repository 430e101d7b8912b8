from pathlib import Path

import pytest

PLAN = "plan --holdings holdings.csv --target target.csv"


def test_a_withdrawal_is_left_in_cash(tradecost):
    plan = tradecost.json(f"{PLAN} --withdraw 3000 --cash 100")
    cash = 100 - plan["orders"]["A"] * 100 - plan["orders"].get("B", 0) * 50 - plan["cost"]
    assert 3000 <= cash <= 3000 + 0.025 * 7100
    assert plan["triggered"]


def test_a_settings_file_with_everything(tradecost):
    Path("target.csv").write_text("symbol,weight\nA,-0.2\nB,0.8\nES,0.3\n")
    Path("holdings.csv").write_text("symbol,shares,price\nA,705,100\nB,600,50\nES,0,400\n")
    Path("s.toml").write_text(
        "per_order = 0\nrate = 0\nper_share = 0.005\nmin_fee = 1\n[lots]\nA = 10\n[fees.ES]\nper_share = 2\n"
        "[futures.ES]\nmultiplier = 50\nmargin = 0.1\n[constraints]\nshorts = {gross = 1.5}\n"
    )
    plan = tradecost.json(f"{PLAN} --config s.toml --constraint max_orders=4 --orders o.csv")
    rows = [line.split(",") for line in Path("o.csv").read_text().splitlines()[1:]]
    assert [row[1] for row in rows] == ["A", "A", "B", "ES"]
    assert (float(rows[0][2]), float(rows[1][2]) % 10) == (-705, 0)
    assert float(rows[3][4]) == 2 * plan["orders"]["ES"] == pytest.approx(2 * 15, abs=2)
    assert sum(float(row[4]) for row in rows) == pytest.approx(plan["cost"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--constraint max_order=3", "did you mean max_orders"),
        ("--constraint buy_only=3", "buy_only takes true"),
        ("--constraint shorts=1.6", "shorts takes a table with gross"),
        ("--constraint frozen=AA", "unknown symbol AA"),
        ("--withdraw 10000", "the account is worth 10,000"),
        ("--lots 0", "lots must be positive"),
        ("--theta 0.1", "only with the objective deviation"),
        ("--half-spread 5", "half_spread is a fraction"),
        (
            "--constraint max_orders=5 --constraint cash_reserve=900 --constraint turnover=0.9 "
            "--constraint buy_only=true",
            "no orders can satisfy CashReserve(amount=900) and BuyOnly() together",
        ),
    ],
)
def test_bad_input(tradecost, options, message):
    assert message in tradecost.fails(f"{PLAN} {options}")
