"""What helps the solver with the MILP, and changes none of its whole-share answers."""

import numpy as np

from tradecost.optim.rebalancing.bounds import CostBound
from tradecost.optim.rebalancing.milp.order_choices import BUY, SELL, WHOLE_TOLERANCE, OrderChoices
from tradecost.optim.rebalancing.problem import Problem
from tradecost.optim.rebalancing.weight_gaps import buy_and_sell_gaps
from tradecost.optim.solvers.linear import Expression, Program, total

UNITS = 1e4
"""The solver's tolerances are absolute, so every account is measured in this many units."""

# In units. A cut with a smaller factor gains nothing, and strains the solver's arithmetic.
_LEAST_FACTOR = 1e-6


def reach(problem: Problem, bound: CostBound) -> list[list[float]]:
    """Each symbol's lowest and highest order, which make alpha_1 small: |x_i - x~_i| <= TO <= gamma."""
    gamma = problem.gamma * (2 if problem.has_short_futures else 1)
    values = np.array([[problem.value_after(bound.cost)], [problem.value_after(bound.ceiling)]])
    slack = WHOLE_TOLERANCE * problem.units.steps
    lowest = ((problem.weights - gamma) * values).min(axis=0) / problem.prices - problem.held - slack
    highest = ((problem.weights + gamma) * values).max(axis=0) / problem.prices - problem.held + slack
    limits = np.column_stack([np.maximum(lowest, problem.lowest), np.minimum(highest, problem.highest)])
    return list(limits.tolist())


def add_cuts(
    program: Program,
    problem: Problem,
    bound: CostBound,
    symbols: list[OrderChoices],
    over: list[Expression],
    under: list[Expression],
) -> None:
    """Rows that every plan meets but the relaxation would not. For buys, and likewise for sells:

    x~-_i >= gap_i * (1 - z_i)                               a gap stays open without its order,
    x~-_i >= gap_i * (1 - z_i) + last_i * (full_i * z_i - V+_i)   and partly so without its last share,
    sum(z) >= the fewest orders that `bound` has proven      on each side, and in all.
    """
    if problem.has_short_futures:
        return
    unit = problem.value / UNITS
    buys, sells = buy_and_sell_gaps(problem, problem.gamma, bound.cost, bound.ceiling)
    for sign, side, left, fewest in ((BUY, buys, under, bound.buys), (SELL, sells, over, bound.sells)):
        last_shares = side.cover - side.rounded_down * side.prices
        columns = side.indices, side.cover / unit, last_shares / unit, side.full
        for index, gap, last_share, full in zip(*(column.tolist() for column in columns), strict=True):
            placed, shares = symbols[index].placed[sign], symbols[index].shares[sign]
            still_open = left[index] - gap * (1 - placed)
            program.at_least_zero(still_open)
            if last_share > _LEAST_FACTOR:
                program.at_least_zero(still_open - last_share * (full * placed - shares))
        program.at_least_zero(total(symbols[index].placed[sign] for index in side.indices) - fewest)
    program.at_least_zero(total(z for each in symbols for z in each.placed.values()) - bound.orders)
