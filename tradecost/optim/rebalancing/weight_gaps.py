"""A rebalance seen as two covering problems, one for the buys and one for the sells.

Cash takes up the difference between the symbols' underweights and their overweights, so the
distance is the larger of those two sums. Buys must therefore cover enough of the underweights, and
sells enough of the overweights. A whole share that goes past a weight is waste: it adds to what the
other side must cover.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tradecost.core import Floats
from tradecost.optim.rebalancing.problem import Problem


@dataclass(frozen=True)
class SideGaps:
    """The symbols that one side can bring nearer their weights. Amounts are money."""

    indices: NDArray[np.intp]
    prices: Floats
    need: float
    """How much of the gaps the side must cover. It can be negative."""
    rounded_down: Floats
    """The shares of the largest order that does not pass the weight."""
    full: Floats
    """The shares of the smallest order that covers all it can: `rounded_down`, or one more."""
    cover: Floats
    """What the `full` order covers."""
    waste: Floats
    """How far the `full` order goes past the weight."""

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
    """The buys and sells that any plan within `gamma` needs, if its fees lie between the two amounts.

    Fees paid from cash shrink the account, and so raise every holding's weight. Underweights are
    therefore least at the most fees, and overweights at the least. Shorts move the other way, so
    with them each amount is taken at its worst.
    """
    smallest, largest = problem.value_after(most_fees), problem.value_after(least_fees)
    ideals = problem.weights * smallest, problem.weights * largest
    low, high = (np.minimum(*ideals), np.maximum(*ideals)) if problem.has_shorts else ideals
    under, over = np.maximum(low - problem.holdings, 0), np.maximum(problem.holdings - high, 0)
    leeway = high - low
    buy_need = float(under.sum()) - gamma * (largest if problem.has_shorts else smallest)
    # Cash that a buffer keeps beyond the cash weight is an overweight too.
    kept = max(0.0, problem.cash_buffer * buy_need - problem.cash_weight * largest)
    sell_need = float(over.sum()) + kept - gamma * largest
    return (
        SideGaps.of(problem, under, problem.highest, leeway, buy_need),
        SideGaps.of(problem, over, -problem.lowest, leeway, sell_need),
    )


def fewest_orders(covers: Floats, need: float) -> int:
    """How many of `covers`, largest first, reach `need`. More than there are, if they all cannot."""
    return int(np.sort(covers)[::-1].cumsum().searchsorted(need)) + 1 if need > 0 else 0
