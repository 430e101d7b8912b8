"""A greedy first plan: trade the symbols furthest from their target weights, until close enough.

If all symbols have the same fees, this is usually the cheapest plan, and no further search is needed.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tradecost.core import VALUE_DUST, Floats
from tradecost.optim.rebalancing.problem import Problem, is_acceptable, plan_fault
from tradecost.optim.rebalancing.weight_gaps import SideGaps, buy_and_sell_gaps, fewest_orders

_ROUNDINGS = [(1.0, 1.0), *((tenths / 10, 1 - tenths / 10) for tenths in (5, 4, 6, 3, 7, 2, 8, 0, 10))]
"""The rounding rules to try, as thresholds for (buys, sales).

With 0.4, an ideal order of 10.5 shares is rounded up to 11, and one of 10.3 down to 10.
"""
_Rounding = tuple[float, float]
_TRIALS = np.arange(16.0)


def largest_gaps_first(problem: Problem) -> Floats | None:
    """Trade the symbols furthest from their target weights, until the account is within tolerance.

    Returns the orders in signed shares, or None if this method finds no valid plan.
    """
    if problem.has_short_futures:
        return None
    fees = _estimated_fees(problem)
    reserve, roundings = 0.0, _ROUNDINGS[: 1 if problem.fractional else None]
    for attempt in range(8):
        # Fees change the target holdings, so rebuild the plan with its actual fees until it is valid.
        orders, roundings = _build(problem, fees, reserve, roundings)
        if orders is None:
            return None
        error = problem.cost(orders) - fees
        fees += error
        if problem.fractional:
            orders = problem.without_dust(orders)
        if is_acceptable(problem, orders):
            return orders
        if attempt and plan_fault(problem, orders, overdraft=math.inf):
            return None  # Trading more symbols cannot fix a broken lot size or constraint.
        if attempt and not problem.fractional:
            reserve = 2 * reserve + abs(error)
    return None


@dataclass
class _RankedOrders:
    """Candidate buys, or sales, the symbol furthest off target first. The plan uses the first `count`."""

    side: SideGaps
    ranks: NDArray[np.intp]
    shares: Floats
    cover: Floats
    waste: Floats
    count: int = 0

    @classmethod
    def rounded(cls, side: SideGaps, rounding: float) -> "_RankedOrders":
        below = side.rounded_down * side.prices
        up = side.cover - below > rounding * side.prices
        cover, waste = np.where(up, side.cover, below), np.where(up, side.waste, 0.0)
        ranks = (waste * rounding - cover * max(1 - rounding, 0.05)).argsort(kind="stable")
        return cls(side, ranks, np.where(up, side.full, side.rounded_down)[ranks], cover[ranks], waste[ranks])

    @property
    def wasted(self) -> float:
        return float(self.waste[: self.count].sum())

    @property
    def placed(self) -> bytes:
        return self.ranks[: self.count].tobytes() + self.shares[: self.count].tobytes()

    def surplus(self, other: "_RankedOrders", reserve: float) -> float:
        """The money by which the chosen buys (or sales) exceed what the rebalance needs."""
        return float(self.cover[: self.count].sum()) - self.side.need - other.wasted - reserve

    def place(self, need: float) -> None:
        self.count = int(self.cover.cumsum().searchsorted(need)) + 1 if need > 0 else 0

    def round_down(self, surplus: float) -> bool:
        """Take one share off orders that overshoot their target weight, giving up at most `surplus` money."""
        (wasteful,) = self.waste[: self.count].nonzero()
        if not len(wasteful):
            return False
        prices = self.side.prices[self.ranks[wasteful]]
        covers = prices - self.waste[wasteful]
        changed = False
        for at in np.argsort(covers / prices, kind="stable").tolist():
            if covers[at] <= surplus:
                order = wasteful[at]
                surplus -= covers[at]
                self.shares[order] -= 1
                self.cover[order] -= covers[at]
                self.waste[order] = 0
                changed = True
        return changed

    def trim(self, surplus: float, *, fractional: bool) -> None:
        """Shrink the chosen orders by up to `surplus` money in total, as nearly as whole shares allow."""
        if not self.count or surplus <= 0:
            return
        prices = self.side.prices[self.ranks]
        last = self.count - 1
        if fractional:
            self.shares[last] = max(0.0, self.shares[last] - surplus / prices[last])
        elif self.count == 1 and not self.waste[0]:
            self._choose_single(self.cover[0] - surplus, prices)
        else:
            # To shed the most excess in whole shares, try taking a few shares off the two lowest-priced
            # symbols, and the rest off the last order chosen.
            others = prices[:last].argsort(kind="stable")[:2].tolist()
            cuts = [_TRIALS[: int(self.shares[at]) + 1] for at in others]
            taken = np.zeros(())
            for cut, at in zip(cuts, others, strict=True):
                taken = taken[..., None] + cut * prices[at]
            left = surplus - taken
            rest = np.minimum(np.floor(left / prices[last]), self.shares[last])
            unused = np.where(left >= 0, left - rest * prices[last], math.inf)
            best = np.unravel_index(unused.argmin(), left.shape)
            self.shares[others] -= best
            self.shares[last] -= rest[best]

    def _choose_single(self, need: float, prices: Floats) -> None:
        """When one order is enough, pick the symbol whose whole shares overshoot the amount needed least."""
        shares = np.ceil(need / prices)
        best = np.where(shares <= self.side.rounded_down[self.ranks], shares * prices, math.inf).argmin()
        self.ranks[0], self.shares[0] = self.ranks[best], shares[best]

    def write(self, orders: Floats, sign: int) -> None:
        orders[self.side.indices[self.ranks[: self.count]]] = sign * self.shares[: self.count]


def _estimated_fees(problem: Problem) -> float:
    per_order, rate = problem.cost_arrays.floor
    return sum(
        per_order * fewest_orders(side.cover, side.need) + rate * max(side.need, 0)
        for side in buy_and_sell_gaps(problem, problem.gamma, 0.0, 0.0)
    )


def _build(
    problem: Problem, fees: float, reserve: float, roundings: list[_Rounding]
) -> tuple[Floats | None, list[_Rounding]]:
    """Build the cheapest greedy plan over several ways to round to whole shares, assuming total `fees`.

    The buys and the sales each trade `reserve` more money than needed, as a safety margin. Also returns the
    rounding rules that gave different orders, which are the ones worth trying again.
    """
    # Widen the allowed distance a little, or float error could rule out hitting the weights exactly.
    buy_side, sell_side = buy_and_sell_gaps(problem, problem.gamma + VALUE_DUST / 10, fees, fees)
    least = fewest_orders(buy_side.cover, buy_side.need) + fewest_orders(sell_side.cover, sell_side.need)
    best, best_cost, tried, useful = None, math.inf, set(), []
    for buy_rounding, sell_rounding in roundings:
        buys = _RankedOrders.rounded(buy_side, buy_rounding)
        sells = _RankedOrders.rounded(sell_side, sell_rounding)
        if not _place(buys, sells, reserve):
            continue
        if best is not None and buys.count + sells.count > np.count_nonzero(best):
            continue
        if (placed := (buys.placed, sells.placed)) in tried:
            continue
        tried.add(placed)
        useful.append((buy_rounding, sell_rounding))
        orders = _trimmed(problem, buys, sells, fees, reserve)
        if orders is not None and (cost := problem.cost(orders)) < best_cost:
            best, best_cost = orders, cost
            if np.count_nonzero(orders) <= least and buy_rounding + sell_rounding == 2:
                break
    return best, useful


def _place(buys: _RankedOrders, sells: _RankedOrders, reserve: float) -> bool:
    """Choose the fewest buys and sales that get close enough to the weights. Return False if none do.

    A buy that overshoots its target weight calls for more selling, and vice versa.
    """
    while True:
        counts = buys.count, sells.count
        for own, other in ((buys, sells), (sells, buys)):
            own.place(own.side.need + other.wasted + reserve)
            if own.count > len(own.cover):
                return False
        if (buys.count, sells.count) == counts:
            return True


def _trimmed(
    problem: Problem, buys: _RankedOrders, sells: _RankedOrders, fees: float, reserve: float
) -> Floats | None:
    """Shrink the placed orders to what is needed. Return None if the sales cannot fund the buys."""
    while buys.round_down(buys.surplus(sells, reserve)) | sells.round_down(sells.surplus(buys, reserve)):
        pass
    orders = problem.no_orders
    buys.trim(buys.surplus(sells, reserve), fractional=problem.fractional)
    buys.write(orders, 1)

    bought = float(orders @ problem.prices)
    funding = bought * (1 + problem.cash_buffer) + problem.paid(fees) + reserve - problem.cash
    volumes = sells.shares * sells.side.prices[sells.ranks]
    while (spare := float(volumes[: sells.count].sum()) - funding) < -VALUE_DUST * problem.value:
        # Rounding made the buys a little larger than needed, so another sale must fund them.
        if sells.count == len(volumes):
            return None
        sells.count += 1
    sells.trim(min(spare, sells.surplus(buys, reserve)), fractional=problem.fractional)
    sells.write(orders, -1)
    return orders
