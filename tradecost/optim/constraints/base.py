"""What every constraint is."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from dataclasses import MISSING, fields, is_dataclass
from typing import Any, cast

from tradecost.errors import InputError
from tradecost.optim.constraints.outcome import Amount, Outcome
from tradecost.optim.portfolio import Portfolio
from tradecost.optim.values import instance


class Constraint(ABC):
    """A limit, written once for both the solver and the check of its result."""

    @abstractmethod
    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        """Yield linear amounts that must each be at least zero."""

    def __str__(self) -> str:
        """The class and what was given to it, short enough for a message."""
        if not is_dataclass(record := cast(Any, self)):
            return type(self).__name__
        given = [(field, getattr(self, field.name)) for field in fields(record)]
        shown = (
            f"{field.name}={_brief(value)}"
            for field, value in given
            if field.default is MISSING or _brief(value) != _brief(field.default)
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def _named_symbols(self) -> Collection[str]:
        """The symbols that it names, which must be known: a misspelt one would go unlimited."""
        return ()

    def _loosened(self) -> "Constraint | None":
        """What this permits without what it limits, for the search for a conflict."""
        return None


class OrderLimit(Constraint):
    """A limit on each order alone, which narrows the model instead of adding rows to it."""

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        return ()

    @abstractmethod
    def shares(self, symbol: str, portfolio: Portfolio) -> tuple[float, float]:
        """The most that may be sold, and bought."""


def checked_constraints(constraints: Iterable[Constraint], known: Collection[str]) -> tuple[Constraint, ...]:
    if not isinstance(constraints, Iterable):
        raise InputError(f"constraints must be a list, not {constraints}")
    checked = tuple(instance(each, Constraint, "each constraint") for each in constraints)
    for constraint in checked:
        if unknown := [symbol for symbol in constraint._named_symbols() if symbol not in known]:
            raise InputError(f"{constraint} names the unknown symbol {unknown[0]}")
    return checked


def _brief(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:g}"
    return text if len(text := repr(value)) <= 40 else "..."
