"""Keeping out orders whose only use is to pay a fee.

A fee shrinks the account, which raises every holding's weight and so can reduce the distance. That must never
be the reason for an order. So a symbol that has reached its weight is neither bought nor sold short, unless a
constraint needs it.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tradecost.core import VALUE_DUST, Floats
from tradecost.optim.constraints import BuyIn
from tradecost.optim.constraints.levels import level_of
from tradecost.optim.rebalancing.milp import SearchResult
from tradecost.optim.rebalancing.problem import OrderRounding, Problem, is_acceptable, plan_fault
from tradecost.optim.solvers.deadline import Deadline

_PARTS = np.linspace(0, 1, 17)[:-1, None]
"""The fractions of its excess that are tried when an order that overshoots its target weight is cut back."""


def search_without_needless_orders(
    problem: Problem,
    find: Callable[[Problem], SearchResult],
    measure: Callable[[Floats], float],
    deadline: Deadline,
) -> tuple[Problem, SearchResult]:
    """Search among orders that move toward the target weights. Allow others only if a constraint needs them.

    `find` runs one search. `measure` scores a plan, where less is better, to choose between two plans that
    both end too far from the weights. Returns the problem with the order limits that were used, and its
    result.
    """
    strict = _toward_weights_only(problem)
    found = find(strict)
    if not _may_need_other_orders(problem, found):
        return strict, found
    if found.orders is not None and deadline.has_passed():
        return strict, replace(found, finished=False)
    if (unrestricted := find(problem)).orders is None:
        # Only a search that allows every order can prove that no plan exists, so report its result.
        return (problem, unrestricted) if found.orders is None else (strict, found)
    # Don't keep an oversized sale just because it funds another order, unless no plan exists without it.
    toward_weights = np.clip(unrestricted.orders, strict.lowest, strict.highest)
    overdraft = 0 if found.orders is None else math.inf
    needed = _cut_to_need(problem, unrestricted.orders, toward_weights, deadline, overdraft=overdraft)
    if found.orders is not None and (needed == toward_weights).all():
        return strict, found
    lenient = replace(
        strict, lowest=np.minimum(strict.lowest, needed), highest=np.maximum(strict.highest, needed)
    )
    other = unrestricted if (needed == unrestricted.orders).all() else find(lenient)
    if found.orders is None:
        return (problem, unrestricted) if other.orders is None else (lenient, other)
    is_better = other.orders is not None and measure(other.orders) < measure(found.orders)
    return (lenient, other) if is_better else (strict, found)


def without_losing_sales(problem: Problem, orders: Floats, deadline: Deadline) -> Floats:
    """Drop sales that bring in less than their fee, if the plan ends too far from the weights anyway."""
    if problem.costs.external or problem.ends_within_gamma(orders):
        return orders
    losing = (orders < 0) & (problem.fees(orders) >= -orders * problem.prices)
    if losing.any() and not plan_fault(problem, fewest := np.where(losing, 0.0, orders)):
        return fewest
    for index in np.flatnonzero(losing).tolist():
        if deadline.has_passed():
            break
        fewer = _with_order(orders, index, 0.0)
        orders = orders if plan_fault(problem, fewer) else fewer
    return orders


def _toward_weights_only(problem: Problem) -> Problem:
    """Restrict each buy to the smallest order that reaches the symbol's target weight.

    A buy may be larger if the `BuyIn` constraint demands a larger minimum position.
    """
    wanted, dust = problem.wanted(0), VALUE_DUST * problem.value / problem.prices
    # Fees shrink the account and its target short positions, so a short on target may need a small buy.
    most = np.maximum(wanted, problem.wanted(problem.most_fees)) if problem.has_shorts else wanted
    is_under = most > dust
    for rule in problem.constraints:
        if isinstance(rule, BuyIn):
            least = np.array([level_of(rule.min, symbol) or 0.0 for symbol in problem.symbols])
            most = np.maximum(most, least * problem.value / problem.prices - problem.held)
    highest = np.minimum(problem.highest, np.where(is_under, OrderRounding(problem).up(most), 0.0))
    lowest = np.where((problem.held <= 0) & (wanted >= -dust), 0.0, problem.lowest)
    if problem.needed:  # Never open a short for a positive target weight, or a long for a negative one.
        lowest = np.maximum(lowest, np.where(problem.weights < 0, -np.inf, np.minimum(-problem.held, 0)))
        highest = np.minimum(highest, np.where(problem.weights > 0, np.inf, np.maximum(-problem.held, 0)))
    return replace(problem, lowest=lowest, highest=highest)


def _may_need_other_orders(problem: Problem, found: SearchResult) -> bool:
    if found.orders is None:
        return found.finished
    # An extra order can help to meet a limit on the holdings, but never a limit on trading.
    limits_holdings = any(rule.applies_to_selections() for rule in problem.constraints)
    return limits_holdings and not is_acceptable(problem, found.orders)


def _cut_to_need(
    problem: Problem, orders: Floats, toward_weights: Floats, deadline: Deadline, *, overdraft: float
) -> Floats:
    """Cut back orders that overshoot or move away from their target weights, while the plan stays valid."""
    between = toward_weights + _PARTS * (orders - toward_weights)
    rounding = OrderRounding(problem)
    between = np.where(orders > toward_weights, rounding.up(between), rounding.down(between))
    for index in np.flatnonzero(orders != toward_weights).tolist():
        if deadline.has_passed():
            break
        trials = (_with_order(orders, index, size) for size in (toward_weights[index], *between[:, index]))
        orders = next((each for each in trials if not plan_fault(problem, each, overdraft=overdraft)), orders)
    return orders


def _with_order(orders: Floats, index: int, size: float) -> Floats:
    return np.where(np.arange(len(orders)) == index, size, orders)
