"""The fee formula, as a piecewise-linear curve of an order's size. It is written nowhere else.

An order's bill has two parts, the commission and the spread. `BILL` lists the function that builds each. All
code that needs a fee reads the resulting curve:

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
"""One number of a fee formula, such as the rate: a float for one symbol, or an array for many.

An array is indexed by symbol, or by side (sell, buy) and then by symbol.
"""


class FeeTerms(NamedTuple):
    """The fee settings that apply to buys, or those that apply to sales. `cap` is infinite if none is set."""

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
        """The extra fee for ordering one more share at the given price."""
        return self.rate * price + self.per_share


@dataclass(frozen=True, slots=True)
class BillPart:
    """One part of an order's cost, such as the commission: the highest of several linear fee formulas.

    For example, "$0.005 a share, at least $1" has two `lines`: a flat $1, and $0.005 a share. The charge
    never exceeds `cap` times the order's value.

    List the lines in the order in which each becomes the highest as the order grows. Any convex charge can be
    approximated in this way. Use a cap only if no line has a negative fixed fee.
    """

    name: str
    lines: tuple[CostLine, ...]
    cap: Term = math.inf


def _commission(terms: FeeTerms) -> BillPart:
    """The broker's commission: fees per order, on the value and per share, within a minimum and a cap."""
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
    """The cost of buying, or of selling, one symbol as a function of order size: commission plus spread."""

    parts: tuple[BillPart, ...]

    @classmethod
    def of(cls, terms: FeeTerms) -> Self:
        """Build the cost curve from the fee settings. Charges of zero are left out, for speed."""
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
        """Split the cost curve into ranges of order size, from zero up, within which the fee is linear."""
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
    """The order sizes, in shares, at which two of a charge's fee formulas (minimum, rate, cap) are equal."""
    lines = (*part.lines, CostLine(rate=part.cap)) if part.cap < math.inf else part.lines
    pairs = ((b.fixed - a.fixed, a.slope(price) - b.slope(price)) for a, b in combinations(lines, 2))
    return {lead / gain for lead, gain in pairs if lead * gain > 0}


def _line_at(part: BillPart, size: float, price: float) -> CostLine:
    """The fee formula (the minimum, the usual rate or the cap) that applies to an order of `size` shares."""
    line = max(part.lines, key=lambda line: line.fixed + line.slope(price) * size)
    is_capped = part.cap * price * size < line.fixed + line.slope(price) * size
    return CostLine(rate=part.cap) if is_capped else line
