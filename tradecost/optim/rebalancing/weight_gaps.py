"""How much of the underweights the buys must close, and how much of the overweights the sales.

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
    """The symbols that buys, or that sales, can bring nearer their weights. Amounts are in money."""

    indices: NDArray[np.intp]
    prices: Floats
    need: float
    """How much of its gaps this side must close to end within gamma. It is negative if there is slack."""
    rounded_down: Floats
    """For each symbol, the shares of the largest order that does not pass its weight."""
    full: Floats
    """The shares of the smallest order that closes all it can of the gap: `rounded_down`, or one more."""
    cover: Floats
    """How much of each symbol's gap the `full` order closes."""
    waste: Floats
    """How far each symbol's `full` order overshoots its weight."""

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
    """The gaps that any plan within `gamma` must close, if its fees lie between `least_fees` and `most_fees`.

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
    # Cash that a `CashBuffer` holds back beyond the ideal cash weight is an overweight too.
    kept = max(0.0, problem.cash_buffer * buy_need - problem.cash_weight * largest)
    sell_need = float(over.sum()) + kept - gamma * largest
    return (
        SideGaps.of(problem, under, problem.highest, leeway, buy_need),
        SideGaps.of(problem, over, -problem.lowest, leeway, sell_need),
    )


def fewest_orders(covers: Floats, need: float) -> int:
    """How many of `covers`, largest first, add up to `need`. If all cannot, one more than there are."""
    return int(np.sort(covers)[::-1].cumsum().searchsorted(need)) + 1 if need > 0 else 0
