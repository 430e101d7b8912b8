"""What every constraint is."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from copy import copy
from dataclasses import MISSING, fields, is_dataclass
from typing import Any, ClassVar, Literal, TypeAlias, cast

from tradecost.core import (
    SOLVER_TOLERANCE,
    BySymbol,
    Portfolio,
    Spellings,
    instance,
    stated_weights,
    symbols_of,
)
from tradecost.errors import InputError
from tradecost.optim.constraints.outcome import Amount, Outcome, outcome_of

_LACKS = {
    "current": "needs the current weights",
    "benchmark": "needs a benchmark",
    "expected_returns": "needs expected returns",
    "scenarios": "is for select alone",
    "covariance": "needs a covariance",
}

Position: TypeAlias = tuple[str, Literal["long", "short"]]


class Constraint(ABC):
    """A limit, written once for both the solver and the check of its result."""

    _input: ClassVar[str | None] = None
    """What it is measured against, if the caller must give that: a key of `_LACKS`."""
    _scale_free: ClassVar[bool] = False
    """Whether its slacks hold no sum of money, so that they mean the same for weights."""
    _by_symbol: ClassVar[tuple[str, ...]] = ()
    """Its fields that may hold a dict by symbol or a tuple of symbols."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "slack" in vars(cls) and not getattr(super(cls, cls).slack, "__isabstractmethod__", False):  # type: ignore[misc]
            cls._scale_free = False  # What held for the slacks that it replaces need not hold for its own.

    @abstractmethod
    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        """Yield linear amounts that must each be at least zero."""

    def applies_to_plans(self) -> bool:
        """Whether the orders of a plan can be held to this."""
        return True

    def applies_to_selections(self) -> bool:
        """Whether the weights of a selection can be held to this."""
        return True

    def is_budget(self) -> bool:
        """Whether trading may use it up, so that two plans could do twice what it allows."""
        return True

    def allows(
        self,
        weights: BySymbol,
        *,
        current: BySymbol | None = None,
        benchmark: BySymbol | None = None,
        expected_returns: BySymbol | None = None,
        covariance: Any = None,
        futures: Collection[str] = (),
    ) -> bool:
        """Whether a finished portfolio respects this. Give what the constraint is relative to."""
        given = {"current": current, "benchmark": benchmark, "expected_returns": expected_returns}
        check_for_selection([self], "allows", **given, covariance=covariance, scenarios=True)
        for name, each in (("current", current), ("benchmark", benchmark)):
            given[name] = None if each is None else _as_stated(each)
        outcome = outcome_of(_as_stated(weights), futures=futures, covariance=covariance, **given)
        return not broken([self._respelt(Spellings(outcome.symbols))], outcome)

    def __str__(self) -> str:
        """The class and what was given to it, short enough for a message."""
        if not is_dataclass(record := cast(Any, self)):
            return type(self).__name__
        given = [(field.name, _brief(getattr(self, field.name)), field.default) for field in fields(record)]
        shown = (f"{name}={text}" for name, text, usual in given if usual is MISSING or text != _brief(usual))
        return f"{type(self).__name__}({', '.join(shown)})"

    def _named_symbols(self) -> Collection[str]:
        """The symbols that it names, which must be known: a misspelt one would go unlimited."""
        return list(dict.fromkeys(symbol for named in self._symbol_fields().values() for symbol in named))

    def _symbol_fields(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in self._by_symbol}
        return {name: value for name, value in values.items() if isinstance(value, dict | tuple)}

    def _respelt(self, known: Spellings) -> "Constraint":
        """The same limit, with its symbols in the known spellings."""
        result = self
        for name, given in self._symbol_fields().items():
            if any(known.respell(symbol) != symbol for symbol in given):
                spelt = (
                    known.respell_keys(given, f"value in {self}")
                    if isinstance(given, dict)
                    else symbols_of(map(known.respell, given), name)
                )
                object.__setattr__(result := copy(result), name, spelt)
        return result

    def _needed_positions(self, unweighted: Collection[str]) -> Iterable[Position]:
        """The positions that it may need, though no weight asks for them. `unweighted` have no weight."""
        return [(symbol, "long") for symbol in unweighted] if self.applies_to_selections() else ()

    def _for_plans(self) -> "Constraint":
        """The form in which whole shares can meet it."""
        return self

    def _loosened(self) -> "Constraint | None":
        """What this permits without what it limits, for the search for a conflict."""
        return None


class WeightLimit(Constraint):
    """A limit on what is held, in fractions of the value, for selections and plans alike."""

    _scale_free = True

    def is_budget(self) -> bool:
        return False

    def _needed_positions(self, unweighted: Collection[str]) -> Iterable[Position]:
        return ()


class SelectionLimit(WeightLimit):
    """A limit on weights that needs what a plan does not know, such as returns or a benchmark."""

    def applies_to_plans(self) -> bool:
        return False


class PlanLimit(Constraint):
    """A limit on orders or on the cash that they leave, of which a selection knows nothing."""

    def applies_to_selections(self) -> bool:
        return False

    def is_budget(self) -> bool:
        return False


class Budget(PlanLimit):
    """A limit on how much one plan may trade."""

    def is_budget(self) -> bool:
        return True


class OrderLimit(PlanLimit):
    """A limit on each order alone, which narrows the model instead of adding rows to it."""

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        return ()

    @abstractmethod
    def shares(self, symbol: str, portfolio: Portfolio) -> tuple[float, float]:
        """The most that may be sold, and bought."""


def listed_constraints(constraints: Iterable[Constraint]) -> tuple[Constraint, ...]:
    if not isinstance(constraints, Iterable):
        raise InputError(f"constraints must be a list, not {constraints}")
    return tuple(instance(each, Constraint, "each constraint") for each in constraints)


def checked_constraints(constraints: Iterable[Constraint], known: Collection[str]) -> tuple[Constraint, ...]:
    """The constraints, with their symbols spelt as in `known`."""
    spellings = Spellings(known)
    checked = tuple(each._respelt(spellings) for each in listed_constraints(constraints))
    for constraint in checked:
        if unknown := [symbol for symbol in constraint._named_symbols() if symbol not in known]:
            raise InputError(f"{constraint} names the unknown symbol {unknown[0]}")
    return checked


def check_for_plan(constraints: Iterable[Constraint]) -> None:
    for rule in constraints:
        if not rule.applies_to_plans():
            reason = _LACKS[rule._input] if rule._input else "is for selections alone"
            raise InputError(f"{rule} cannot work in a plan: it {reason}")


def check_for_selection(constraints: Iterable[Constraint], place: str, **inputs: object) -> None:
    """Refuse a constraint that is for plans alone, or whose input is missing or None."""
    for rule in constraints:
        if not rule.applies_to_selections():
            raise InputError(f"{rule} cannot work in {place}: it limits the orders of a plan")
        if rule._input and inputs.get(rule._input) is None:
            raise InputError(f"{rule} cannot work in {place}: it {_LACKS[rule._input]}")


def broken(
    constraints: Iterable[Constraint], outcome: Outcome, tolerance: float = SOLVER_TOLERANCE
) -> list[Constraint]:
    """The constraints that a finished outcome does not respect."""
    return [rule for rule in constraints if not all(slack >= -tolerance for slack in rule.slack(outcome))]


def permissions(constraints: Iterable[Constraint]) -> list[Constraint]:
    """What the constraints allow, without their limits."""
    return [loose for rule in constraints if (loose := rule._loosened())]


def _as_stated(weights: BySymbol) -> BySymbol:
    """Checked weights. `allows` has no prices to tell the ticker CASH from cash, so it takes the ticker."""
    names = {str(name) for name, _ in weights.items()} if hasattr(weights, "items") else set()
    return stated_weights(weights, names)


def _brief(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:g}"
    return text if len(text := repr(value)) <= 40 and "\n" not in text else "..."
