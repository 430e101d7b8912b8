"""Reading a split's ratio, which vendors write in several ways and often round."""

import math
import re
from decimal import Decimal

import numpy as np

from tradecost.core import Floats

ROUNDING_ERROR = 6e-5
"""The rounding error of a split that is written to four decimals, as most vendors do."""
_TERM = r"(\d+(?:[.,]\d+)?)"
_NEW_FOR_OLD = re.compile(rf"(?i){_TERM}[ -]*(?:[:/]|for|to)[ -]*{_TERM}")


def ratio_in(cell: str) -> float | None:
    """The new shares for one old share, if `cell` is written like `2:1`, `2/1` or `2-for-1`.

    Otherwise None.
    """
    if not (found := _NEW_FOR_OLD.fullmatch(cell.strip())):
        return None
    # A comma before three digits separates thousands, as in 1:1,000.
    new, old = (float(re.sub(r",(?=\d{3}$)", "", term).replace(",", ".")) for term in found.groups())
    return new / old if new and old else None


def rounding(splits: Floats) -> Floats:
    """The relative error of each split if it was rounded to four decimals, and 0 where there is no split."""
    return np.where(splits == 1, 0.0, ROUNDING_ERROR / np.minimum(splits, 1))


def unrounded(split: float) -> float:
    """The simple fraction that `split` was most likely rounded from, or else `split` itself."""
    return _behind_few_digits(split) or nearly(split)


def nearly(split: float) -> float:
    """The simple fraction that agrees with `split` to four decimals, or else `split` itself."""
    return fraction_near(split, ROUNDING_ERROR / min(split, 1)) or split


def fraction_near(split: float, error: float, largest_term: int = 10) -> float | None:
    """The simplest ratio within a relative `error` of `split`, whose smaller term is at most
    `largest_term`.
    """
    for few in range(1, largest_term + 1):
        many = round(few * max(split, 1 / split))
        if abs((fraction := many / few if split > 1 else few / many) / split - 1) <= error:
            return fraction
    return None


def _behind_few_digits(split: float) -> float | None:
    """The exact split ratio behind a coarsely rounded one: 1 for 7 behind 0.14, or 4 for 3 behind 1.33.

    None if the number is exact, or has only one decimal, which tells too little.
    """
    _, digits, exponent = Decimal(str(split)).as_tuple()
    if int(exponent) > -2 or math.isclose(1 / split, round(1 / split)):
        return None
    # A split ratio of 0.13 may be 0.125 rounded up. A longer one may be truncated, as 0.666 is from 2/3.
    error = 10.0 ** int(exponent) * {1: 0.499, 2: 0.501}.get(len(digits), 1)
    near = range(max(2, round(1 / split) - 10), round(1 / split) + 10)
    # Companies choose round numbers, so 0.0067 is 1 for 150 and not 1 for 149.
    reverse_splits = [1 / old for old in sorted(near, key=lambda old: -math.gcd(old, 100))]
    return next((each for each in (*reverse_splits, 2 / 3, 4 / 3, 5 / 3) if abs(each - split) < error), None)
