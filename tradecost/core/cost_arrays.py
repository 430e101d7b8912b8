"""The fee formulas of many symbols as NumPy arrays, so that a search can price many orders in one step."""

from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import pairwise

import numpy as np

from tradecost.core.cost_curve import CostCurve, FeeTerms, Term
from tradecost.core.costs import Costs
from tradecost.core.values import Floats

_SELL, _BUY = 0, 1


class CostArrays:
    """Computes the fees of whole arrays of orders. The last axis of every array has one entry per symbol.

    `prices` holds the market value of one share or contract of each symbol.
    """

    def __init__(self, costs: Costs, symbols: Sequence[str], prices: Floats) -> None:
        if costs.by_symbol and symbols:
            sell, buy, *others = np.array([costs.of(symbol)._terms for symbol in symbols]).T.copy()
        else:
            sell, buy, *others = costs._terms
        rate = np.array([sell, buy]).reshape(2, -1) if np.count_nonzero(sell - buy) else buy
        self._prices, self._parts = prices, CostCurve.of(FeeTerms(rate, *others)).parts
        self._lines = [[(line.fixed, line.slope(prices)) for line in part.lines] for part in self._parts]
        """For the commission and for the spread, each linear fee formula as (fixed fee, fee per share)."""
        self._caps = [_cap_line(part.cap, prices) for part in self._parts]

    def fees(self, shares: Floats) -> Floats:
        """The cost of each order in `shares`, which are signed. An order of no shares costs nothing."""
        size, fees = abs(shares), None
        for lines, cap in zip(self._lines, self._caps, strict=True):
            heights = [_for_side(fixed, shares) + _for_side(slope, shares) * size for fixed, slope in lines]
            charge = reduce(np.maximum, heights)
            if cap:
                charge = np.minimum(charge, _for_side(cap[0], shares) + _for_side(cap[1], shares) * size)
            fees = charge if fees is None else fees + charge
        return np.zeros(shares.shape) if fees is None else fees * (shares != 0)

    @cached_property
    def kinks(self) -> list[Floats]:
        """The order sizes at which the fee changes slope, as where a minimum commission stops applying.

        Each array has one size per symbol, in shares and negative for a sale. 0 means no such point.
        """
        found = []
        with np.errstate(divide="ignore", invalid="ignore"):
            for lines, cap in zip(self._lines, self._caps, strict=True):
                found += [_crossing(*pair) for pair in pairwise(lines)]
                found += [reduce(np.fmax, (_crossing(cap, line) for line in lines))] if cap else []
        found = [np.where(np.isfinite(at) & (at > 0), at, 0) for at in found]
        signed = (
            sign * (at[side] if at.ndim > 1 else at)
            for side, sign in ((_BUY, 1), (_SELL, -1))
            for at in found
        )
        return [sizes for sizes in signed if sizes.any()]

    @cached_property
    def ceiling(self) -> tuple[Floats, Floats]:
        """An upper bound on each symbol's fee for any order, as (fee per order, fee per share)."""
        per_order, per_share = np.zeros((2, len(self._prices)))
        for lines in self._lines:
            fixed, slope = (reduce(np.maximum, terms) for terms in zip(*lines, strict=True))
            per_order += _of_both_sides(np.maximum, fixed)
            per_share += _of_both_sides(np.maximum, slope)
        return per_order, per_share

    @cached_property
    def floor(self) -> tuple[float, float]:
        """A lower bound on the fee of any order in any symbol, as (fee per order, rate on its value)."""
        per_order, rate = np.zeros((2, 1))
        for part in self._parts:
            # A charge is the highest of several linear formulas, so any one of them is a lower bound. Take
            # the steepest whose fixed fee is not negative.
            rates = (line.rate * (line.fixed >= 0) for line in part.lines)
            steepest = _of_both_sides(np.minimum, reduce(np.maximum, rates))
            fixed = reduce(np.maximum, (line.fixed * (line.rate >= steepest) for line in part.lines))
            per_order = per_order + _of_both_sides(np.minimum, fixed * (part.cap == np.inf))
            rate = rate + _of_both_sides(np.minimum, np.minimum(steepest, part.cap))
        return float(per_order.min()), float(rate.min())


def _cap_line(cap: Term, prices: Floats) -> tuple[Term, Term] | None:
    """Express a commission cap, such as 1% of the order's value, as (fixed fee, fee per share).

    A symbol without a cap gets an infinite fixed fee, since an infinite fee per share times 0 is NaN.
    """
    if not np.count_nonzero(is_capped := cap < np.inf):
        return None
    return np.where(is_capped, 0.0, np.inf), np.where(is_capped, cap, 0.0) * prices


def _crossing(first: tuple[Term, Term], second: tuple[Term, Term]) -> Term:
    """The order size at which two linear fee formulas charge the same.

    The result is negative, infinite or NaN if there is no such size.
    """
    return (second[0] - first[0]) / (first[1] - second[1])


def _for_side(term: Term, shares: Floats) -> Term:
    return np.where(shares > 0, term[_BUY], term[_SELL]) if getattr(term, "ndim", 0) > 1 else term


def _of_both_sides(choose: np.ufunc, term: Term) -> Term:
    return choose(*term) if getattr(term, "ndim", 0) > 1 else term
