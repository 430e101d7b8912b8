"""Cutting a buy to the cash there is."""

import math
from collections.abc import Callable


def most_that_fits(shares: float, fits: Callable[[float], bool], *, whole: bool) -> float:
    """The largest size up to `shares` that fits. Fees need not be linear, so it bisects."""
    if fits(shares):
        return shares
    low, high = 0.0, shares
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    return math.floor(low) if whole else low
