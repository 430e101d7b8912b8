"""The base class of strategies that optimise their weights once in each calendar period."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

import pandas as pd

from tradecost.brokers import StrategyState, broker_of, portfolio_at
from tradecost.core import FrozenNumbers, Portfolio, check_reusable, count
from tradecost.data import Market, Quotes
from tradecost.errors import InfeasibleError, InputError, SolverError, log
from tradecost.optim import select_for_account
from tradecost.optim.constraints import Constraint, Turnover
from tradecost.policy import PERIODS, Fallback
from tradecost.sizers import by_feed_name, sizer_of
from tradecost.strategies.base import WeightStrategy
from tradecost.strategies.fingerprint import fingerprint

_PERIODS = PERIODS | {"four-weekly": lambda day: ((day.toordinal() - 1) // 28,)}


class Reselecting(WeightStrategy):
    """Selects new weights on the first bar of each period, from the returns of the last `window` bars.

    If the optimisation fails, the strategy keeps its previous weights and adds an entry to `fallbacks`.
    """

    params: Any = (("window", 252), ("every", "monthly"), ("constraints", ()))

    def start(self) -> None:
        """Check the parameters, and in a live run take over this period's weights from an earlier run.

        Raises:
            InputError: `window`, `every` or `constraints` is invalid.
        """
        self.fallbacks: list[Fallback] = []
        self._id_in_use = self.selection_id = ""
        """Identifies the settings and the period of the weights, so that a later live run can reuse them."""
        self._weights: Mapping[str, float] | None = None
        self._solver_failure: str | None = None
        count(self.p.window, "window", least=2)
        check_reusable(self.p.constraints, "constraints")
        if self.p.every not in _PERIODS:
            raise InputError(f"every must be one of {', '.join(_PERIODS)}, not {self.p.every!r}")
        live, values = broker_of(self).session, [getattr(self.p, name) for name in self.params._getkeys()]
        self._settings_id = fingerprint(type(self).__name__, Market.of(self).symbols, values) if live else ""
        if live and live.selection and live.selection[0].startswith(self._settings_id):
            self.selection_id, weights = live.selection
            self._weights = by_feed_name(weights, Market.of(self))

    def weights(self) -> Mapping[str, float] | None:
        """Return this period's weights, selecting them if the period is new, or None before the first.

        Raises:
            InputError: There are not more than `window` bars by the sizer's `start`.
        """
        quotes, run = Market.of(self).quotes(), self._unmonitored
        start, live = sizer_of(run).start, broker_of(run).session
        if start and quotes.date < start:
            return None
        period = f"{self._settings_id} {_PERIODS[self.p.every](quotes.date)}"
        if period != self.selection_id and len(self) > self.p.window:
            self._reselect(quotes)
            self.selection_id = period if self._weights is not None or not live else ""
        elif start and self._weights is None and not self.fallbacks:
            raise self._too_little_history(f" by the start, {start}")
        # Marks the optimised weights as used. If a subclass skips this method, a live run stores none.
        self._id_in_use = self.selection_id
        return self._weights

    def next(self) -> None:
        """Pass the weights to the sizer, along with those `constraints` that also apply to a plan."""
        weights, rules = self.weights(), self.p.constraints
        # `Turnover` has already limited the new weights. Limiting the orders too would only delay the trades.
        kept = [rule for rule in rules if rule.applies_to_plans() and not isinstance(rule, Turnover)]
        # The sizer must not extrapolate these weights: one period's optimum does not predict the next, and a
        # paper run, which does not repeat past optimisations, would extrapolate differently from a backtest.
        sizer_of(self).rebalance(weights, constraints=kept, **self._aim_argument(by_trend=False))

    def stop(self) -> None:
        """Report a run in which no weights were ever selected.

        Raises:
            SolverError: The solver failed, so the constraints may well have a solution.
            InfeasibleError: The constraints had no solution in any period.
            InputError: There were not more than `window` bars.
        """
        if self._weights is None and self._solver_failure:
            raise SolverError(f"no period could be solved: {self._solver_failure}")
        if self._weights is None and self.fallbacks:
            raise InfeasibleError(f"no period could be solved: {self.fallbacks[0].cause}")
        if self._weights is None:
            raise self._too_little_history()

    def _live_state(self) -> StrategyState:
        return replace(super()._live_state(), selection_id=self._id_in_use, fallbacks=tuple(self.fallbacks))

    def _select(
        self, day: date, returns: pd.DataFrame, current: Mapping[str, float], constraints: list[Constraint]
    ) -> "pd.Series[float]":
        """Optimise one period's weights, from the recent returns of the symbols with full price history."""
        raise NotImplementedError

    def _needs_the_account(self, constraints: list[Constraint]) -> bool:
        """Whether optimising reads the current holdings. If not, a parameter sweep can reuse the weights."""
        return True

    def _reselect(self, quotes: Quotes) -> None:
        closes = self.history(self.p.window + 1).dropna(axis="columns")
        constraints = [rule for rule in self.p.constraints if rule.applies_to_selections()]
        is_needed = self._needs_the_account(constraints)
        account = portfolio_at(quotes, broker_of(self)) if is_needed else Portfolio({}, {})
        current = account.weights if account.value else {}
        # A turnover limit would forbid investing an all-cash account, so the first purchase is exempt.
        constraints = [rule for rule in constraints if current or not isinstance(rule, Turnover)]
        try:
            if closes.empty:
                raise InfeasibleError(f"no symbol has {self.p.window + 1} bars of history")
            select = partial(self._select, quotes.date, closes.pct_change().iloc[1:], current)
            weights = select_for_account(select, constraints, account.value or 1.0, first=not current)
            self._weights = FrozenNumbers({str(s): float(weight) for s, weight in weights.items() if weight})
        except (InfeasibleError, SolverError) as error:
            self.fallbacks.append(Fallback(date=quotes.date, cause=str(error)))
            log.warning("%s", self.fallbacks[-1])
            if isinstance(error, SolverError):
                self._solver_failure = str(error)

    def _too_little_history(self, when: str = "") -> InputError:
        needs = f"the window needs {self.p.window + 1} bars"
        return InputError(f"too little history: {needs}, and there are {len(self)}{when}")
