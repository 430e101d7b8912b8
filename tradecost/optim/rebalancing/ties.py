"""The plans that cost no more than a given one, of which the nearest is taken.

Ties are common where a fee does not grow with its order: no fee at all, one for each order, or a minimum.
"""

from dataclasses import replace

import numpy as np

from tradecost.core import VALUE_DUST, Floats
from tradecost.optim.constraints import FeeBudget
from tradecost.optim.rebalancing.fast import FEW_SYMBOLS
from tradecost.optim.rebalancing.problem import OrderRounding, Problem

_A_LITTLE_MORE = 1.001


def has_flat_fees(problem: Problem, orders: Floats) -> bool:
    """Whether some order could be larger, or a new one be placed, at no further cost."""
    larger = np.where(orders != 0, _A_LITTLE_MORE * orders, np.sign(problem.wanted(0)))
    return bool(((problem.fees(larger) <= problem.fees(orders)) & (larger != 0)).any())


def no_dearer_than(problem: Problem, orders: Floats) -> Problem:
    """Among many symbols, each is held to its own fee. That is far quicker, and loses little."""
    if len(orders) <= FEW_SYMBOLS:
        return within_cost(problem, orders)
    rounding, reach = OrderRounding(problem), problem.farthest * problem.value / problem.prices
    # A fee never falls as its order grows, so a symbol's range ends where its fee bends, or not at all.
    bends = np.array([-reach, reach, -problem.held, *problem.cost_arrays.kinks])
    ends = np.clip(
        np.where(bends > 0, rounding.down(bends), rounding.up(bends)), problem.lowest, problem.highest
    )
    ends = np.where(problem.fees(ends) <= problem.fees(orders) * (1 + VALUE_DUST), ends, orders)
    ends = np.vstack([ends, orders, np.clip(0.0, problem.lowest, problem.highest)])
    return replace(problem, lowest=ends.min(axis=0), highest=ends.max(axis=0))


def within_cost(problem: Problem, orders: Floats) -> Problem:
    budget = FeeBudget(problem.cost(orders) * (1 + VALUE_DUST))
    return replace(problem, constraints=(*problem.constraints, budget))
