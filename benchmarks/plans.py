"""The time of one plan: `python -m benchmarks.plans PRICES`, with the closes of 450 or more stocks.

The baseline needs the CBC that comes with PuLP 3, so run this on Python 3.11.
"""

import math
import statistics
import sys
from functools import partial

import numpy as np
import pandas as pd
import pulp

from benchmarks.timing import timed
from tradecost.data import read_prices
from tradecost.optim import Costs, Portfolio, Route, rebalance
from tradecost.reports import show, table

COSTS = Costs(5, 0.0025, external=True)  # Kurz's model bills all fees outside the account.
FROM_CASH = Costs(5, 0.0025)
GAMMA = 0.025
VALUE_A_STOCK = 5_000

Account = tuple[Portfolio, dict[str, float]]


def drifted_account(close: pd.DataFrame, assets: int, seed: int) -> Account:
    """An account bought at random weights on a random day, and held until its drift exceeds 0.10."""
    rng = np.random.default_rng(seed)
    while True:
        columns = rng.choice(close.shape[1], assets, replace=False)
        prices = close.to_numpy()[rng.integers(len(close) - 500) :, columns]
        weights = rng.dirichlet(np.full(assets, 3.0))
        shares = np.floor(weights * VALUE_A_STOCK * assets / prices[0])
        cash = VALUE_A_STOCK * assets - shares @ prices[0]
        values = prices @ shares + cash
        drift = np.maximum(weights - prices * shares / values[:, None], 0).sum(axis=1)
        if (drift > 0.10).any():
            return _account(
                list(close.columns[columns]), shares, prices[(drift > 0.10).argmax()], cash, weights
            )


def generated_account(assets: int, seed: int) -> Account:
    rng = np.random.default_rng(seed)
    prices, weights = rng.lognormal(4, 0.7, assets).round(2), rng.dirichlet(np.full(assets, 3.0))
    held = weights * rng.lognormal(0, 0.3, assets)
    shares = np.floor(held / held.sum() * VALUE_A_STOCK * assets / prices)
    cash = VALUE_A_STOCK * assets - shares @ prices
    return _account([f"S{index}" for index in range(assets)], shares, prices, cash, weights)


def _account(
    symbols: list[str], shares: np.ndarray, prices: np.ndarray, cash: float, weights: np.ndarray
) -> Account:
    held, quoted, wanted = (
        dict(zip(symbols, row.tolist(), strict=True)) for row in (shares, prices, weights)
    )
    return Portfolio(held, quoted, cash), wanted


def as_printed(portfolio: Portfolio, weights: dict[str, float]) -> float:
    """The cost of Kurz's MILP, in its own terms of weights, under CBC at a gap of 1%; NaN for none."""
    model, value = pulp.LpProblem("article", pulp.LpMinimize), portfolio.value
    cash = pulp.LpVariable("cash", 0)
    cost, after, deviation = [], [cash], [cash]
    for index, (symbol, ideal) in enumerate(weights.items()):
        share = portfolio.prices[symbol] / value
        held = portfolio.shares[symbol]
        over, under = pulp.LpVariable(f"over{index}", 0), pulp.LpVariable(f"under{index}", 0)
        bought = pulp.LpVariable(f"bought{index}", 0, cat=pulp.LpInteger)
        sold = pulp.LpVariable(f"sold{index}", 0, held, cat=pulp.LpInteger)
        traded = pulp.LpVariable(f"traded{index}", cat=pulp.LpBinary)
        # Kurz's x, x+ and x- are written in shares. As variables, they stall CBC.
        moved, weight = share * (bought + sold), share * (held + bought - sold)
        model += moved >= 1e-5 * traded
        model += moved <= traded
        cost.append(COSTS.per_order * traded + COSTS.rate * value * moved)
        model += weight - ideal == over - under
        after.append(weight)
        deviation += [over, under]
    model += pulp.lpSum(after) == 1
    model += 0.5 * pulp.lpSum(deviation) <= GAMMA
    model.setObjective(pulp.lpSum(cost))
    model.solve(pulp.PULP_CBC_CMD(msg=False, gapRel=0.01, timeLimit=10))
    return pulp.value(model.objective) if model.status == pulp.LpStatusOptimal else math.nan


def _compare(accounts: list[Account]) -> list[str]:
    baseline, ours, from_cash = [], [], []
    for account in accounts:
        baseline.append(timed(partial(as_printed, *account)))
        ours.append(timed(partial(rebalance, *account, COSTS, gamma=GAMMA)))
        from_cash.append(timed(partial(rebalance, *account, FROM_CASH, gamma=GAMMA)))
    times = [[seconds for seconds, _ in runs] for runs in (baseline, ours, from_cash)]
    theirs, *medians = map(statistics.median, times)
    costs = np.array([(plan.cost, cost) for (_, plan), (_, cost) in zip(ours, baseline, strict=True)])
    solved = costs[~np.isnan(costs[:, 1])]
    excess = solved[:, 0].sum() / solved[:, 1].sum() - 1
    return [
        str(len(accounts[0][1])),
        f"{len(accounts)} ({len(solved)})",
        f"{theirs * 1000:.0f} ms",
        *(f"{median * 1000:.2f} ms ({theirs / median:.0f}x)" for median in medians),
        f"{excess:+.2%}",
        " / ".join(f"{max(seconds):.2f}" for seconds in times),
        f"{statistics.mean(plan.route == Route.SHORTCUT for _, plan in ours):.0%}",
    ]


def main(path: str) -> None:
    close = read_prices(path).close.dropna(axis="columns")
    rows = [
        _compare([drifted_account(close, assets, seed) for seed in range(plans)])
        for assets, plans in ((9, 100), (100, 60), (450, 200))
    ]
    header = [
        "Assets",
        "Plans (solved)",
        "Baseline",
        "Ours",
        "Fees from cash",
        "Cost",
        "Slowest, s",
        "Shortcut",
    ]
    show(table(header, rows))
    small, large = (
        statistics.median(
            timed(partial(rebalance, *generated_account(assets, seed), FROM_CASH))[0] for seed in range(21)
        )
        for assets in (500, 5000)
    )
    show(f"500 generated assets: {small * 1000:.1f} ms. 5,000: {large * 1000:.1f} ms ({large / small:.1f}x).")


if __name__ == "__main__":
    main(*sys.argv[1:])
