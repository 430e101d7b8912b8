"""Giving orders their exact size, which no table of sizes holds."""

from dataclasses import replace

import numpy as np

from tradecost.core import VALUE_DUST, Floats
from tradecost.optim.rebalancing.fast.knapsack import HARD, Frame, Knapsack
from tradecost.optim.rebalancing.problem import Problem

# Of the goal. A step that gains less ends the polish.
_LEAST_GAIN = 1e-5
_STEPS, _SETTLING_ROUNDS = 40, 8
# One amount of money dwarfs another if it is so many times as large.
_COARSE = 5


def polished(knapsack: Knapsack, orders: Floats) -> tuple[Floats, bool]:
    """Change one order at a time, always the one that gains the most. Also says if the rows are met."""
    sizes, problem = knapsack.sizes, knapsack.problem
    frame = knapsack.frame(orders)
    best, least = orders, np.inf
    for _ in range(_STEPS):
        orders, frame = _settled(knapsack, orders, frame)
        now = knapsack.table(frame, orders[None]).usage
        totals = now.sum(axis=(1, 2))
        if (merit := float(knapsack.merit(totals))) < least:
            best, least, breaches = orders, merit, knapsack.breaches(totals)
        if knapsack.deadline.has_passed():
            break
        lowest, highest = _room(knapsack, orders, knapsack.limits - totals[1:])
        down = sizes.down(np.array([problem.no_orders, highest, frame.wanted, orders - sizes.step]))
        up = sizes.up(np.array([lowest, frame.wanted, orders + sizes.step]))
        table = knapsack.table(frame, frame.clip(np.concatenate([down, up])))
        merits = knapsack.merit(table.usage + (totals[:, None, None] - now))
        size, symbol = divmod(int(merits.argmin()), len(orders))
        if merits[size, symbol] >= merit - _LEAST_GAIN * abs(totals[0]) - VALUE_DUST:
            break
        orders = orders.copy()
        orders[symbol] = table.sizes[size, symbol]
    return best, not breaches[knapsack.penalties >= HARD].any()


def nudged(knapsack: Knapsack, orders: Floats) -> list[Floats]:
    """Plans with a larger sale. The polish sees no gain in that alone, though it pays for a buy."""
    frame = knapsack.frame(orders)
    totals = knapsack.table(frame, orders[None]).usage.sum(axis=(1, 2))
    lowest, _ = _room(knapsack, orders, knapsack.limits - totals[1:])
    room = np.maximum(orders - np.maximum(lowest, frame.wanted), 0) * (frame.wanted < 0)
    money = room * knapsack.problem.prices
    sellers = dict.fromkeys(int(each.argmax()) for each in (money * (orders < 0), money) if each.any())
    # A limit on all trading must leave room for the buy.
    larger = (frame.clip(knapsack.sizes.up(orders - part * room)) for part in (1, 0.5))
    return [np.where(np.arange(len(orders)) == at, sizes, orders) for sizes in larger for at in sellers]


def rounded_the_other_way(knapsack: Knapsack, orders: Floats, gain: float) -> Problem | None:
    """The problem with its largest rounding error on the other side, if that may explain a missed `gain`.

    A lot that is worth many other orders needs all of them changed, which a polish cannot do.
    """
    problem, sizes, frame = knapsack.problem, knapsack.sizes, knapsack.frame(orders)
    other = np.where(orders < frame.wanted, sizes.up(frame.wanted), sizes.down(frame.wanted))
    steps = sizes.step * problem.prices
    can_turn = (steps > _COARSE * np.median(steps)) & (frame.clip(other) == other) & (other != orders)
    errors = abs(frame.wanted - orders) * problem.prices * (can_turn & (abs(other - orders) <= sizes.step))
    if not 0 < errors.max() < _COARSE * gain or errors.max() < gain / _COARSE:
        return None
    turned = np.arange(len(orders)) == errors.argmax()
    return replace(
        problem,
        lowest=np.where(turned, other, problem.lowest),
        highest=np.where(turned, other, problem.highest),
    )


def _settled(knapsack: Knapsack, orders: Floats, before: Frame) -> tuple[Floats, Frame]:
    """Fees move the weights and the bounds, and an order in fractions follows the weight that it had met."""
    follows = (knapsack.problem.units.steps == 0) & (orders == before.wanted) & (orders != 0)
    for _ in range(_SETTLING_ROUNDS):
        frame = knapsack.frame(orders)
        moved = frame.clip(np.where(follows, frame.wanted, orders))
        if (moved == orders).all():
            break
        orders = moved
    return orders, frame


def _room(knapsack: Knapsack, orders: Floats, slack: Floats) -> tuple[Floats, Floats]:
    """The lowest and the highest order that each symbol could have, if the others stayed as they are."""
    # A change in the fee takes a little of the slack too.
    shares = (slack[:, None] - abs(slack)[:, None] * knapsack.margins) * knapsack.inverse_slopes
    lowest = np.where(knapsack.slopes < 0, shares, -np.inf).max(axis=0)
    highest = np.where(knapsack.slopes > 0, shares, np.inf).min(axis=0)
    return knapsack.within(orders + lowest), knapsack.within(orders + highest)
