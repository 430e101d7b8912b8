"""Arithmetic on share counts: exact decimals for display, and the largest order that the cash allows."""

import math
from collections.abc import Callable
from decimal import Decimal

SHARE_DECIMALS = 9
"""No broker deals in a fraction of a share with more decimals than this."""


def exact_shares(shares: float) -> Decimal:
    """Convert a share count to a `Decimal` without float error, so that 0.1 + 0.7 shares show as 0.8.

    Print the result with the `f` format, or 100 shares appear as 1E+2.
    """
    rounded = round(float(shares), SHARE_DECIMALS)
    is_float_error = math.isclose(rounded, shares, rel_tol=1e-15, abs_tol=1e-13)
    # Adding 0.0 turns -0.0 into 0.0.
    return Decimal(repr(rounded + 0.0 if is_float_error else float(shares))).normalize()


def most_that_fits(shares: float, fits: Callable[[float], bool], *, step: float) -> float:
    """Shrink an order until it passes the test `fits`, such as "the cash covers it and its fee".

    An order that already passes is returned unchanged. A shrunk one is rounded down to a multiple of `step`
    shares, unless `step` is 0. The size is found by bisection, because fees need not be linear.
    """
    if fits(shares):
        return shares
    low, high = 0.0, shares
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    return math.trunc(low / step) * step if step else low
