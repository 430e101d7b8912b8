from pathlib import Path

import pytest

PLAN = "plan --holdings holdings.csv --target target.csv"


def test_a_plan_as_json_table_and_file(tradecost):
    line = f"{PLAN} --gamma 0.05 --external-fees"
    plan = tradecost.json(f"{line} --orders orders.csv")
    assert plan["orders"] == {"A": -15, "B": 30}
    assert (plan["status"], plan["triggered"]) == ("optimal", True)
    assert [plan[key] for key in ("cost", "lower_bound", "distance")] == pytest.approx(
        [17.5, 17.5, 0.05], 1e-2
    )
    assert [row.split(",", 1)[1] for row in Path("orders.csv").read_text().split()[1:]] == [
        "A,-15,100,8.75",
        "B,30,50,8.75",
    ]
    assert "sell A 15 100.00 1,500.00 8.75" in " ".join(tradecost(line).stdout.split())


def test_the_price_file_fills_in_and_cash_counts(tradecost):
    Path("holdings.csv").write_text("symbol,shares,price\nA,0,100\n")
    Path("prices.csv").write_text("Date,A,B\n2020-01-02,80,40\n2020-01-03,80,50\n")
    line = f"{PLAN} --prices prices.csv --cash 1000 --gamma 0 --external-fees"
    assert tradecost.json(line)["orders"] == {"A": 5, "B": 10}


def test_old_prices_are_pointed_out(tradecost):
    Path("target.csv").write_text("symbol,weight\nC,1\n")
    assert "they are from 2020-06-19" in tradecost(f"{PLAN} --prices prices.csv").stderr


def test_a_backtests_starting_cash_is_not_spent(tradecost):
    Path("t.toml").write_text("cash = 25000")
    assert tradecost.json(f"{PLAN} --config t.toml")["value"] == 10_000


def test_symbols_stay_text(tradecost):
    Path("holdings.csv").write_text("symbol,shares,price\n=SUM(1),70,100\n[bold]B,60,50\n")
    Path("target.csv").write_text("symbol,weight\n[bold]B,1\n")
    assert "[bold]B" in tradecost(f"{PLAN} --orders orders.csv").stdout
    assert ",'=SUM(1)," in Path("orders.csv").read_text()


@pytest.mark.parametrize(
    ("holdings", "options", "message"),
    [
        ("A,1,100", "", "B has a weight but no price"),
        ("A,1,100\nB,1,0", "", "price of B must be positive"),
        ("A,1,100\nB,1,nan", "", "price of B"),
        ("A,0,100\nB,0,50", "", "the account is empty"),
        ("A,1,100", "--prices stale.csv", "B has no price on 2020-01-03"),
    ],
)
def test_bad_input_gets_one_message(tradecost, holdings, options, message):
    Path("holdings.csv").write_text(f"symbol,shares,price\n{holdings}\n")
    Path("stale.csv").write_text("Date,A,B\n2020-01-02,1,1\n2020-01-03,1,\n")
    assert message in tradecost.fails(f"{PLAN} {options} --orders orders.csv")
    assert not Path("orders.csv").exists()


def test_one_symbol_in_two_spellings_and_cash_from_the_file(tradecost):
    Path("holdings.csv").write_text("Symbol,Quantity,Last Price\nBRK/B,10,100\nCash,1000,\n")
    Path("target.csv").write_text("symbol,weight\nbrk-b,50%\n")
    plan = tradecost.json("plan --holdings holdings.csv --target target.csv")
    assert (plan["orders"], plan["value"]) == ({}, 2000)


@pytest.mark.parametrize("held", ["2.7182818", "1234.567890129", "0.00004"])
def test_a_whole_sale_is_printed_and_written_as_it_is_held(tradecost, held):
    Path("holdings.csv").write_text(f"symbol,shares,price\nA,{held},9000000\nB,0,0.004\n")
    Path("target.csv").write_text("symbol,weight\nB,1\n")
    shown = " ".join(tradecost(f"{PLAN} --fractional --gamma 0 --orders orders.csv").stdout.split())
    assert f"sell A {held} 9000000.00" in shown.replace(",", "")
    assert " 0.004 " in shown
    assert f",A,-{held}," in Path("orders.csv").read_text()


@pytest.mark.parametrize("side", [1, -1])
def test_a_future_weighs_its_margin(tradecost, side):
    Path("holdings.csv").write_text(f"symbol,shares,price\nA,70,100\nF,{side},500\n")
    Path("target.csv").write_text(f"symbol,weight\nA,0.5\nF,{0.3 * side}\n")
    Path("s.toml").write_text("futures.F = {multiplier = 10, margin = 0.2}\nconstraints.shorts.gross = 2")
    line = f"{PLAN} --config s.toml --cash 2000 --gamma 0 --external-fees"
    weights = tradecost.json(line)["weights"]["F"]
    assert weights == pytest.approx({"before": 0.1 * side, "after": 0.3 * side, "wanted": 0.3 * side})
    assert tradecost.json(line)["cash_weight"] == pytest.approx({"before": 0.2, "after": 0.2, "wanted": 0.2})


def test_the_cash_weight_is_shown(tradecost):
    line = f"{PLAN} --gamma 0 --external-fees"
    assert "in cash" not in tradecost(line).stdout
    Path("target.csv").write_text("symbol,weight\nA,60%\nB,4%\n")
    shown = " ".join(tradecost(line).stdout.split())
    assert "(cash) 0.00% 36.00% 36.00% The wanted weights leave 36.00% of the account in cash." in shown
