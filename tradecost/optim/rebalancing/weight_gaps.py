"""How much must be bought of the underweight symbols, and how much sold of the overweight ones.

The cash takes up the difference between the symbols' underweights and their overweights, so the distance is
the larger of those two sums. Each side is therefore a covering problem: its orders must close ("cover")
enough of its gaps. What a whole share overshoots its weight by ("waste") opens a gap on the other side.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tradecost.core import Floats
from tradecost.optim.rebalancing.problem import Problem


@dataclass(frozen=True)
class SideGaps:
    """The underweight symbols that buys can correct, or the overweight ones that sales can.

    A symbol's gap is the money by which its holding misses its target weight.
    """

    indices: NDArray[np.intp]
    prices: Floats
    need: float
    """The money that must be bought (or sold) to end close enough to the weights. It is negative if none."""
    rounded_down: Floats
    """For each symbol, the most shares that can be traded without overshooting its target weight."""
    full: Floats
    """For each symbol, the fewest shares that reach its target weight, or the most that may be traded."""
    cover: Floats
    """For each symbol, the most money by which an order can bring it nearer its target weight."""
    waste: Floats
    """For each symbol, the money by which an order rounded up to whole shares exceeds its target weight."""

    @classmethod
    def of(cls, problem: Problem, gaps: Floats, limits: Floats, leeway: Floats, need: float) -> Self:
        (indices,) = ((gaps > 0) & (limits > 0)).nonzero()
        prices, gaps = problem.prices[indices], gaps[indices]
        shares = np.minimum(gaps / prices, limits[indices])
        whole = problem.whole[indices]
        down, full = np.where(whole, np.floor(shares), shares), np.where(whole, np.ceil(shares), shares)
        waste = np.maximum(full * prices - gaps - leeway[indices], 0)
        return cls(indices, prices, need, down, full, shares * prices, waste)


def buy_and_sell_gaps(
    problem: Problem, gamma: float, least_fees: float, most_fees: float
) -> tuple[SideGaps, SideGaps]:
    """Work out the buying and the selling that any plan needs to end within `gamma` of the target weights.

    The result holds for plans whose fees lie between `least_fees` and `most_fees`.

    Fees paid from cash shrink the account, and so raise every holding's weight. Underweights are therefore
    smallest at the most fees, and overweights at the least. Short positions move the other way, so with them
    each gap is taken at whichever fee makes it smaller.
    """
    smallest, largest = problem.value_after(most_fees), problem.value_after(least_fees)
    ideals = problem.weights * smallest, problem.weights * largest
    low, high = (np.minimum(*ideals), np.maximum(*ideals)) if problem.has_shorts else ideals
    under, over = np.maximum(low - problem.holdings, 0), np.maximum(problem.holdings - high, 0)
    leeway = high - low
    buy_need = float(under.sum()) - gamma * (largest if problem.has_shorts else smallest)
    # Cash that a `CashBuffer` constraint holds back, beyond the target cash weight, counts as overweight.
    kept = max(0.0, problem.cash_buffer * buy_need - problem.cash_weight * largest)
    sell_need = float(over.sum()) + kept - gamma * largest
    return (
        SideGaps.of(problem, under, problem.highest, leeway, buy_need),
        SideGaps.of(problem, over, -problem.lowest, leeway, sell_need),
    )


def fewest_orders(covers: Floats, need: float) -> int:
    """The fewest orders that add up to a required amount: orders of 50, 30 and 20 reach 70 with two.

    If all of them together fall short, the result is their number plus one.
    """
    return int(np.sort(covers)[::-1].cumsum().searchsorted(need)) + 1 if need > 0 else 0
