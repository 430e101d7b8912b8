"""Arithmetic on share counts: exact decimals for display, and the largest order that the cash allows."""

import math
from collections.abc import Callable
from decimal import Decimal

SHARE_DECIMALS = 9
"""No broker deals in a fraction of a share with more decimals than this."""


def exact_shares(shares: float) -> Decimal:
    """`shares` as a decimal without float error, so that 0.1 + 0.7 is 0.8. Format the result with `f`."""
    rounded = round(float(shares), SHARE_DECIMALS)
    is_float_error = math.isclose(rounded, shares, rel_tol=1e-15, abs_tol=1e-13)
    # Adding 0.0 turns -0.0 into 0.0.
    return Decimal(repr(rounded + 0.0 if is_float_error else float(shares))).normalize()


def most_that_fits(shares: float, fits: Callable[[float], bool], *, step: float) -> float:
    """The largest size up to `shares` for which `fits` is true, in multiples of any `step`.

    The size is found by bisection, because fees need not be linear.
    """
    if fits(shares):
        return shares
    low, high = 0.0, shares
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    return math.trunc(low / step) * step if step else low
