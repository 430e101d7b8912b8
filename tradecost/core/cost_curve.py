"""The fee formula, as a piecewise-linear curve of an order's size. It is written nowhere else.

Each part of the bill is one function of the `FeeTerms`, listed in `BILL`. Everything reads their curve:

    the broker's charge               CostCurve.fee, through Costs.fee
    the MILP                          CostCurve.pieces, in optim/rebalancing/milp/order_choices.py
    the reports                       CostCurve.fixed_fee
    the fast route and the bounds     CostArrays, for which the same functions run on arrays of symbols
"""

import math
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

Term: TypeAlias = Any
"""A float for one symbol. For many it is an array by symbol, or by side (sell, buy) and then by symbol."""


class FeeTerms(NamedTuple):
    """The numbers of a `Costs` that apply to one side of the market. Without a cap, `cap` is infinite."""

    rate: Term
    per_order: Term
    per_share: Term
    minimum: Term
    cap: Term
    half_spread: Term


@dataclass(frozen=True, slots=True)
class CostLine:
    """A charge of `fixed` money, plus `rate` times the order's value, plus `per_share` for each share."""

    fixed: Term = 0.0
    rate: Term = 0.0
    per_share: Term = 0.0

    def slope(self, price: Term) -> Term:
        """What one more share adds to the charge."""
        return self.rate * price + self.per_share


@dataclass(frozen=True, slots=True)
class BillPart:
    """One part of the bill: the highest of its `lines`, but no more than `cap` times the order's value.

    List the lines in the order in which each becomes the highest as the order grows. Any convex charge can
    be given in this way, by its chords. A cap suits only lines whose fixed amount is not negative.
    """

    name: str
    lines: tuple[CostLine, ...]
    cap: Term = math.inf


def _commission(terms: FeeTerms) -> BillPart:
    """The broker's fee per order, on the value and per share, raised to the minimum and cut to the cap."""
    lines = CostLine(terms.minimum), CostLine(terms.per_order, terms.rate, terms.per_share)
    return BillPart("commission", lines, terms.cap)


def _spread(terms: FeeTerms) -> BillPart:
    """Half the bid-ask spread, which a buy and a sale both lose."""
    return BillPart("spread", (CostLine(rate=terms.half_spread),))


BILL = [_commission, _spread]


class CostPiece(NamedTuple):
    """An order of `least` to `most` shares costs `fixed` money, plus `per_share` for each share."""

    least: float
    most: float
    fixed: float
    per_share: float


@dataclass(frozen=True, slots=True)
class CostCurve:
    """The cost of buying, or of selling, one symbol. It is the sum of the bill's `parts`."""

    parts: tuple[BillPart, ...]

    @classmethod
    def of(cls, terms: FeeTerms) -> Self:
        """Build the curve. Lines and parts that charge nothing are left out, so that they take no time."""
        parts = (build(terms) for build in BILL)
        pruned = (
            BillPart(part.name, tuple(filter(_charges_anything, part.lines)), part.cap) for part in parts
        )
        return cls(tuple(part for part in pruned if part.lines))

    def fee(self, size: float, price: float) -> float:
        """The cost of one order of `size` shares, where `size` is positive."""
        # The simulated broker calls this for every fill, and plain comparisons are faster than min and max.
        total, value = 0.0, size * price
        for part in self.parts:
            charge = 0.0
            for line in part.lines:
                if (height := line.fixed + line.rate * value + line.per_share * size) > charge:
                    charge = height
            total += most if (most := part.cap * value) < charge else charge
        return total

    def fixed_fee(self, size: float, price: float) -> float:
        """How much of an order's cost is a charge per order or a minimum, and does not grow with its size."""
        fixed: float = sum(max(line.fixed for line in part.lines) for part in self.parts)
        return min(fixed, self.fee(size, price))

    def pieces(self, price: float) -> list[CostPiece]:
        """The curve at this price as straight pieces, which together cover every size from zero up."""
        kinks = {size for part in self.parts for size in _crossings(part, price)}
        pieces: list[CostPiece] = []
        for least, most in pairwise([0.0, *sorted(kinks), math.inf]):
            inside, fixed, slope = (least + min(most, 2 * least + 1)) / 2, 0.0, 0.0
            for part in self.parts:
                line = _line_at(part, inside, price)
                fixed, slope = fixed + line.fixed, slope + line.slope(price)
            continues = pieces and (pieces[-1].fixed, pieces[-1].per_share) == (fixed, slope)
            pieces.append(CostPiece(pieces.pop().least if continues else least, most, fixed, slope))
        return pieces


def _charges_anything(line: CostLine) -> bool:
    return bool(np.count_nonzero(abs(line.fixed) + line.rate + line.per_share))


def _crossings(part: BillPart, price: float) -> set[float]:
    """The order sizes, in shares, at which two lines of the part cross, its cap included."""
    lines = (*part.lines, CostLine(rate=part.cap)) if part.cap < math.inf else part.lines
    pairs = ((b.fixed - a.fixed, a.slope(price) - b.slope(price)) for a, b in combinations(lines, 2))
    return {lead / gain for lead, gain in pairs if lead * gain > 0}


def _line_at(part: BillPart, size: float, price: float) -> CostLine:
    """The line of the part, or its cap, that sets the charge for an order of `size` shares."""
    line = max(part.lines, key=lambda line: line.fixed + line.slope(price) * size)
    return (
        CostLine(rate=part.cap) if part.cap * price * size < line.fixed + line.slope(price) * size else line
    )
