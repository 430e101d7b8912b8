"""Ordinary accounts: real stocks bought at random weights, and left to drift for 300 to 600 days."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradecost.optim import Costs, Plan, Portfolio, Solver, rebalance
from tradecost.optim.constraints import CashReserve, Constraint, MaxOrders, MinOrderValue

GAMMA = 0.025
RETAIL, PER_SHARE = Costs(5, 0.0025), Costs(per_share=0.005, minimum=1, cap=0.01)


@dataclass(frozen=True)
class Kind:
    stocks: int
    value: float
    costs: Costs = RETAIL
    constraints: tuple[Constraint, ...] = ()
    lot: int = 1


KINDS = [
    Kind(20, 5_000),
    *(Kind(stocks, value) for stocks in (50, 100) for value in (25_000, 100_000)),
    Kind(60, 80_000, Costs(1)),
    Kind(50, 100_000, PER_SHARE),
    Kind(450, 10_000_000, PER_SHARE),
    Kind(50, 100_000, constraints=(MinOrderValue(500),)),
    Kind(50, 100_000, constraints=(CashReserve(2000),)),
    Kind(200, 2_000_000, constraints=(MaxOrders(10),)),
    Kind(80, 5_000_000, lot=100),
]


@dataclass(frozen=True)
class Account:
    kind: Kind
    portfolio: Portfolio
    weights: dict[str, float]

    def plan(self, solver: Solver) -> Plan:
        limits, costs = self.kind.constraints, self.kind.costs
        return rebalance(self.portfolio, self.weights, costs, gamma=GAMMA, constraints=limits, solver=solver)


def ordinary_account(close: pd.DataFrame, seed: int) -> Account:
    """The account for a seed. Consecutive seeds cycle through the kinds of account."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    stocks = close.iloc[:, rng.choice(close.shape[1], kind.stocks, replace=False)]
    bought = rng.integers(len(close) - 600)
    weights = pd.Series(rng.dirichlet(np.full(kind.stocks, 3.0)), stocks.columns)
    shares = np.floor(weights * kind.value / stocks.iloc[bought] / kind.lot) * kind.lot
    cash = kind.value - shares @ stocks.iloc[bought]
    lots = dict.fromkeys(stocks.columns, kind.lot) if kind.lot > 1 else {}
    prices = stocks.iloc[bought + rng.integers(300, 600)]
    return Account(kind, Portfolio(shares, prices, cash, lots=lots), weights.to_dict())
