"""Roebers, Selvi and Vera's Tables 1 and 2, three ways: `python -m benchmarks.enhanced_index FOLDER`."""

import sys
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.papers_algorithm import papers_algorithm
from tradecost.data import read_prices
from tradecost.data.files import read_members
from tradecost.reports import show, table
from tradecost.runs import Settings, backtest
from tradecost.sizers import PlainSizer, Snapshot
from tradecost.strategies import EnhancedIndex

RATE, BARS, PERIODS_A_YEAR = 0.005, 20, 252 / 20


class AsInThePaper(EnhancedIndex):
    _solve = staticmethod(partial(papers_algorithm, iterations=300))


class InFull(PlainSizer):
    """A sizer that trades fully to each new selection of stocks, and at no other time."""

    _reached = None

    def should_rebalance(self, snapshot: Snapshot) -> bool:
        is_new, self._reached = snapshot.weights != self._reached, snapshot.weights
        return is_new


def rolled_back(members: pd.DataFrame, close: pd.DataFrame) -> pd.DataFrame:
    """Each day's market caps, estimated on the assumption that share counts never change."""
    return close / close.iloc[-1] * members["market_cap"]


def figures(growth: pd.Series, index: pd.Series) -> list[str]:
    ours, theirs = (each.iloc[::BARS].pct_change().dropna() for each in (growth, index))
    yearly, yearly_index = ((1 + each).prod() ** (PERIODS_A_YEAR / len(each)) - 1 for each in (ours, theirs))
    error, risk = (each.std() * PERIODS_A_YEAR**0.5 for each in (ours - theirs, ours))
    shares = (1 + ours).prod() - 1, yearly, yearly - yearly_index, error
    ratios = yearly / risk, (yearly - yearly_index) / (error or float("nan"))
    return [*(f"{share:.2%}" for share in shares), *(f"{ratio:.2f}".replace("nan", "") for ratio in ratios)]


def main(folder: Path) -> None:
    today = read_members(folder / "sp500_members.csv.gz").dropna(subset="weight").set_index("symbol")
    close = read_prices(folder / "sp500.csv.gz").close[today.index]
    caps = rolled_back(today, close)
    members = (
        caps.iloc[::5].rename_axis(index="date", columns="symbol").stack().rename("market_cap").reset_index()
    )
    members["weight"] = members["market_cap"] / members.groupby("date")["market_cap"].transform("sum")
    members["sector"] = members["symbol"].map(today["sector"])
    base = Settings(
        param={"members": members}, cash=1e7, per_order=0, rate=RATE, external_fees=True, fill="close"
    )
    ways = {
        "Turnover as in the paper": base.replace(strategy=AsInThePaper, sizer=InFull, fractional=True),
        "Our turnover cost": base.replace(strategy=EnhancedIndex, sizer=InFull, fractional=True),
        "And the sizer": base.replace(strategy=EnhancedIndex),
    }
    rows = []
    for name, settings in ways.items():
        result = backtest(settings, close)
        growth, index = result.daily["growth"], caps.sum(axis=1)[result.daily.index]
        # Fees were billed outside, so the same run gives the returns before and after them.
        kept = (
            (1 - 2 * RATE * result.turnover.groupby(level=0).sum())
            .reindex(growth.index, fill_value=1)
            .cumprod()
        )
        notes = [f"{result.figures.annual_turnover:.2f}", str(len(result.fallbacks))]
        rows += [
            [name, "before", *figures(growth, index), *notes],
            ["", "after", *figures(growth * kept, index)],
        ]
    header = [
        "",
        "Costs",
        "Cumulative",
        "Annual",
        "Excess",
        "Tracking error",
        "Sharpe",
        "Information",
        "Turnover",
        "Fallbacks",
    ]
    show(
        f"{result.figures.start} to {result.figures.end}",
        table(header, [*rows, ["The index", "", *figures(index, index)]], left=2),
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
