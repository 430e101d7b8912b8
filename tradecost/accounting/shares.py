"""Share counts as decimals, for whatever shows them to a person or writes them to a file."""

import math
from collections.abc import Callable
from decimal import Decimal

SHARE_DECIMALS = 9
"""Brokers deal in no smaller fraction of a share."""


def exact_shares(shares: float) -> Decimal:
    """Every digit of `shares` but the error of float sums: 0.1 + 0.7 is 0.8. Format it with `f`."""
    rounded = round(float(shares), SHARE_DECIMALS)
    is_float_error = math.isclose(rounded, shares, rel_tol=1e-15, abs_tol=1e-13)
    return Decimal(repr(rounded + 0.0 if is_float_error else float(shares))).normalize()  # + 0.0 mends -0.0.


def most_that_fits(shares: float, fits: Callable[[float], bool], *, step: float) -> float:
    """The largest size up to `shares` that fits, in multiples of any `step`. Fees need not be linear."""
    if fits(shares):
        return shares
    low, high = 0.0, shares
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    return math.trunc(low / step) * step if step else low
