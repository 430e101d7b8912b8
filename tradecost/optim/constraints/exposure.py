"""Constraints that permit something, and limit it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from tradecost.errors import InputError
from tradecost.optim.constraints.base import Constraint
from tradecost.optim.constraints.outcome import Amount, Outcome
from tradecost.optim.values import number


@dataclass(frozen=True, kw_only=True)
class Shorts(Constraint):
    """Allow short positions, under one limit or both. They are fractions of the account's value."""

    gross: float | None = None
    """The most in longs and shorts together: 1.6 for a 130/30 book."""
    max: float | None = None
    """The most in short stocks: 0.3 for a 130/30 book."""

    def __post_init__(self) -> None:
        if self.gross is self.max is None:
            raise InputError("Shorts needs a limit, such as gross=1.6")
        for name in ("gross", "max"):
            number(getattr(self, name) or 0, f"the {name} of Shorts", least=0)

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        if self.gross is not None:
            yield self.gross * outcome.value - outcome.total(
                [*outcome.long.values(), *outcome.short.values()]
            )
        if self.max is not None:
            yield self.max * outcome.value - short_stocks(outcome)

    def _loosened(self) -> Constraint:
        return Shorts(gross=10 * max(1.0, most_gross([self])))


def short_stocks(outcome: Outcome) -> Amount:
    return outcome.total(short for symbol, short in outcome.short.items() if symbol not in outcome.futures)


def most_gross(constraints: Iterable[Constraint]) -> float:
    """The largest gross exposure that an account without a debt can have."""
    limits = [
        min(
            math.inf if rule.gross is None else rule.gross, math.inf if rule.max is None else 1 + 2 * rule.max
        )
        for rule in constraints
        if isinstance(rule, Shorts)
    ]
    return min(limits, default=1.0)
