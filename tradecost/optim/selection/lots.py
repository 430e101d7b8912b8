"""`select_lots`: Woodside-Oriakhi's model, which chooses whole lots directly instead of weights first."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tradecost import core
from tradecost.core import DISTANCE_TOLERANCE, BySymbol, Costs, Portfolio, Spellings, Status
from tradecost.errors import InputError, log
from tradecost.optim import rebalancing
from tradecost.optim.constraints import Constraint
from tradecost.optim.constraints.base import listed_constraints
from tradecost.optim.constraints.exposure import may_short
from tradecost.optim.rebalancing import UNITS, MilpSolver, Problem
from tradecost.optim.solvers.linear import Solver

_SOLVER = Solver(gap=1e-4, time_limit=30.0)
# `select_lots` stops this near the best possible gain, in the model's money unit times the largest return.
_EXACT_GAIN = 1e-6


@dataclass(frozen=True, kw_only=True)
class LotSelection:
    """The result of `select_lots`.

    Args:
        orders: Signed shares by symbol.
        cost: Their fees, in money.
        expected_return: After the orders, as a fraction of the account's value before fees.
        bound: No orders under the constraints have a higher expected return.
        status: `optimal`, or `time_limit` if time ran out before the proof.
    """

    orders: Mapping[str, float]
    cost: float
    expected_return: float
    bound: float
    status: Status


class _EitherSide(Problem):
    """A rebalancing problem in which a symbol with a negative weight may end either long or short."""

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
    """Choose the whole-lot orders that give an account the highest expected return.

    Cash earns nothing, and neither does a holding without an expected return. Under `Shorts` or
    `FutureShorts`, a symbol may end long or short. Valle's Appendix A is this with `Bounds(max=0.05)` and a
    `FeeBudget`.

    Args:
        portfolio: The account before trading, with its prices and lots.
        expected_returns: By symbol, as fractions. Only these symbols can be bought.
        costs: The fees.
        constraints: Any that apply to plans.
        solver: The gap and the time limit.

    Raises:
        InputError: If a symbol has no price, or a constraint is for selections only.
        InfeasibleError: If the constraints conflict.
        SolverError: If no orders were found within the time limit.
    """
    listed = core.instance(portfolio, Portfolio, "portfolio").prices.keys() | portfolio.untradable
    given = core.by_symbol(expected_returns, "expected return")
    means = Spellings(listed).respell_keys(given, "expected return")
    if unpriced := sorted(means.keys() - listed):
        raise InputError(f"{unpriced[0]} has an expected return but no price")
    for rule in (rules := listed_constraints(constraints)):
        if not rule.applies_to_plans():
            raise InputError(f"{rule} cannot work in select_lots, which takes only the limits of a plan")
    if core.instance(costs, Costs, "costs").borrow_rate and may_short(rules, future=False):
        log.warning("select_lots does not count borrow_rate, as it does not know how long a short is held.")
    # Reuse the rebalancing model: a tiny target weight makes a symbol tradable, and gamma=1 allows any drift.
    weights = dict.fromkeys(portfolio.weights, 0.0)
    for symbol in means:
        sign = -1 if may_short(rules, future=symbol in portfolio.futures) else 1
        weights[symbol] = sign * DISTANCE_TOLERANCE
    problem = _EitherSide.of(portfolio, weights, costs, gamma=1, fractional=False, constraints=rules)
    problem = problem.under(problem.constraints)
    rebalancing.check_fees_follow_fields(problem)
    leverage = {symbol: 1 / future.margin for symbol, future in portfolio.futures.items()}
    gains = np.array([means.get(symbol, 0.0) * leverage.get(symbol, 1.0) for symbol in problem.symbols])
    exact = MilpSolver(core.instance(solver, Solver, "solver"))
    typical = float(abs(gains).max(initial=0)) or 1.0
    anywhere = replace(problem, gamma=problem.farthest)
    found = exact.solve(
        anywhere,
        lambda model: -model.earnings(gains / typical),
        None,
        absolute_gap=_EXACT_GAIN,
        gap=solver.gap,
    )
    if found.orders is None:
        raise rebalancing.infeasibility_error(problem, exact) if found.finished else exact.out_of_time()
    status = Status.OPTIMAL if found.finished else Status.TIME_LIMIT
    plan = problem.plan(found.orders, lower_bound=0.0, status=status)
    expected = float((problem.holdings + found.orders * problem.prices) @ gains) / problem.value
    bound = max(-found.bound * typical / UNITS, expected)
    return LotSelection(
        orders=plan.orders, cost=plan.cost, expected_return=expected, bound=bound, status=status
    )
