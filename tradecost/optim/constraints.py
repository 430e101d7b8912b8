"""Limits that a plan must respect."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from tradecost.optim.values import number

__all__ = ["CashBuffer", "Constraint", "Outcome"]

Amount: TypeAlias = Any
"""Money: a linear expression while the model is built, and a float when a plan is checked."""


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The account after a plan, in money."""

    value: Amount
    cash: Amount
    holdings: Mapping[str, Amount]
    bought: Amount
    sold: Amount
    fees: Amount


class Constraint(ABC):
    """A limit, written once for both the solver and the check of its result."""

    @abstractmethod
    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        """Yield linear amounts that must each be at least zero."""


@dataclass(frozen=True)
class CashBuffer(Constraint):
    """Keep `fraction` of the buys' value in cash, for prices that move before the fill."""

    fraction: float

    def __post_init__(self) -> None:
        number(self.fraction, "the cash buffer", least=0, most=1)

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        yield outcome.cash - self.fraction * outcome.bought
