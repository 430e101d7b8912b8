"""Every example in the manual runs, and the README shows the demo's real output."""

import json
import re
import runpy
import shlex
import sys
import textwrap
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from tests.cli.program import invoke
from tests.support import ROOT, random_walk, shared
from tradecost.data import Prices, sample_prices
from tradecost.runs import Schedule, Settings
from tradecost.testing import AlpacaSimulator

PAGES = {page.stem: page.read_text() for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
ETFS = ["SHY", "TLT", "RWR", "IWM", "IWB", "GLD", "EFA", "EEM", "DBC"]
DAILY = random_walk(3, bars=300, symbols=[*ETFS, "ES"], volatility=0.01)
# Momentum needs a year of daily bars to warm up. After that, two bars a year cover the manual's later dates.
DATES = pd.bdate_range(end="2007-12-31", periods=275).append(pd.bdate_range("2008", periods=25, freq="130B"))
PRICES = DAILY.set_axis(DATES.rename("Date"))
DEMO = "tradecost demo --report demo.html"
COMMAND_FOR_SETTINGS = {
    "accounts": "backtest --prices prices.csv --target target.csv --start 2014-01-01",
    "paper": "paper run",
    "selection": "backtest --end 2008-01-31",
    "settings": "backtest",
    "sweep": "sweep --prices prices.csv",
}
SLOW = {"README-commands", "selection-toml"}
"""The README's commands include a sweep of the whole default grid, and a selection solves many MILPs."""


def blocks(page, language):
    return [
        textwrap.dedent(block) for block in re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.DOTALL)
    ]


def marks(page, kind):
    return [pytest.mark.slow] if f"{page}-{kind}" in SLOW else []


def examples(language):
    return [
        pytest.param(page, block, id=f"{page}-{index}", marks=marks(page, language))
        for page in PAGES
        for index, block in enumerate(blocks(page, language))
    ]


def commands(page):
    """List a page's commands, from shell blocks and then from the text. The demo has a test of its own."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines() + re.findall(
        "`([^`\n]+)`", PAGES[page]
    )
    return [line for line in lines if line.startswith("tradecost ") and not DEMO.startswith(line)]


def run(line):
    words = shlex.split(line)[1:]
    if words[0] == "sweep":
        words += ["--jobs", "1"]  # Starting the workers would take longer than the sweep.
    result = invoke(words)
    assert result.exit_code == 0, (line, result.stderr)
    return result.stdout


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def alpaca(monkeypatch):
    """Provide what the manual's examples assume: a user's files, an Alpaca account, and Yahoo."""

    def download(symbols, **_):
        return pd.concat(dict.fromkeys(("Close", "Open", "Volume"), PRICES[symbols]), axis=1)

    PRICES.to_csv("prices.csv")
    Path("target.csv").write_text("symbol,weight\nTLT,0.4\nGLD,0.3\nIWB,0.2\nES,0.1\n")
    Path("holdings.csv").write_text("symbol,shares,price\nTLT,90,50\nGLD,10,50\nIWB,10,50\nES,10,50\n")
    monkeypatch.setitem(sys.modules, "yfinance", SimpleNamespace(download=download))
    monkeypatch.setattr(Schedule, "serve", Schedule.tick)  # Otherwise `paper schedule` would never return.
    with AlpacaSimulator(DAILY) as simulator:
        for name, value in simulator.environment.items():
            monkeypatch.setenv(name, value)
        yield simulator


@pytest.mark.parametrize(("page", "code"), examples("python"))
def test_python_examples_run(page, code, monkeypatch):
    monkeypatch.setattr("tradecost.data.sample_prices", lambda: Prices(sample_prices().close["2010-11":]))
    Path("example.py").write_text(code)
    runpy.run_path("example.py", run_name="example")


@pytest.mark.parametrize(("page", "text"), examples("toml"))
def test_settings_examples_trade(page, text, alpaca):
    PRICES[ETFS].to_csv("etf9.csv")
    Path("example.toml").write_text(text)
    reply = json.loads(run(f"tradecost {COMMAND_FOR_SETTINGS[page]} --config example.toml --json"))
    for each in reply.get("runs", [reply]):
        assert each["orders"]
        assert not each.get("fallbacks")


@pytest.mark.slow
def test_the_selection_example_works_on_the_real_etfs():
    Path("etf9.csv").write_bytes(shared("data/etf9.csv").read_bytes())
    Path("example.toml").write_text(*blocks("selection", "toml"))
    reply = json.loads(run("tradecost backtest --config example.toml --end 2007-03-31 --json"))
    assert reply["orders"]
    assert not reply["fallbacks"]


@pytest.mark.parametrize(
    "page", [pytest.param(page, marks=marks(page, "commands")) for page in PAGES if commands(page)]
)
def test_commands_run(page, alpaca):
    Path("tradecost.toml").write_text(*blocks("paper", "toml"))
    for line in commands(page):
        assert run(line)


def test_every_setting_is_documented():
    manual = "".join(PAGES.values())
    assert [name for name in Settings.model_fields if f"`{name}`" not in manual] == []


@pytest.mark.slow
def test_the_readme_shows_the_demo():
    [shown] = blocks("README", "text")
    assert f"`{DEMO}`" in PAGES["README"]
    assert "Orders a year" in shown
    assert " ".join(shown.split()) in " ".join(run(DEMO).split())
    assert Path("demo.html").exists()
