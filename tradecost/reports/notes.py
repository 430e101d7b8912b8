"""Labels and sentences that the reports of a backtest, a plan and a paper account have in common."""

from collections.abc import Collection, Mapping, Sequence
from statistics import fmean

from tradecost.core import invested

CASH_LABEL = "(cash)"
"""The label of the cash row in a list of symbols. It has brackets because CASH is also a ticker."""


def cash_weight(weights: Mapping[str, float], futures: Collection[str] = ()) -> float:
    """The share of the account that the weights leave in cash."""
    return 1 - invested(weights, futures)


def notes_on_cash(weight: float, whose: str = "weights") -> list[str]:
    """A sentence on how much of the account the weights leave in cash, if any. A typo often shows there."""
    return [f"The {whose} leave {weight:.2%} of the account in cash."] if round(weight, 4) else []


def notes_on_leads(distances: Sequence[float]) -> list[str]:
    """A sentence on how many rebalances aimed past the ideal weights (`--lead`), and how far on average.

    `distances` has how far past them each rebalance aimed, and 0 for one that did not.
    """
    if not (led := [each for each in distances if each]):
        return []
    return [f"Plans that led the weights: {len(led):,}, by a mean distance of {fmean(led):.2%}."]


def first_few(symbols: Sequence[str]) -> str:
    """The first five symbols and the number of the others, for a message."""
    return ", ".join(symbols[:5]) + (f" and {len(symbols) - 5} more" if len(symbols) > 5 else "")
