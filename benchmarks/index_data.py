"""The inputs of the sparse benchmarks."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tradecost.data import read_prices
from tradecost.data.files import read_members
from tradecost.optim.constraints import Constraint
from tradecost.strategies.enhanced_index import default_mandate
from tradecost.strategies.estimates import shrunk_covariance


def or_library(path: Path) -> tuple[pd.Series, pd.DataFrame]:
    numbers = np.array(path.read_text().split(), dtype=float)
    size = int(numbers[0])
    means, deviations = numbers[1 : 1 + 2 * size].reshape(-1, 2).T
    rows, columns, values = numbers[1 + 2 * size :].reshape(-1, 3).T
    correlation = np.zeros((size, size))
    correlation[rows.astype(int) - 1, columns.astype(int) - 1] = values
    covariance = (correlation + correlation.T - np.eye(size)) * np.outer(deviations, deviations)
    symbols = [f"S{index:03}" for index in range(size)]
    return pd.Series(means, symbols), pd.DataFrame(covariance, symbols, symbols)


@dataclass(frozen=True)
class Index:
    alpha: pd.Series
    covariance: pd.DataFrame
    benchmark: pd.Series
    sectors: pd.Series

    @property
    def quintiles(self) -> pd.Series:
        return np.ceil(5 * self.benchmark.rank(method="first", pct=True))

    @property
    def betas(self) -> pd.Series:
        return self.covariance @ self.benchmark / (self.benchmark @ self.covariance @ self.benchmark)

    @property
    def mandate(self) -> list[Constraint]:
        return default_mandate(self.covariance, self.benchmark, self.sectors, self.benchmark)

    def meets_mandate(self, weights: pd.Series) -> bool:
        """Check the mandate's limits directly on the weights, independently of the constraint classes."""
        active, held = weights - self.benchmark, weights[weights != 0]
        excesses = [
            abs(weights.sum() - 1),
            abs(len(held) - 60) - 10,
            0.001 - held.min(),
            0.6 - active.abs().sum() / 2,
            abs(np.sqrt(active @ self.covariance @ active) - 0.075) - 0.025,
            active.abs().max() - 0.05,
            *(active.groupby(groups).sum().abs().max() - 0.10 for groups in (self.sectors, self.quintiles)),
            abs(active @ self.betas) - 0.10,
        ]
        return max(excesses) <= 1e-6


def real_index(folder: Path) -> Index:
    """The inputs are annualised from the last two years. Alpha is a twentieth of the last year's return."""
    members = read_members(folder / "sp500_members.csv.gz").dropna(subset="weight").set_index("symbol")
    close = read_prices(folder / "sp500.csv.gz").close[members.index]
    covariance = shrunk_covariance(close.pct_change().tail(504)) * 252
    alpha = np.log(close.iloc[-1] / close.iloc[-253]) / 20
    return Index(alpha, covariance, members["weight"] / members["weight"].sum(), members["sector"])


def generated_index(size: int, seed: int) -> Index:
    rng, symbols = np.random.default_rng(seed), [f"S{index:04}" for index in range(size)]
    loadings = np.hstack([rng.normal(0.16, 0.04, (size, 1)), rng.normal(0, 0.05, (size, 6))])
    covariance = loadings @ loadings.T + np.diag(rng.uniform(0.15, 0.35, size) ** 2)
    caps = rng.lognormal(0, 1.2, size)
    return Index(
        pd.Series(rng.normal(0, 0.01, size), symbols),
        pd.DataFrame(covariance, symbols, symbols),
        pd.Series(caps / caps.sum(), symbols),
        pd.Series(rng.integers(11, size=size), symbols),
    )
