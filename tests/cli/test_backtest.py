import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

FIXED = "backtest --prices prices.csv --target target.csv"
OWN_CODE = """
from tradecost.optim import Costs
from tradecost.sizers import TradeCostSizer
from tradecost.strategies import WeightStrategy

class One(WeightStrategy):
    params = (("symbol", "A"), ("share", 1.0))

    def weights(self):
        print("thinking")
        return {self.p.symbol: 1 / (1 / self.p.share)}

class Cheap(TradeCostSizer):
    params = (("costs", Costs(1)), ("delta", 0.3))

class Slow(One):
    def __init__(self):
        import backtrader
        backtrader.indicators.SMA(period=500)
"""


def test_the_figures_follow_from_the_orders_file(tradecost):
    figures = tradecost.json(f"{FIXED} --delta 0.03 --gamma 0.01 --start 2020-02-03 --orders orders.csv")
    orders = pd.read_csv("orders.csv", parse_dates=["date"])
    close = pd.read_csv("prices.csv", index_col=0, parse_dates=True).loc["2020-02-03":, ["A", "B"]]
    assert list(orders) == ["date", "symbol", "shares", "price", "fee"]

    def daily(amounts):
        return amounts.groupby(orders["date"]).sum().reindex(close.index, fill_value=0)

    traded = orders["shares"] * orders["price"]
    holdings = (
        close * pd.DataFrame({s: daily(orders["shares"] * (orders["symbol"] == s)) for s in close}).cumsum()
    )
    cash = 25_000 - daily(traded + orders["fee"]).cumsum()
    value = cash + holdings.sum(axis=1)
    distance = ((holdings.div(value, axis=0) - 0.5).abs().sum(axis=1) + cash / value) / 2
    years = (close.index[-1] - close.index[0]).days / 365.25 + 1 / 252
    assert len(orders) > 4
    assert figures["orders_per_year"] == pytest.approx(len(orders) / years)
    assert figures["annual_turnover"] == pytest.approx((daily(traded.abs()) / value).sum() / 2 / years)
    assert figures["mean_distance"] == pytest.approx(distance.mean())
    assert figures["fees"] == pytest.approx(5 * len(orders) + 0.0025 * traded.abs().sum())
    assert figures["final_value"] == pytest.approx(value.iloc[-1])
    assert figures["rejected_orders"] == 0


def test_a_settings_file_equals_the_options_and_yields_to_them(tradecost):
    Path("sub").mkdir()
    Path("sub/t.toml").write_text(
        'prices = "../prices.csv"\nper-order = 1\nfractional = true\nend = 2020-05-01\n'
        'trigger = "weekly & drift"\n[param]\nlookback = 10\ntop = 3\n'
    )
    options = "--per-order 1 --end 2020-05-01 --trigger weekly&drift --param lookback=10 --param top=2"
    assert tradecost.json("backtest --config sub/t.toml --param top=2 --no-fractional") == tradecost.json(
        f"backtest --prices prices.csv {options}"
    )


def test_a_users_own_strategy_and_sizer(tradecost):
    Path("own.py").write_text(OWN_CODE)
    line = "backtest --prices prices.csv --strategy own.py:One --sizer own.py:Cheap --param symbol=C"
    assert tradecost.json(line)["fees"] == 1
    assert tradecost.json(f"{line} --per-order 2 --rate 0")["fees"] == 2
    assert tradecost.json(f"{line} --rate 0.001 --gamma 0.15")["mean_distance"] > 0.1
    assert "too little history" in tradecost.fails("backtest --prices prices.csv --strategy own.py:Slow")
    failed = tradecost(f"{line} --param share=0")
    assert failed.exit_code == 1
    assert "own.py, line 11: ZeroDivisionError" in failed.stderr


def test_an_ended_holding_is_reported(tradecost):
    prices = pd.read_csv("prices.csv")
    prices.loc[60:, "B"] = None
    prices.to_csv("prices.csv", index=False)
    assert [holding["symbol"] for holding in tradecost.json(FIXED)["cashed_out"]] == ["B"]
    assert "B: its prices ended" in tradecost(FIXED).stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("backtest", "prices is missing"),
        ("backtest --prices nowhere.csv", "cannot read nowhere.csv"),
        ("backtest --prices prices.csv", "too little history"),
        ("backtest --prices prices.csv --param topp=1", "no param topp"),
        ("backtest --prices prices.csv --param top=0", "top must be at least 1"),
        ("backtest --prices prices.csv --param top", "NAME=VALUE"),
        ("backtest --prices prices.csv --strategy best", "momentum"),
        ("backtest --prices prices.csv --strategy no.py:X", "cannot load no.py"),
        ("backtest --prices prices.csv --strategy json:loads", "not a subclass"),
        (f"{FIXED} --strategy momentum", "only one"),
        (f"{FIXED} --gamma 0.2", "gamma (0.2) must not be over delta (0.1)"),
        (f"{FIXED} --delta nan", "delta is 'nan'"),
        (f"{FIXED} --rate -1", "rate must be at least 0"),
        (f"{FIXED} --cash 0", "the account is empty"),
        (f"{FIXED} --start 2008", "start is '2008'"),
        (f"{FIXED} --start 2030-01-01", "the prices end on"),
        (f"{FIXED} --end 2000-01-01", "the prices begin on"),
        (f"{FIXED} --fill open", "fill is 'open'"),
        (f"{FIXED} --trigger hourly", "'hourly' is none of"),
        (f"{FIXED} --orders prices.csv", "one of the inputs"),
        (f"{FIXED} --orders no/orders.csv", "no such folder"),
    ],
)
def test_bad_input_gets_one_message(tradecost, line, message):
    assert message in tradecost.fails(line)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gama = 0.1", "no option 'gama'; did you mean gamma?"),
        ("gamma = ", "not valid TOML"),
        ("gamma = true", "it should be a number"),
        ("top-up = true\ntop_up = false", "given twice"),
        ("version = 2", "version is 2"),
    ],
)
def test_a_bad_settings_file_gets_one_message(tradecost, text, message):
    Path("t.toml").write_text(text)
    assert message in tradecost.fails(f"{FIXED} --config t.toml")


def test_help_imports_nothing_heavy():
    # Every command's options are built for it, so this covers their own help too.
    command = [sys.executable, "-X", "importtime", "-m", "tradecost", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "backtest" in done.stdout
    assert not {"numpy", "pandas", "pydantic", "backtrader"} & set(done.stderr.split())


def test_help_gives_the_defaults(tradecost):
    text = " ".join(tradecost("backtest --help").stdout.split())
    assert "Trade when the drift is over this. Default 0.1." in text
    assert "The fee for each order. Default 5." in text
