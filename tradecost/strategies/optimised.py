"""Weights from `select`, chosen again on a calendar."""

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
    """The best weights for `objective` under `constraints`, with the window's days as the scenarios."""

    params = (("objective", CVaR()), ("gap", 0.001), ("time_limit", SELECTION_SOLVER.time_limit))

    def start(self) -> None:
        super().start()
        if any(isinstance(rule, Borrowing) for rule in self.p.constraints):
            raise InputError("the sizer never borrows cash, so a strategy cannot have Borrowing")

    def _needs_the_account(self, constraints: list[Constraint]) -> bool:
        """Of the built-in limits on a selection, only `Turnover` reads more than the weights."""
        is_stock = all(is_built_in(type(each)) for each in (self.p.objective, *constraints))
        has_turnover = any(isinstance(rule, Turnover) for rule in constraints)
        return has_turnover or not is_stock or type(self)._select is not Optimised._select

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
