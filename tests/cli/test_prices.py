import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd

from tests.support import random_walk
from tradecost.data import read_prices
from tradecost.testing import AlpacaSimulator

CLOSE = random_walk(2, bars=30, symbols=["BRK-B", "SPY"])


def test_from_alpaca(tradecost, monkeypatch):
    with AlpacaSimulator(CLOSE) as alpaca:
        alpaca.set_time(f"{CLOSE.index[-1].date()} 17:00")
        alpaca.conditions.bars_a_page = 7
        for name, value in alpaca.environment.items():
            monkeypatch.setenv(name, value)
        assert "prices.csv exists" in tradecost.fails("prices SPY")
        assert "no prices of NOPE" in tradecost.fails("prices SPY NOPE --output p.csv")
        assert not Path("p.csv").exists()
        saved = tradecost.json("prices brk-b SPY --output p.csv --end 2020-01-31")
    assert saved["symbols"]["SPY"] == {"first": "2020-01-06", "last": "2020-01-31", "bars": 20}
    assert read_prices("p.csv").close.to_dict() == CLOSE[:"2020-01-31"].to_dict()


def test_from_yahoo(tradecost, monkeypatch):
    def download(symbols, *, auto_adjust, **_):
        close = CLOSE.reindex(columns=symbols) * (1 if auto_adjust else 2)
        return pd.concat(
            {"Close": close, "Open": close, "Volume": close * 0}, axis=1, names=["Price", "Ticker"]
        )

    monkeypatch.setitem(sys.modules, "yfinance", None)
    assert "tradecost[yfinance]" in tradecost.fails("prices SPY --source yahoo --output p.csv")
    monkeypatch.setitem(sys.modules, "yfinance", SimpleNamespace(download=download))
    assert "no prices of NOPE" in tradecost.fails("prices SPY NOPE --source yahoo --output p.csv")
    tradecost.json("prices SPY BRK-B --source yahoo --output p.csv")
    assert read_prices("p.csv").close.to_dict() == CLOSE.to_dict()
