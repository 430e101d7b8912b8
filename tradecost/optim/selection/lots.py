"""Woodside-Oriakhi's model, which chooses the lots themselves in one stage."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tradecost.core import (
    DISTANCE_TOLERANCE,
    BySymbol,
    Costs,
    Portfolio,
    Spellings,
    Status,
    by_symbol,
    instance,
)
from tradecost.errors import InputError, log
from tradecost.optim.constraints import Constraint
from tradecost.optim.constraints.base import listed_constraints
from tradecost.optim.constraints.exposure import may_short
from tradecost.optim.rebalancing import UNITS, Exact, Problem, check_fees_follow_fields, infeasible
from tradecost.optim.solvers.linear import Solver

_SOLVER = Solver(gap=1e-4, time_limit=30.0)
# The search ends once it is this near its bound, in the model's units times the largest return.
_EXACT_GAIN = 1e-6


@dataclass(frozen=True, kw_only=True)
class LotSelection:
    """Checked orders, and the expected return that they lead to on the value before fees."""

    orders: Mapping[str, float]
    cost: float
    expected_return: float
    bound: float
    status: Status


class _EitherSide(Problem):
    """A plan opens a position only on the side of its weight. Here a negative weight allows both sides."""

    def under(self, constraints: Iterable[Constraint]) -> Self:
        shorts = super().under(constraints)
        longs = Problem.under(replace(self, weights=abs(self.weights)), shorts.constraints)
        return replace(shorts, highest=longs.highest)


def select_lots(
    portfolio: Portfolio,
    expected_returns: BySymbol,
    costs: Costs,
    *,
    constraints: Iterable[Constraint] = (),
    solver: Solver = _SOLVER,
) -> LotSelection:
    """The orders that give the highest expected return. Cash, and a holding without one, earn nothing.

    Valle's Appendix A is this with `Bounds(max=0.05)` and a `FeeBudget`. Under `Shorts` or
    `FutureShorts`, a symbol with an expected return may end long or short.
    """
    listed = instance(portfolio, Portfolio, "portfolio").prices.keys() | portfolio.untradable
    means = Spellings(listed).respell_keys(by_symbol(expected_returns, "expected return"), "expected return")
    if unpriced := sorted(means.keys() - listed):
        raise InputError(f"{unpriced[0]} has an expected return but no price")
    for rule in (rules := listed_constraints(constraints)):
        if not rule.applies_to_plans():
            raise InputError(f"{rule} cannot work in select_lots, which takes only the limits of a plan")
    if instance(costs, Costs, "costs").borrow_rate and may_short(rules, future=False):
        log.warning("select_lots does not count borrow_rate, as it does not know how long a short is held.")
    # Any weight lets a symbol be traded, and the widest gamma lets it be anywhere.
    weights = dict.fromkeys(portfolio.weights, 0.0)
    for symbol in means:
        sign = -1 if may_short(rules, future=symbol in portfolio.futures) else 1
        weights[symbol] = sign * DISTANCE_TOLERANCE
    problem = _EitherSide.of(portfolio, weights, costs, gamma=1, fractional=False, constraints=rules)
    check_fees_follow_fields(problem := problem.under(problem.constraints))
    leverage = {symbol: 1 / future.margin for symbol, future in portfolio.futures.items()}
    gains = np.array([means.get(symbol, 0.0) * leverage.get(symbol, 1.0) for symbol in problem.symbols])
    exact, typical = Exact(instance(solver, Solver, "solver")), float(abs(gains).max(initial=0)) or 1.0
    anywhere = replace(problem, gamma=problem.farthest)
    found = exact.solve(
        anywhere,
        lambda model: -model.earnings(gains / typical),
        None,
        absolute_gap=_EXACT_GAIN,
        gap=solver.gap,
    )
    if found.orders is None:
        raise infeasible(problem, exact) if found.finished else exact.out_of_time()
    status = Status.OPTIMAL if found.finished else Status.TIME_LIMIT
    plan = problem.plan(found.orders, lower_bound=0.0, status=status)
    expected = float((problem.holdings + found.orders * problem.prices) @ gains) / problem.value
    bound = max(-found.bound * typical / UNITS, expected)
    return LotSelection(
        orders=plan.orders, cost=plan.cost, expected_return=expected, bound=bound, status=status
    )
