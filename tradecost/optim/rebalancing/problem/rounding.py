"""Rounding any number of shares to an order that can be placed, given lots and a minimum order value."""

import numpy as np

from tradecost.core import SHARE_TOLERANCE, Floats
from tradecost.optim.rebalancing.problem.arrays import Problem

_FINEST = 0.01
"""The search does not vary a fractional order by less than this much money."""


class OrderRounding:
    """Rounds signed shares up or down to valid orders. The last axis of an array follows the symbols."""

    def __init__(self, problem: Problem) -> None:
        units, held = problem.units, problem.held
        self._problem, self._steps = problem, np.where(units.steps > 0, units.steps, 1.0)
        self._is_fraction = units.steps == 0
        self._is_plain = not (units.has_lots or self._is_fraction.any())
        self.least = problem.least_order_value / problem.notionals
        """Each symbol's smallest allowed order, in shares. Both orders of a long-short flip must reach it."""
        self.lowest, self.highest = problem.lowest, problem.highest
        if problem.least_order_value:
            too_small = abs(held) < self.least * (1 - SHARE_TOLERANCE)
            self.lowest = np.where(too_small & (held > 0), np.maximum(self.lowest, 0), self.lowest)
            self.highest = np.where(too_small & (held < 0), np.minimum(self.highest, 0), self.highest)
        if not self._is_plain:
            closing = np.where(held, abs(held), np.inf)
            worthwhile = np.minimum(problem.least_fraction / problem.prices, closing)
            self.least = np.where(self._is_fraction, np.maximum(self.least, worthwhile), self.least)
        self._has_least = bool(self.least.any())
        self.step = np.where(self._is_fraction, _FINEST / problem.prices, self._steps)
        """The smallest change to each symbol's order that is worth trying, in shares."""

    def down(self, shares: Floats) -> Floats:
        """Round signed shares down to a valid lot and minimum order size. Upper limits are not applied."""
        return self._rounded(shares, 1.0)

    def up(self, shares: Floats) -> Floats:
        """Round signed shares up to a valid lot and minimum order size. Upper limits are not applied."""
        return self._rounded(shares, -1.0)

    def _rounded(self, shares: Floats, sign: float) -> Floats:
        """Round orders to valid sizes: down if `sign` is 1, and up if it is -1."""
        held = sign * self._problem.held
        orders = self._in_steps(sign * shares, held)
        if self._has_least:
            orders = self._outside_minimum(0.0, orders, held)
            if self._problem.has_shorts:
                crosses = held * (held + orders) < 0
                orders = np.where(crosses, self._outside_minimum(-held, orders, held), orders)
        return sign * orders

    def _outside_minimum(self, point: Floats | float, orders: Floats, held: Floats) -> Floats:
        """Round down any trade that would need an order smaller than the minimum order size.

        The size is measured from `point`: 0, or the trade that closes a position before it flips.
        """
        gap = orders - point
        below = self._in_steps(point - self.least + np.zeros_like(orders), held)
        is_large_enough = abs(gap) >= self.least * (1 - SHARE_TOLERANCE)
        return np.where(is_large_enough, orders, np.where(gap >= 0, point, below))

    def _in_steps(self, shares: Floats, held: Floats) -> Floats:
        if self._is_plain:
            return np.floor(shares + SHARE_TOLERANCE)
        units = self._problem.units

        def in_lots(amounts: Floats) -> Floats:
            return (np.floor(amounts / self._steps + SHARE_TOLERANCE) * self._steps).round(12)

        orders = in_lots(shares)
        if units.odd.any():
            # With 130 shares held in lots of 100, selling 30 or 130 is valid. To go short, first sell 130.
            with_odd = in_lots(shares + held) - held
            fits = (units.odd > 0) & (with_odd * held < 0)
            crosses = (units.odd > 0) & (held * (held + orders) < 0)
            orders = np.where(fits & (crosses | (with_odd > orders)), with_odd, orders)
        return np.where(self._is_fraction, shares, orders)
