"""Rewriting the user's linear constraints for the heuristic search, as sums over the symbols ("rows")."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tradecost.core import Floats
from tradecost.optim.constraints.symbolic import NotLinearError, ReadableOutcome
from tradecost.optim.rebalancing.problem import Problem
from tradecost.optim.solvers.deadline import Deadline
from tradecost.optim.solvers.linear import Program, terms

UNDER, BOUGHT, SOLD, FEE, ORDERS, SHORT = range(6)
"""The indices of the amounts that describe one symbol's order.

They are the underweight that it leaves, the value bought, the value sold, its fee, the number of orders sent,
and the short position that it leaves.
"""

_MOST_ROWS = 40
"""The most constraints that the heuristic search models, since each one slows it.

Any others are still enforced, by the final check of the plan and by the exact solver.
"""
_MONEY_A_FEE = 100
"""The typical ratio of an order's value to its fee. It puts limits on fees and on values on one scale."""


@dataclass(frozen=True)
class KnapsackRows:
    """The user's linear constraints as arrays, one row each.

    A row limits a weighted sum of what the orders do, such as the value bought, the value sold and the fees.
    """

    factors: Floats
    """The constraints' coefficients, by constraint, by quantity (such as value bought) and by symbol."""
    limits: Floats
    ranges: Floats
    """Constraints on a single symbol's order, each as (symbol index, a, b, c): a * shares + b * fees <= c."""

    @classmethod
    def of(cls, problem: Problem, deadline: Deadline) -> "KnapsackRows":
        """Convert the user's constraints to arrays. Any skipped for lack of time are still checked later."""
        factors, ranges = [], []
        limits: list[float] = []
        for own, shared, limit in _read(problem) if problem.constraints else ():
            if deadline.has_passed():
                break
            if (at := _limited_symbol(own, shared, limit)) is not None:
                slope = own.get((BOUGHT, at)) or -own[SOLD, at]
                ranges.append((at, slope * problem.prices[at], shared[FEE], limit))
            elif len(limits) < _MOST_ROWS:
                row = np.outer(shared, np.ones(len(problem.symbols)))
                for place, factor in own.items():
                    row[place] += factor
                weights = np.array([1, 1, 1, 1 / _MONEY_A_FEE, row.shape[1] / problem.value, 1])
                if size := (abs(row).max(axis=1, initial=0) * weights).max():
                    factors.append(row / size)
                    limits.append(limit / size)
        shape = len(limits), SHORT + 1, len(problem.symbols)
        return cls(np.reshape(factors, shape), np.array(limits), np.reshape(ranges, (-1, 4)))


def _limited_symbol(own: dict[tuple[int, int], float], shared: Floats, limit: float) -> int | None:
    """If a constraint limits only one symbol's order, return that symbol's index, and otherwise None."""
    if len(symbols := {at for _, at in own}) != 1 or shared[BOUGHT] or shared[ORDERS]:
        return None
    (at,) = symbols
    bought, sold, short = (own.get((amount, at), 0.0) for amount in (BOUGHT, SOLD, SHORT))
    caps_one_side = min(bought, sold) == 0 < max(bought, sold) and limit >= 0
    return at if (bought == -sold != 0 or caps_one_side) and not short else None


class _SymbolicAmounts:
    """Placeholders for holdings, trades and fees, passed to a constraint to read its coefficients."""

    def __init__(self, kinds: tuple[str, ...], count: int) -> None:
        self._program = program = Program()
        self.amounts = {kind: [program.variable() for _ in range(count)] for kind in kinds}
        self.places = {each.name: (kind, at) for kind in kinds for at, each in enumerate(self.amounts[kind])}
        self.totals = [program.variable() for _ in range(3)]


# Cache the placeholder variables: they are slow to create, and no solver uses them, so sharing is safe.
_symbolic_amounts = lru_cache(maxsize=8)(_SymbolicAmounts)


def _read(problem: Problem) -> Iterator[tuple[dict[tuple[int, int], float], Floats, float]]:
    """Yield each linear constraint as (coefficients on single symbols, coefficients on totals, limit)."""
    paid = problem.paid(1.0)
    kinds = {"long": {BOUGHT: 1, SOLD: -1}, "buys": {BOUGHT: 1}, "sells": {SOLD: 1}}
    if problem.has_shorts:
        kinds |= {"long": {BOUGHT: 1, SOLD: -1, SHORT: 1}, "short": {SHORT: 1}}
    unknowns = _symbolic_amounts(tuple(kinds), len(problem.symbols))
    spent, fees, orders = unknowns.totals
    totals = {spent.name: {BOUGHT: 1, SOLD: -1}, fees.name: {FEE: 1}, orders.name: {ORDERS: 1}}
    keyed = {kind: dict(zip(problem.symbols, unknowns.amounts[kind], strict=True)) for kind in kinds}
    outcome = ReadableOutcome(
        long=keyed["long"],
        short=keyed.get("short", {}),
        buys=keyed["buys"],
        sells=keyed["sells"],
        value=problem.value - paid * fees,
        cash=problem.cash - spent - paid * fees,
        fees=fees,
        orders=orders,
        futures=problem.portfolio.futures,
        _unwanted=problem.unwanted,
    )
    for by_name, limit in _linear_slacks(problem, outcome):
        own: dict[tuple[int, int], float] = {}
        shared = np.zeros(SHORT + 1)
        for name, factor in by_name.items():
            if name in totals:
                shared[list(totals[name])] -= factor * np.array(list(totals[name].values()))
                continue
            kind, at = unknowns.places[name]
            limit += factor * problem.holdings[at] * (kind == "long")
            for amount, sign in kinds[kind].items():
                own[amount, at] = own.get((amount, at), 0.0) - factor * sign
        yield own, shared, limit


def _linear_slacks(problem: Problem, outcome: ReadableOutcome) -> Iterator[tuple[dict[str, float], float]]:
    for rule in problem.constraints:
        with suppress(NotLinearError, TypeError):
            yield from map(terms, rule.slack(outcome))
