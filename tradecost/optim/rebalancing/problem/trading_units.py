"""The unit that each symbol trades in: whole shares, lots, or any fraction."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from tradecost.core import SHARE_TOLERANCE, Floats, Mask, Portfolio, Spellings, symbols_of

Fractional: TypeAlias = bool | Collection[str]
"""Whether all symbols trade in fractions of a share, or the list of those that do."""

LOT_DUST = 1e-11
"""A count of lots this near a whole number is whole. Any real fraction of a share is far larger."""
FLOAT_ERROR = 1e-14
"""The relative error of a few dozen operations on floats."""


@dataclass(frozen=True)
class TradingUnits:
    """The step in which each symbol's orders come, and the odd lots that the account holds."""

    held: Floats
    steps: Floats
    """Each symbol's order is a multiple of this many shares. 0 means that any fraction is allowed."""
    odd: Floats
    """Each holding's odd lot: 30 if 130 shares are held in lots of 100. It can be closed with whole lots."""
    has_lots: bool

    @classmethod
    def of(cls, portfolio: Portfolio, symbols: list[str], held: Floats, fractional: Fractional) -> Self:
        steps, odd = np.ones(len(symbols)), np.zeros(len(symbols))
        if fractional:
            named = symbols_of(fractional, "fractional") if isinstance(fractional, Collection) else symbols
            spelt = set(map(Spellings(portfolio.prices).respell, named))
            divisible = spelt - portfolio.indivisible - portfolio.futures.keys()
            steps = np.array([symbol not in divisible for symbol in symbols], dtype=float)
        if portfolio.lots:
            lots = np.array([portfolio.lots.get(symbol, 0.0) for symbol in symbols])
            steps = np.where(lots > 0, lots, steps)
            odd = np.where(_is_multiple(held, lots), 0.0, np.abs(held) % np.where(lots > 0, lots, 1))
        return cls(held, steps, odd, bool(portfolio.lots))

    @cached_property
    def whole(self) -> Mask:
        """Which symbols can only be ordered in whole numbers of shares."""
        return np.asarray((self.steps > 0) & (self.steps % 1 == 0) & (self.odd % 1 == 0))

    @cached_property
    def closable(self) -> Mask:
        """Which holdings a single order can close exactly, without leaving a fraction of a share."""
        return (self.odd > 0) | _is_multiple(self.held, self.steps)

    def rounded(self, shares: Floats, rounding: Callable[[Floats], Floats]) -> Floats:
        """Round signed shares to sizes that can be ordered, with a NumPy function such as `np.floor`."""
        if not self.has_lots:
            return np.where(self.whole, rounding(shares), shares)
        odd = np.where((shares * self.held < 0) & (abs(shares) >= self.odd), np.sign(shares) * self.odd, 0)
        steps = np.where(self.steps > 0, self.steps, 1)
        return np.where(self.steps > 0, odd + rounding(((shares - odd) / steps).round(9)) * steps, shares)

    def are_off_lot(self, orders: Floats) -> Mask:
        """Which orders are not in whole shares or lots where they must be. Closing an odd lot is allowed."""
        if not self.has_lots:
            return np.asarray(self.whole & (orders % 1 != 0))
        closes_odd = (orders * self.held < 0) & (self.odd > 0)
        crosses = closes_odd & (abs(orders) > abs(self.held) + SHARE_TOLERANCE)
        in_lots = _is_multiple(orders, self.steps) & ~crosses
        return ~(in_lots | (closes_odd & _is_multiple(abs(orders) - self.odd, self.steps)))


def _is_multiple(shares: Floats, steps: Floats) -> Mask:
    multiples = shares / np.where(steps > 0, steps, 1)
    tolerance = LOT_DUST + FLOAT_ERROR * abs(multiples)
    return np.asarray((steps == 0) | (abs(multiples - multiples.round()) <= tolerance))
