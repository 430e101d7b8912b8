"""The check that every plan must pass, whether a search or the user's own code made it."""

from collections.abc import Iterable, Mapping

import numpy as np

from tradecost import core
from tradecost.core import Costs, Floats, Portfolio, notional
from tradecost.optim.constraints import Constraint, MinOrderValue, Outcome
from tradecost.optim.constraints.base import OrderLimit, broken
from tradecost.optim.constraints.exposure import may_short
from tradecost.optim.rebalancing.problem.arrays import Problem
from tradecost.optim.rebalancing.problem.trading_units import FLOAT_ERROR, Fractional

_MOST_SLACK_TOLERANCE = 0.004
"""The most by which a plan may miss a constraint through rounding, however large the account.

The cap is needed because some constraints count orders or positions, not money.
"""


def plan_fault(problem: Problem, orders: Floats, *, overdraft: float = 0.0) -> str | None:
    """Say why the account cannot place these orders, or return None if it can.

    This checks the orders' sizes, the cash and every constraint, but not the distance. `overdraft` is the
    money by which the cash may fall below zero.
    """
    in_range = (problem.lowest <= orders) & (orders <= problem.highest)
    wrong_size = ~in_range | problem.units.are_off_lot(orders)
    if wrong_size.any():
        return _size_fault(problem, orders, int(wrong_size.argmax()))
    if (cash := problem.cash_after(orders) + overdraft) < -FLOAT_ERROR * max(problem.value, -problem.cash):
        return f"it spends {-cash:,.2f} more than the account has"
    for symbol, held, shares in _trades(problem, orders) if problem.least_order_value else ():
        least = min(map(abs, core.legs(held, shares))) * notional(problem.portfolio, symbol)
        if least < problem.least_order_value * (1 - core.SHARE_TOLERANCE):
            rule = MinOrderValue(problem.least_order_value)
            return f"it breaks {rule}: an order for {symbol} is worth only {least:,.2f}"
    tolerance = min(core.DISTANCE_TOLERANCE * max(problem.value, -problem.cash), _MOST_SLACK_TOLERANCE)
    rules = problem.constraints and broken(problem.constraints, _outcome(problem, orders), tolerance)
    return f"it breaks {rules[0]}" if rules else None


def breaks_constraints(problem: Problem, orders: Floats, tolerance: float) -> bool:
    """Whether the account would miss any constraint by more than `tolerance` after these orders."""
    return bool(problem.constraints and broken(problem.constraints, _outcome(problem, orders), tolerance))


def is_acceptable(problem: Problem, orders: Floats) -> bool:
    """Whether the account can place the orders, and then ends close enough to its target weights."""
    return problem.ends_within_gamma(orders) and plan_fault(problem, orders) is None


def order_fault(
    portfolio: Portfolio,
    orders: Mapping[str, float],
    costs: Costs,
    *,
    fractional: Fractional,
    constraints: Iterable[Constraint],
) -> str | None:
    """Say why the account cannot place orders that `rebalance` did not plan, or return None if it can.

    The fees may overdraw the cash, because the broker then reduces the last buy. The constraints are checked
    on the orders at their full size.
    """
    if not (orders := {symbol: shares for symbol, shares in orders.items() if shares}):
        return None
    if unpriced := [symbol for symbol in orders if symbol not in portfolio.prices]:
        return f"{unpriced[0]} has no price"
    constraints = tuple(constraints)
    # The check needs target weights, but these orders have none. Make up tiny ones that permit each order.
    weights = {symbol: 0.0 for rule in constraints for symbol in rule._named_symbols()}
    for symbol, shares in orders.items():
        ends_short = portfolio.shares.get(symbol, 0.0) + shares < 0
        is_short = ends_short and may_short(constraints, future=symbol in portfolio.futures)
        weights[symbol] = -core.VALUE_DUST if is_short else core.VALUE_DUST
    problem = Problem.of(portfolio, weights, costs, gamma=1, fractional=fractional, constraints=constraints)
    sizes = np.array([orders.get(symbol, 0) for symbol in problem.symbols], dtype=float)
    return plan_fault(problem, sizes, overdraft=problem.paid(problem.cost(sizes)))


def _trades(problem: Problem, orders: Floats) -> list[tuple[str, float, float]]:
    return [(problem.symbols[at], float(problem.held[at]), float(orders[at])) for at in orders.nonzero()[0]]


def _size_fault(problem: Problem, orders: Floats, index: int) -> str:
    symbol, shares = problem.symbols[index], orders[index]
    for rule in problem.constraints:
        if isinstance(rule, OrderLimit):
            most_sold, most_bought = rule.shares(symbol, problem.portfolio)
            if not -most_sold <= shares <= most_bought:
                return f"it breaks {rule}: it trades {shares:g} {symbol}"
    if shares < min(-problem.held[index], problem.lowest[index]):
        return f"it sells {-shares:g} {symbol}, but {problem.held[index]:g} are held"
    if not problem.units.are_off_lot(orders)[index]:
        return f"{symbol} cannot be traded now"
    if lot := problem.portfolio.lots.get(symbol):
        return f"it trades {shares:g} {symbol}, whose lot is {lot:g}"
    return f"it trades {shares:g} {symbol}, but fractional shares are off"


def _outcome(problem: Problem, orders: Floats) -> Outcome:
    """The account after the orders, in the form that constraints are evaluated on."""

    def above_zero(shares: Floats) -> dict[str, float]:
        return dict(zip(problem.symbols, (np.maximum(shares, 0) * problem.prices).tolist(), strict=True))

    fees, after = problem.cost(orders), problem.held + orders
    return Outcome(
        value=problem.value_after(fees),
        cash=problem.cash_after(orders),
        long=above_zero(after),
        short=above_zero(-after),
        futures=problem.portfolio.futures,
        buys=above_zero(orders),
        sells=above_zero(-orders),
        fees=fees,
        orders=sum(len(core.legs(held, shares)) for _, held, shares in _trades(problem, orders)),
        _unwanted=problem.unwanted,
    )
