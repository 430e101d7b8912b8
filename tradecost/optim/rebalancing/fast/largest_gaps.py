"""The fast route's first plan: close the largest gaps from the weights until the account is within gamma.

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
"""An order is rounded up if this fraction of the extra share closes its gap: (for buys, for sales)."""
_Rounding = tuple[float, float]
_TRIALS = np.arange(16.0)


def largest_gaps_first(problem: Problem) -> Floats | None:
    """Orders within gamma that close the largest gaps and no more, or None if none were found."""
    if problem.has_short_futures:
        return None
    fees = _estimated_fees(problem)
    reserve, roundings = 0.0, _ROUNDINGS[: 1 if problem.fractional else None]
    for attempt in range(8):
        # Fees move the weights, so rebuild the plan with the fees that came out until the two agree.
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
            return None  # A lot size or a constraint is broken, which closing more gaps won't fix.
        if attempt and not problem.fractional:
            reserve = 2 * reserve + abs(error)
    return None


@dataclass
class _RankedOrders:
    """The candidate buys, or sales, with the largest gap first. The first `count` of them are placed."""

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
        """How much more of its gaps this side closes than it needs to, in money."""
        return float(self.cover[: self.count].sum()) - self.side.need - other.wasted - reserve

    def place(self, need: float) -> None:
        self.count = int(self.cover.cumsum().searchsorted(need)) + 1 if need > 0 else 0

    def round_down(self, surplus: float) -> bool:
        """Drop the last share of orders that overshoot their weight, as far as `surplus` allows."""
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
        """Shrink the placed orders by as much of `surplus`, in money, as whole shares allow."""
        if not self.count or surplus <= 0:
            return
        prices = self.side.prices[self.ranks]
        last = self.count - 1
        if fractional:
            self.shares[last] = max(0.0, self.shares[last] - surplus / prices[last])
        elif self.count == 1 and not self.waste[0]:
            self._choose_single(self.cover[0] - surplus, prices)
        else:
            # Try taking a few shares off the two lowest-priced orders, and the rest off the last order.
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
        """When one order is enough, give it to the symbol whose whole shares exceed `need` the least."""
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
    """Build orders for an account that pays `fees`, with each side closing `reserve` more than it needs to.

    Also returns the roundings that are worth trying again, which are those that gave different orders.
    """
    # Gamma is widened a little, or rounding error could rule out a plan that has to close every gap.
    buy_side, sell_side = buy_and_sell_gaps(problem, problem.gamma + VALUE_DUST / 10, fees, fees)
    least = fewest_orders(buy_side.cover, buy_side.need) + fewest_orders(sell_side.cover, sell_side.need)
    best, best_cost, tried, useful = None, math.inf, set(), []
    for buy_rounding, sell_rounding in roundings:
        buys, sells = (
            _RankedOrders.rounded(buy_side, buy_rounding),
            _RankedOrders.rounded(sell_side, sell_rounding),
        )
        if not _place(buys, sells, reserve) or (
            best is not None and buys.count + sells.count > np.count_nonzero(best)
        ):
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
    """Place the fewest orders that close each side's need and the other side's overshoot, or return False."""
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
