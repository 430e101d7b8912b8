"""Breaking ties: among the plans that cost no more than a given one, the nearest to the weights is taken.

Ties are common where a fee does not grow with the order's size: with no fees, a flat fee or a minimum fee.
"""

from dataclasses import replace

import numpy as np

from tradecost.core import VALUE_DUST, Floats
from tradecost.optim.constraints import FeeBudget
from tradecost.optim.rebalancing.fast import FEW_SYMBOLS
from tradecost.optim.rebalancing.problem import OrderRounding, Problem

_A_LITTLE_MORE = 1.001


def has_flat_fees(problem: Problem, orders: Floats) -> bool:
    """Whether some order could be made larger, or a new one be placed, at no further cost."""
    larger = np.where(orders != 0, _A_LITTLE_MORE * orders, np.sign(problem.wanted(0)))
    return bool(((problem.fees(larger) <= problem.fees(orders)) & (larger != 0)).any())


def no_dearer_than(problem: Problem, orders: Floats) -> Problem:
    """Restrict a rebalance to the plans whose fees are no higher than those of the given orders.

    With many symbols, each symbol is limited to the fee that it pays now, instead of all sharing one budget.
    That is far quicker to search, and misses few equally cheap plans.
    """
    if len(orders) <= FEW_SYMBOLS:
        return within_cost(problem, orders)
    rounding, reach = OrderRounding(problem), problem.farthest * problem.value / problem.prices
    # Fees never fall as orders grow, so the largest order with the same fee is at a bend or a size limit.
    bends = np.array([-reach, reach, -problem.held, *problem.cost_arrays.kinks])
    rounded = np.where(bends > 0, rounding.down(bends), rounding.up(bends))
    ends = np.clip(rounded, problem.lowest, problem.highest)
    ends = np.where(problem.fees(ends) <= problem.fees(orders) * (1 + VALUE_DUST), ends, orders)
    ends = np.vstack([ends, orders, np.clip(0.0, problem.lowest, problem.highest)])
    return replace(problem, lowest=ends.min(axis=0), highest=ends.max(axis=0))


def within_cost(problem: Problem, orders: Floats) -> Problem:
    """Add a constraint to a rebalance: its total fees must not exceed those of the given orders."""
    budget = FeeBudget(problem.cost(orders) * (1 + VALUE_DUST))
    return replace(problem, constraints=(*problem.constraints, budget))
