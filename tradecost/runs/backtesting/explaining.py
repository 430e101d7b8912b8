"""Planning one rebalance of a backtest again at other gammas, for the page's chart of fees by gamma."""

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
    """Pick the rebalance that the page shows, and work out its fixed and variable fees at seven gammas."""
    if (chosen := ExplainedRebalance.of(result, day)) is None:
        return None
    snapshot = chosen.snapshot
    costs, fractional, rules = (parts.sizer_params[name] for name in ("costs", "fractional", "constraints"))
    if issubclass(parts.strategy, Reselecting):
        mandate = parts.strategy_params["constraints"]
        rules += tuple(rule for rule in mandate if rule.applies_to_plans() and not isinstance(rule, Turnover))
    fees = {}
    for gamma in np.linspace(0, min(snapshot.drift, 1), 8)[:-1].tolist():
        # If no plan exists at some gamma, the chart leaves that gamma out.
        with suppress(TradecostError):
            options = {"fractional": fractional, "constraints": rules, "solver": _QUICK}
            other = rebalance(snapshot.portfolio, snapshot.target, costs, gamma=gamma, **options)
            fixed = 0.0
            for symbol, shares in other.orders.items():
                curve = curve_of(costs.of(symbol), buy=shares > 0)
                fixed += curve.fixed_fee(abs(shares), notional(snapshot.portfolio, symbol))
            fees[gamma] = fixed, other.cost - fixed
    return ExplainedRebalance(snapshot, chosen.plan, fees)
