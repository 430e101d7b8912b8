from pathlib import Path

import pandas as pd
import pytest

from tests.cli.program import Program
from tests.support import random_walk
from tradecost.testing import AlpacaSimulator

PRICES = random_walk(0, bars=120).to_csv()


@pytest.fixture
def tradecost(tmp_path, monkeypatch):
    """The program, in a folder that has prices.csv, target.csv and holdings.csv."""
    monkeypatch.chdir(tmp_path)
    Path("prices.csv").write_text(PRICES)
    Path("target.csv").write_text("symbol,weight\nA,0.5\nB,0.5\n")
    Path("holdings.csv").write_text("symbol,shares,price\nA,70,100\nB,60,50\n")
    return Program()


@pytest.fixture
def alpaca(tradecost, monkeypatch):
    """The account that the environment names, on the prices of prices.csv."""
    with AlpacaSimulator(pd.read_csv("prices.csv", index_col=0, parse_dates=True)) as simulator:
        for name, value in simulator.environment.items():
            monkeypatch.setenv(name, value)
        yield simulator
