"""Lagrangian relaxation: pricing the shared constraints, so that each symbol's order is chosen alone.

A constraint's price per unit used is called its multiplier.
"""

import math

import numpy as np

from tradecost.core import Floats
from tradecost.optim.rebalancing.fast.knapsack import Knapsack, SizeTable
from tradecost.optim.solvers.envelope import Envelope

_PRECISION = 5e-4
"""The search for Lagrange multipliers stops once their lower bound can rise by less than this fraction."""
_STEPS_A_ROW = 15
_TIE_BREAK = 1e-9
"""A tiny extra cost for changing an order, so that among equally good changes the largest comes first."""


def lagrangian_bound(knapsack: Knapsack, table: SizeTable, multipliers: Floats) -> float:
    """A lower bound on the objective of any plan that uses the tabulated sizes and meets the constraints."""
    return float(table.priced(multipliers).min(axis=0).sum() - (multipliers * knapsack.limits).sum())


def greedy_orders(knapsack: Knapsack, table: SizeTable) -> tuple[Floats, Floats]:
    """Build a plan greedily: take each symbol's best order, then fix broken constraints one at a time.

    Returns the orders, and a first guess at each constraint's Lagrange multiplier.
    """
    multipliers = np.zeros(len(knapsack.limits))
    choice = table.usage[0].argmin(axis=0)
    limits = knapsack.limits + knapsack.dust
    for _ in range(2 * len(multipliers)):
        excess = table.totals(choice)[1:] - limits
        row = int((excess > 0).argmax())
        if excess[row] <= 0 or (multipliers.any() and knapsack.deadline.has_passed()):
            break
        multipliers[row] = 0
        priced = table.priced(multipliers)
        multiplier = _repair_row(table, priced, choice, row, excess[row], knapsack.penalties[row])
        multipliers[row] = max(multiplier, 0)
    return table.orders(choice), np.minimum(multipliers, knapsack.penalties)


def _repair_row(
    table: SizeTable, priced: Floats, choice: np.ndarray, row: int, excess: float, most: float
) -> float:
    """Fix one broken constraint by changing the orders that reduce its excess most cheaply.

    `choice` is updated in place. Returns the marginal cost per unit of excess removed.
    """
    symbols, usage = np.arange(len(choice)), table.usage[row + 1]
    relief = usage[choice, symbols] - usage
    extra = priced - (priced[choice, symbols] - _TIE_BREAK)
    unit_costs = np.divide(extra, relief, out=np.full(relief.shape, np.inf), where=relief > _TIE_BREAK)
    best = unit_costs.argmin(axis=0)
    unit_cost = unit_costs[best, symbols]
    ranked = unit_cost.argsort(kind="stable")[: np.count_nonzero(unit_cost < most)]
    if not len(ranked):
        return 0.0
    reliefs = relief[best[ranked], ranked]
    reached = reliefs.cumsum()
    last = min(int(reached.searchsorted(excess)), len(ranked) - 1)
    changed = ranked[: last + 1]
    # The last order changed may over-correct the constraint. Several small changes may then cost less.
    left = excess - reached[last] + reliefs[last]
    if len(small := last + 1 + (reliefs[last + 1 :] < reliefs[last] / 4).nonzero()[0]):
        small = small[: reliefs[small].cumsum().searchsorted(left) + 1]
        cost = (reliefs[small] * unit_cost[ranked[small]]).sum()
        if reliefs[small].sum() >= left and cost < reliefs[last] * unit_cost[ranked[last]]:
            changed = np.append(ranked[:last], ranked[small])
    choice[changed] = best[changed]
    return float(unit_cost[ranked[last]])


def best_multipliers(
    knapsack: Knapsack, table: SizeTable, guess: Floats, ceiling: float
) -> tuple[Floats, bool]:
    """Find the Lagrange multipliers that give the highest lower bound on the objective.

    The method is Kelley's cutting planes. The second result is False if the bound exceeds `ceiling`, the most
    that any plan can cost, which proves that no plan meets the constraints.
    """
    unit = float(guess.max()) or max(knapsack.goal.distance, 1 / knapsack.problem.value)
    money = knapsack.problem.value / 100
    envelope, corner = Envelope(len(guess)), np.minimum(2 * unit, knapsack.penalties)
    envelope.limit(corner / unit)
    multipliers, best, highest = guess, guess, -math.inf
    for _ in range(_STEPS_A_ROW * len(guess)):
        totals = table.totals(table.priced(multipliers).argmin(axis=0))
        excess = totals[1:] - knapsack.limits
        if (bound := float(totals[0] + (multipliers * excess).sum())) > highest:
            best, highest = multipliers, bound
        if highest > ceiling:
            return best, False
        envelope.add(totals[0] / (unit * money), excess / money)
        if knapsack.deadline.has_passed() or (peak := envelope.peak()) is None:
            break
        multipliers = np.minimum(peak[0] * unit, knapsack.penalties)
        if peak[1] * unit * money - highest <= _PRECISION * abs(highest):
            if not (at_the_limit := (best > 0.9 * corner) & (corner < knapsack.penalties)).any():
                break
            envelope.limit((corner := np.minimum(corner * (1 + 7 * at_the_limit), knapsack.penalties)) / unit)
    return best, True
