"""The checked inputs of one call to `select`, and the check that its result must pass."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from tradecost import core
from tradecost.core import SOLVER_TOLERANCE, BySymbol, Floats, Future, Spellings
from tradecost.errors import InputError, prefixed
from tradecost.optim.constraints import ActiveShare, Borrowing, Constraint, Lending
from tradecost.optim.constraints.base import broken, check_for_selection, checked_constraints
from tradecost.optim.constraints.outcome import outcome_of


@dataclass(frozen=True, kw_only=True)
class Mandate:
    """The validated returns and constraints for one call to `select`. Symbols are in sorted order."""

    symbols: list[str]
    returns: Floats
    """The returns, with a row for each scenario and a column for each symbol.

    A future's are returns on its margin: with a margin of 10%, a price move of 1% counts as 10%.
    """
    futures: frozenset[str]
    constraints: tuple[Constraint, ...]
    current: Mapping[str, float] | None
    benchmark: Mapping[str, float] | None

    @classmethod
    def of(
        cls,
        returns: pd.DataFrame,
        constraints: Iterable[Constraint],
        *,
        current: BySymbol | None,
        benchmark: BySymbol | None,
        futures: Mapping[str, Future] | None,
        excluded: Collection[str],
    ) -> Self:
        """Validate the arguments of `select`. Raises `InputError` if one is invalid, or two conflict."""
        columns = _checked_columns(returns)
        excluded = list(map(Spellings(columns).respell, core.symbols_of(excluded, "excluded")))
        known = {*columns, *excluded}
        if not (symbols := sorted(known.difference(excluded))):
            raise InputError("there are no symbols to choose from")
        contracts = Spellings(known).respell_keys(core.checked_futures(futures), "future")
        weights = {
            name: None if given is None else _held(given, name, known)
            for name, given in (("current", current), ("benchmark", benchmark))
        }
        for name, named in {**weights, "futures": contracts}.items():
            if unknown := sorted(set(named or ()) - known):
                raise InputError(f"{name} has the unknown symbol {unknown[0]}, which has no returns")
        constraints = checked_constraints(constraints, known)
        check_for_selection(constraints, "select", expected_returns=returns, scenarios=returns, **weights)
        if any(isinstance(rule, ActiveShare) for rule in constraints):
            raise InputError("ActiveShare cannot work in select, because it is not linear; use select_sparse")
        leverage = [1 / contracts[symbol].margin if symbol in contracts else 1.0 for symbol in symbols]
        mandate = cls(
            symbols=symbols,
            returns=_checked_values(returns[symbols]) * leverage,
            futures=frozenset(contracts),
            constraints=constraints,
            **weights,
        )
        for kind in (Lending, Borrowing):
            if len({rule.rate for rule in constraints if isinstance(rule, kind)}) > 1:
                raise InputError(f"{kind.__name__} is given with more than one rate; cash has only one")
        if mandate.lending and mandate.borrowing and mandate.lending.rate > mandate.borrowing.rate:
            raise InputError("the lending rate is over the borrowing rate, which would be free money")
        return mandate

    @cached_property
    def lending(self) -> Lending | None:
        return next((rule for rule in self.constraints if isinstance(rule, Lending)), None)

    @cached_property
    def borrowing(self) -> Borrowing | None:
        return next((rule for rule in self.constraints if isinstance(rule, Borrowing)), None)

    @cached_property
    def typical_return(self) -> float:
        """The mean absolute return, or 1 if all are zero. The solver measures returns in this unit."""
        return float(np.abs(self.returns).mean()) or 1.0

    def cash(self, weights: Floats) -> float:
        """The fraction of the account that the given weights leave in cash, negative if they need a loan."""
        is_future = [symbol in self.futures for symbol in self.symbols]
        return 1 - float(np.where(is_future, abs(weights), weights).sum())

    def portfolio_returns(self, weights: Floats) -> Floats:
        """The portfolio's return in each scenario, including the interest on cash lent or borrowed."""
        cash = self.cash(weights)
        account = self.lending if cash > 0 else self.borrowing
        return self.returns @ weights + (account.rate * cash if account else 0.0)

    def fault(self, weights: Floats) -> str | None:
        """A message that says which requirement the given weights break, or None if they meet them all."""
        cash = self.cash(weights)
        if abs(cash) > SOLVER_TOLERANCE and not (self.lending if cash > 0 else self.borrowing):
            return f"it leaves a cash weight of {cash:g}"
        named = dict(zip(self.symbols, weights.tolist(), strict=True))
        outcome = outcome_of(named, futures=self.futures, current=self.current, benchmark=self.benchmark)
        mean = float(self.portfolio_returns(weights).mean())
        excluded = set(outcome.symbols).difference(self.symbols)
        rules = broken(self.constraints, replace(outcome, expected_return=mean, _unwanted=excluded))
        return f"it breaks {rules[0]}" if rules else None


def _held(weights: BySymbol, name: str, known: set[str]) -> dict[str, float]:
    with prefixed(f"in {name}, "):
        return {symbol: weight for symbol, weight in core.stated_weights(weights, known).items() if weight}


def _checked_columns(returns: pd.DataFrame) -> list[str]:
    if not isinstance(returns, pd.DataFrame):
        raise InputError(f"returns must be a DataFrame with a column a symbol, not {type(returns).__name__}")
    if not len(returns):
        raise InputError("returns has no scenarios")
    if not all(isinstance(symbol, str) for symbol in returns.columns):
        raise InputError("each column of returns must be named by a symbol")
    if returns.columns.has_duplicates:
        repeated = returns.columns[returns.columns.duplicated()][0]
        raise InputError(f"{repeated} has more than one column of returns")
    return list(returns.columns)


def _checked_values(returns: pd.DataFrame) -> Floats:
    for symbol, kind in returns.dtypes.items():
        if not pd.api.types.is_numeric_dtype(kind):
            raise InputError(f"the returns of {symbol} must be numbers")
    values = returns.to_numpy(dtype=float, na_value=np.nan)
    if (bad := ~np.isfinite(values)).any():
        names, first = returns.columns[bad.any(axis=0)], returns.index[bad.any(axis=1)][0]
        listed = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
        raise InputError(f"the returns of {listed} are NaN or infinite, first in row {first}; drop such rows")
    return values
