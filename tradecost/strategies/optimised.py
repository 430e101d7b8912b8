"""A strategy that optimises its weights with `select` once in each calendar period."""

from collections.abc import Mapping
from datetime import date

import pandas as pd

from tradecost.brokers import broker_of
from tradecost.data import Market
from tradecost.errors import InputError
from tradecost.optim import SELECTION_SOLVER, Solver, select
from tradecost.optim.constraints import Borrowing, Constraint, Turnover
from tradecost.optim.objectives import CVaR
from tradecost.strategies.base import is_built_in
from tradecost.strategies.reselecting import Reselecting


class Optimised(Reselecting):
    """Holds the best weights for an objective, treating each recent bar's returns as one scenario.

    If a period cannot be solved, the strategy keeps its previous weights and notes that in `fallbacks`.

    Args:
        objective: What to optimise, from `tradecost.optim.objectives`. By default it is `CVaR()`.
        constraints: Limits on the weights. Those that apply to orders are also passed to the sizer.
        window: How many bars of returns are used as scenarios.
        every: How often to select: daily, weekly, four-weekly, monthly, quarterly or yearly.
        gap: The solver stops once it is within this fraction of the best possible objective.
        time_limit: The most seconds that the solver may spend on one selection.
    """

    params = (("objective", CVaR()), ("gap", 0.001), ("time_limit", SELECTION_SOLVER.time_limit))

    def start(self) -> None:
        """Check the parameters. Raises `InputError` if one is invalid, or a constraint is `Borrowing`."""
        super().start()
        if any(isinstance(rule, Borrowing) for rule in self.p.constraints):
            raise InputError("the sizer never borrows cash, so a strategy cannot have Borrowing")

    def _needs_the_account(self, constraints: list[Constraint]) -> bool:
        """Whether optimising the weights may read the holdings, as `Turnover` or a user's own class can."""
        all_built_in = all(is_built_in(type(each)) for each in (self.p.objective, *constraints))
        has_turnover = any(isinstance(rule, Turnover) for rule in constraints)
        return has_turnover or not all_built_in or type(self)._select is not Optimised._select

    def _select(
        self, day: date, returns: pd.DataFrame, current: Mapping[str, float], constraints: list[Constraint]
    ) -> "pd.Series[float]":
        symbols, futures = set(Market.of(self).symbols), broker_of(self._unmonitored).futures
        return select(
            returns,
            self.p.objective,
            constraints=constraints,
            current=current,
            futures={symbol: future for symbol, future in futures.items() if symbol in symbols},
            excluded=symbols.difference(returns.columns),
            solver=Solver(gap=self.p.gap, time_limit=self.p.time_limit),
        ).weights
