"""Local search that fine-tunes order sizes, after a coarser search has tried only a few per symbol."""

from dataclasses import replace

import numpy as np

from tradecost.core import VALUE_DUST, Floats
from tradecost.optim.rebalancing.fast.knapsack import HARD_PENALTY, FeeLevel, Knapsack
from tradecost.optim.rebalancing.problem import Problem

_LEAST_GAIN = 1e-5
"""The local search stops when a step improves its objective, such as the fees, by less than this fraction."""
_STEPS, _SETTLING_ROUNDS = 40, 8
_COARSE = 5
"""A lot counts as large if it is worth this many times the median lot."""


def polished(knapsack: Knapsack, orders: Floats) -> tuple[Floats, bool]:
    """Improve a plan by repeatedly resizing the one order that helps most.

    Returns the orders, and whether they meet the constraints that the heuristic search models.
    """
    rounding, problem = knapsack.rounding, knapsack.problem
    level = knapsack.level(orders)
    best, least = orders, np.inf
    for _ in range(_STEPS):
        orders, level = _refitted_to_fees(knapsack, orders, level)
        now = knapsack.table(level, orders[None]).usage
        totals = now.sum(axis=(1, 2))
        if (merit := float(knapsack.merit(totals))) < least:
            best, least, breaches = orders, merit, knapsack.breaches(totals)
        if knapsack.deadline.has_passed():
            break
        lowest, highest = _size_limits(knapsack, orders, knapsack.limits - totals[1:])
        down = rounding.down(np.array([problem.no_orders, highest, level.wanted, orders - rounding.step]))
        up = rounding.up(np.array([lowest, level.wanted, orders + rounding.step]))
        table = knapsack.table(level, level.clip(np.concatenate([down, up])))
        merits = knapsack.merit(table.usage + (totals[:, None, None] - now))
        size, symbol = divmod(int(merits.argmin()), len(orders))
        if merits[size, symbol] >= merit - _LEAST_GAIN * abs(totals[0]) - VALUE_DUST:
            break
        orders = orders.copy()
        orders[symbol] = table.sizes[size, symbol]
    return best, not breaches[knapsack.penalties >= HARD_PENALTY].any()


def with_larger_sales(knapsack: Knapsack, orders: Floats) -> list[Floats]:
    """Return variants of a plan that each enlarge one sale, so that the extra cash can fund a further buy."""
    level = knapsack.level(orders)
    totals = knapsack.table(level, orders[None]).usage.sum(axis=(1, 2))
    lowest, _ = _size_limits(knapsack, orders, knapsack.limits - totals[1:])
    room = np.maximum(orders - np.maximum(lowest, level.wanted), 0) * (level.wanted < 0)
    money = room * knapsack.problem.prices
    sellers = dict.fromkeys(int(each.argmax()) for each in (money * (orders < 0), money) if each.any())
    # Also try enlarging the sale by half as much, since a turnover limit must leave room for a buy too.
    larger = (level.clip(knapsack.rounding.up(orders - part * room)) for part in (1, 0.5))
    return [np.where(np.arange(len(orders)) == at, sizes, orders) for sizes in larger for at in sellers]


def rounded_the_other_way(knapsack: Knapsack, orders: Floats, gain: float) -> Problem | None:
    """Return a copy of the rebalance in which one expensive lot is rounded the other way, or None.

    For example, an order rounded down from 1.4 lots to 1 is fixed at 2. Many other orders must then change
    too, which local search cannot do in one step. This is tried only if the lot's rounding error is
    comparable to `gain`, the money by which the plan might still improve.
    """
    problem, rounding, level = knapsack.problem, knapsack.rounding, knapsack.level(orders)
    other = np.where(orders < level.wanted, rounding.up(level.wanted), rounding.down(level.wanted))
    steps = rounding.step * problem.prices
    can_turn = (steps > _COARSE * np.median(steps)) & (level.clip(other) == other) & (other != orders)
    errors = abs(level.wanted - orders) * problem.prices * (can_turn & (abs(other - orders) <= rounding.step))
    if not 0 < errors.max() < _COARSE * gain or errors.max() < gain / _COARSE:
        return None
    turned = np.arange(len(orders)) == errors.argmax()
    lowest = np.where(turned, other, problem.lowest)
    highest = np.where(turned, other, problem.highest)
    return replace(problem, lowest=lowest, highest=highest)


def _refitted_to_fees(knapsack: Knapsack, orders: Floats, before: FeeLevel) -> tuple[Floats, FeeLevel]:
    """Adjust orders to the target holdings and limits that result once their own fees are paid.

    Returns the adjusted orders, and those targets and limits.
    """
    follows = (knapsack.problem.units.steps == 0) & (orders == before.wanted) & (orders != 0)
    for _ in range(_SETTLING_ROUNDS):
        level = knapsack.level(orders)
        moved = level.clip(np.where(follows, level.wanted, orders))
        if (moved == orders).all():
            break
        orders = moved
    return orders, level


def _size_limits(knapsack: Knapsack, orders: Floats, slack: Floats) -> tuple[Floats, Floats]:
    """The lowest and the highest order that each symbol could have if all other orders stayed the same."""
    # Resizing an order also changes its fee, so keep back a little of each constraint's room for the fee.
    shares = (slack[:, None] - abs(slack)[:, None] * knapsack.margins) * knapsack.inverse_slopes
    lowest = np.where(knapsack.slopes < 0, shares, -np.inf).max(axis=0)
    highest = np.where(knapsack.slopes > 0, shares, np.inf).min(axis=0)
    return knapsack.within(orders + lowest), knapsack.within(orders + highest)
