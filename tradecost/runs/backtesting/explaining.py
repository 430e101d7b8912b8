"""Working out what one rebalance of a backtest would have cost at other gammas, for the HTML report.

Gamma is the distance from the ideal weights that may remain after trading. A larger one costs less in fees.
"""

from contextlib import suppress
from datetime import date

import numpy as np

from tradecost.core import curve_of, notional
from tradecost.errors import TradecostError
from tradecost.optim import Solver, rebalance
from tradecost.optim.constraints import Turnover
from tradecost.reports import Result
from tradecost.reports.page import ExplainedRebalance
from tradecost.runs.assembly.parts import Parts
from tradecost.strategies import Reselecting

_QUICK = Solver(prove=False)


def explain(parts: Parts, result: Result, day: date | None) -> ExplainedRebalance | None:
    """Pick the rebalance that the HTML report shows in detail, and work out its fees at seven tolerances.

    The tolerance, gamma, is the distance from the ideal weights that may remain after trading. Fixed and
    variable fees are given separately.
    """
    if (chosen := ExplainedRebalance.of(result, day)) is None:
        return None
    snapshot = chosen.snapshot
    costs, fractional, rules = (parts.sizer_params[name] for name in ("costs", "fractional", "constraints"))
    if issubclass(parts.strategy, Reselecting):
        mandate = parts.strategy_params["constraints"]
        rules += tuple(rule for rule in mandate if rule.applies_to_plans() and not isinstance(rule, Turnover))
    fees = {}
    for gamma in np.linspace(0, min(snapshot.drift, 1), 8)[:-1].tolist():
        # If no orders satisfy the constraints at this gamma, leave it out of the chart of fees by gamma.
        with suppress(TradecostError):
            options = {"fractional": fractional, "constraints": rules, "solver": _QUICK}
            other = rebalance(snapshot.portfolio, snapshot.target, costs, gamma=gamma, **options)
            fixed = 0.0
            for symbol, shares in other.orders.items():
                curve = curve_of(costs.of(symbol), buy=shares > 0)
                fixed += curve.fixed_fee(abs(shares), notional(snapshot.portfolio, symbol))
            fees[gamma] = fixed, other.cost - fixed
    return ExplainedRebalance(snapshot, chosen.plan, fees)
