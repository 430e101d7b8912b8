"""Scaling, tighter bounds and redundant constraints ("cuts") that speed up the mixed-integer solver.

None of them changes which whole-share plans are valid.
"""

import numpy as np

from tradecost.optim.rebalancing.bounds import CostBound
from tradecost.optim.rebalancing.milp.order_choices import BUY, SELL, WHOLE_TOLERANCE, OrderChoices
from tradecost.optim.rebalancing.problem import Problem
from tradecost.optim.rebalancing.weight_gaps import buy_and_sell_gaps
from tradecost.optim.solvers.linear import Expression, Program, total

UNITS = 1e4
"""The MILP scales every account's value to this many units, because the solver's tolerances are absolute."""

_LEAST_FACTOR = 1e-6
"""A speed-up constraint with a coefficient below this is left out, as it only risks numerical error."""


def reach(problem: Problem, bound: CostBound) -> list[list[float]]:
    """Each symbol's lowest and highest order in shares that can end close enough to its target weight."""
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
    """Add redundant constraints that speed up the solver by ruling out solutions with partial orders.

    Every valid plan meets them. Below, for symbol i, z is 1 if it is traded, V+ is the shares bought, and x~-
    is the underweight left. `gap` is the underweight now, `full` the shares that close it, and `last` the
    part of it that the last of those shares closes.

    For the buys, and likewise for the sales:

        x~-_i >= gap_i * (1 - z_i)
            Without an order, a symbol's whole gap from its weight stays open.
        x~-_i >= gap_i * (1 - z_i) + last_i * (full_i * z_i - V+_i)
            Without the order's last share, the part of the gap that this share closes stays open.
        sum(z) >= the fewest orders that `bound` has proven
            This holds on each side, and for both together.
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
