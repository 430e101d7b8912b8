"""What `top_up` and a lead save at equal mean distance: `python -m benchmarks.lead ETFS STOCKS [WORK...]`.

Each rule runs at eight deltas, with gamma a quarter of delta, in whole shares with default fills and fees.
A line is fitted to log fees against log mean distance, and read at 6% and 8%.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
import pandas as pd

from benchmarks.backtests import momentum_weights
from benchmarks.timing import medians
from tradecost.data import Prices, read_prices
from tradecost.reports import Figures, show, table
from tradecost.runs import Settings, backtest
from tradecost.runs.sweeping.curves import fee_curves
from tradecost.sizers import PlainSizer
from tradecost.strategies import WeightStrategy

DELTAS = np.linspace(0.06, 0.20, 8).tolist()
DISTANCES = (0.06, 0.08)
ARTICLE = "Kurz's rule"
RULES = {
    ARTICLE: {},
    "plain": {"sizer": PlainSizer},
    "top_up": {"top_up": True},
    "lead 0.25": {"top_up": True, "lead": 0.25},
    "lead 0.5": {"top_up": True, "lead": 0.5},
}


class InverseVolatility(WeightStrategy):
    def weights(self) -> dict[str, float] | None:
        if len(closes := self.history(64)) < 64:
            return None
        calm = 1 / np.diff(np.log(closes.to_numpy()), axis=0).std(axis=0)
        return dict(zip(closes.columns, (calm / calm.sum()).tolist(), strict=True))


def figures(prices: Prices, settings: Settings, delta: float) -> Figures:
    return backtest(settings.replace(delta=delta, gamma=delta / 4), prices).figures


def fees(pool: ProcessPoolExecutor, prices: Prices, settings: Settings) -> list[float]:
    """One rule's fees at each of `DISTANCES`, read from a curve fitted to its backtests at all `DELTAS`."""
    runs = list(pool.map(partial(figures, prices, settings), DELTAS))
    return list(map(fee_curves({"": runs})[""].fees, DISTANCES))


def works(etfs: Prices, stocks: Prices, folder: Path) -> dict[str, tuple[str, Prices, Settings]]:
    weights = pd.DataFrame(momentum_weights(etfs.close), etfs.symbols).T
    weights.to_csv(dated := folder / "weights.csv")
    hundred = Prices(stocks.close.dropna(axis="columns").iloc[:, :100])
    early = Settings(start="2008-01-01")
    return {
        "momentum": ("Momentum, nine ETFs", etfs, early),
        "other": ("The same, top 4 over 160 bars", etfs, early.replace(param={"top": 4, "lookback": 160})),
        "dated": ("The first from a dated file", etfs, early.replace(target=dated)),
        "volatility": ("Inverse volatility, nine ETFs", etfs, early.replace(strategy=InverseVolatility)),
        "stocks": (
            "Momentum, top 20 of 100 stocks",
            hundred,
            Settings(start="2011-03-01", cash=100_000, param={"top": 20}),
        ),
    }


def main(etf_path: str, stock_path: str, *names: str) -> None:
    etfs, rows = read_prices(etf_path), []
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        for key, (name, prices, settings) in works(etfs, read_prices(stock_path), Path(folder)).items():
            periods = {
                "to 2018": settings.replace(end="2018-12-31"),
                "from 2019": settings.replace(start="2019-01-01"),
            }
            for period, own in periods.items() if key in names or not names else ():
                paid = {rule: fees(pool, prices, own.replace(**changes)) for rule, changes in RULES.items()}
                ratios = (fmean(np.divide(paid[rule], paid[ARTICLE])) for rule in list(RULES)[1:])
                rows.append([name, period, *(f"{ratio:.3f}" for ratio in ratios)])
    show(table(["Fees over Kurz's rule", "", *list(RULES)[1:]], rows, left=2, whole=True))
    if "time" in names or not names:
        topped = Settings(start="2008-01-01", top_up=True)
        without, led = medians(
            *(partial(backtest, topped.replace(lead=lead), etfs) for lead in (0, 0.25)), repeats=9
        )
        show(f"A backtest with a lead of 0.25 takes {led / without:.2f} times as long.")


if __name__ == "__main__":
    main(*sys.argv[1:])
