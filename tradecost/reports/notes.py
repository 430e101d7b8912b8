"""Notes."""

from collections.abc import Collection, Mapping, Sequence
from statistics import fmean

from tradecost.core import invested

CASH_LABEL = "(cash)"
"""In a list of symbols. CASH is also a stock."""


def cash_weight(weights: Mapping[str, float], futures: Collection[str] = ()) -> float:
    """What the weights leave of 1."""
    return 1 - invested(weights, futures)


def notes_on_cash(weight: float, whose: str = "weights") -> list[str]:
    """A mistyped weight shows only in the cash `weight`, which no file states."""
    return [f"The {whose} leave {weight:.2%} of the account in cash."] if round(weight, 4) else []


def notes_on_leads(distances: Sequence[float]) -> list[str]:
    """`distances` are from the weights to each plan's target."""
    if not (led := [each for each in distances if each]):
        return []
    return [f"Plans that led the weights: {len(led):,}, by a mean distance of {fmean(led):.2%}."]
