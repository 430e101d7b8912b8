"""Exponential backoff, for retrying both failed runs and undelivered alerts."""

from collections.abc import Iterator
from itertools import chain, repeat


def backoff() -> Iterator[float]:
    """Give the seconds to wait after each consecutive failure: 15 at first, doubling up to 300."""
    return chain((15.0, 30.0, 60.0, 120.0, 240.0), repeat(300.0))
