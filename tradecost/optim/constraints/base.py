"""The base classes of all constraints, and the checks that a list of constraints suits its use."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from copy import copy
from dataclasses import MISSING, fields, is_dataclass
from typing import Any, ClassVar, Literal, TypeAlias, cast

from tradecost import core
from tradecost.core import SOLVER_TOLERANCE, BySymbol, Portfolio, Spellings
from tradecost.errors import InputError
from tradecost.optim.constraints.outcome import Amount, Outcome, outcome_of

_MISSING_INPUT = {
    "current": "needs the current weights",
    "benchmark": "needs a benchmark",
    "expected_returns": "needs expected returns",
    "scenarios": "is for select alone",
    "covariance": "needs a covariance",
}

Position: TypeAlias = tuple[str, Literal["long", "short"]]


class Constraint(ABC):
    """A limit on a rebalance's orders (a plan) or on optimised weights (a selection).

    A subclass defines `slack`, which yields amounts that must be at least zero. The solver and the check of
    its result both use that method.
    """

    _input: ClassVar[str | None] = None
    """The input that this constraint needs from a caller, such as a benchmark: a key of `_MISSING_INPUT`."""
    _scale_free: ClassVar[bool] = False
    """True if the constraint names no sum of money, so that it means the same for weights as for an
    account.
    """
    _by_symbol: ClassVar[tuple[str, ...]] = ()
    """The names of the fields that may hold symbols, whose spellings are matched to the account's."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "slack" in vars(cls) and not getattr(super(cls, cls).slack, "__isabstractmethod__", False):  # type: ignore[misc]
            # A subclass that rewrites the `slack` method may use sums of money, even if its parent does not.
            cls._scale_free = False

    @abstractmethod
    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        """Yield the amounts that must each be at least zero for the constraint to hold.

        Args:
            outcome: The account after trading. Its amounts are solver variables while a model is built, and
                floats in a check, so only add them and multiply them by numbers.
        """

    def applies_to_plans(self) -> bool:
        """Whether `rebalance` and the sizer can enforce this constraint on their orders."""
        return True

    def applies_to_selections(self) -> bool:
        """Whether `select` and `select_sparse` can enforce this constraint on their weights."""
        return True

    def is_budget(self) -> bool:
        """Whether trading uses the constraint up, as with turnover, so that a second plan on one day would
        exceed it.
        """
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
        """Check whether a finished portfolio respects this constraint.

        Args:
            weights: The portfolio, as fractions by symbol.
            current: The weights before trading, for a limit on turnover.
            benchmark: The benchmark's weights, for a limit on active weights.
            expected_returns: By symbol, for `MinReturn`.
            covariance: A DataFrame labelled by symbol, for `TrackingError`.
            futures: The symbols that are futures.

        Raises:
            InputError: If the constraint limits orders, or needs an argument that is missing.
        """
        given = {"current": current, "benchmark": benchmark, "expected_returns": expected_returns}
        check_for_selection([self], "allows", **given, covariance=covariance, scenarios=True)
        for name, each in (("current", current), ("benchmark", benchmark)):
            given[name] = None if each is None else _as_stated(each)
        outcome = outcome_of(_as_stated(weights), futures=futures, covariance=covariance, **given)
        return not broken([self._respelt(Spellings(outcome.symbols))], outcome)

    def __str__(self) -> str:
        """The constraint's class and the arguments that differ from their defaults, short enough for a
        message.
        """
        if not is_dataclass(record := cast(Any, self)):
            return type(self).__name__
        given = [(field.name, _brief(getattr(self, field.name)), field.default) for field in fields(record)]
        shown = (f"{name}={text}" for name, text, usual in given if usual is MISSING or text != _brief(usual))
        return f"{type(self).__name__}({', '.join(shown)})"

    def _named_symbols(self) -> Collection[str]:
        """The symbols that the constraint names. They are checked, so that a typo cannot disable a limit."""
        return list(dict.fromkeys(symbol for named in self._symbol_fields().values() for symbol in named))

    def _symbol_fields(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in self._by_symbol}
        return {name: value for name, value in values.items() if isinstance(value, dict | tuple)}

    def _respelt(self, known: Spellings) -> "Constraint":
        """A copy of the constraint whose symbols are spelt as the account spells them."""
        result = self
        for name, given in self._symbol_fields().items():
            if any(known.respell(symbol) != symbol for symbol in given):
                spelt = (
                    known.respell_keys(given, f"value in {self}")
                    if isinstance(given, dict)
                    else core.symbols_of(map(known.respell, given), name)
                )
                object.__setattr__(result := copy(result), name, spelt)
        return result

    def _needed_positions(self, unweighted: Collection[str]) -> Iterable[Position]:
        """The positions outside the target weights that a rebalance may need for this constraint.

        `unweighted` are the tradable symbols without a weight.
        """
        return [(symbol, "long") for symbol in unweighted] if self.applies_to_selections() else ()

    def _for_plans(self) -> "Constraint":
        """This constraint as it applies to orders: without an equality that whole shares cannot meet."""
        return self

    def _loosened(self) -> "Constraint | None":
        """A constraint that keeps this one's permission, such as to sell short, but drops its limits.

        The search for conflicting constraints uses it in place of one that it leaves out. It is None for a
        constraint that only restricts.
        """
        return None


class WeightLimit(Constraint):
    """A constraint on holdings, in fractions of the account's value, for optimised weights and for orders."""

    _scale_free = True

    def is_budget(self) -> bool:
        return False

    def _needed_positions(self, unweighted: Collection[str]) -> Iterable[Position]:
        return ()


class SelectionLimit(WeightLimit):
    """A constraint on optimised weights only. It needs returns or a benchmark, which orders lack."""

    def applies_to_plans(self) -> bool:
        return False


class PlanLimit(Constraint):
    """A constraint on a rebalance's orders or the cash that they leave. It cannot apply to weights alone."""

    def applies_to_selections(self) -> bool:
        return False

    def is_budget(self) -> bool:
        return False


class Budget(PlanLimit):
    """A constraint on how much one plan may trade, such as its number of orders."""

    def is_budget(self) -> bool:
        return True


class OrderLimit(PlanLimit):
    """A cap on the size of each symbol's order, which the solver applies as bounds on its variables."""

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        return ()

    @abstractmethod
    def shares(self, symbol: str, portfolio: Portfolio) -> tuple[float, float]:
        """Return the most shares of a symbol that one rebalance may sell, and the most that it may buy.

        Args:
            symbol: The symbol to be traded.
            portfolio: The account before trading, with its prices and daily volumes.
        """


def listed_constraints(constraints: Iterable[Constraint]) -> tuple[Constraint, ...]:
    """The constraints as a tuple. Raises `InputError` unless they are an iterable of `Constraint` objects."""
    if not isinstance(constraints, Iterable):
        raise InputError(f"constraints must be a list, not {constraints}")
    return tuple(core.instance(each, Constraint, "each constraint") for each in constraints)


def checked_constraints(constraints: Iterable[Constraint], known: Collection[str]) -> tuple[Constraint, ...]:
    """The constraints, with their symbols respelt to match the known ones. Others raise `InputError`."""
    spellings = Spellings(known)
    checked = tuple(each._respelt(spellings) for each in listed_constraints(constraints))
    for constraint in checked:
        if unknown := [symbol for symbol in constraint._named_symbols() if symbol not in known]:
            raise InputError(f"{constraint} names the unknown symbol {unknown[0]}")
    return checked


def check_for_plan(constraints: Iterable[Constraint]) -> None:
    """Raise `InputError` if a constraint, such as `TrackingError`, cannot apply to a rebalance's orders."""
    for rule in constraints:
        if not rule.applies_to_plans():
            reason = _MISSING_INPUT[rule._input] if rule._input else "is for selections alone"
            raise InputError(f"{rule} cannot work in a plan: it {reason}")


def check_for_selection(constraints: Iterable[Constraint], place: str, **inputs: object) -> None:
    """Raise `InputError` if a constraint applies only to orders, or lacks an input such as a benchmark."""
    for rule in constraints:
        if not rule.applies_to_selections():
            raise InputError(f"{rule} cannot work in {place}: it limits the orders of a plan")
        if rule._input and inputs.get(rule._input) is None:
            raise InputError(f"{rule} cannot work in {place}: it {_MISSING_INPUT[rule._input]}")


def broken(
    constraints: Iterable[Constraint], outcome: Outcome, tolerance: float = SOLVER_TOLERANCE
) -> list[Constraint]:
    """The constraints that the account after trading violates by more than `tolerance`."""
    return [rule for rule in constraints if not all(slack >= -tolerance for slack in rule.slack(outcome))]


def permissions(constraints: Iterable[Constraint]) -> list[Constraint]:
    """Keep what the given constraints permit, such as short positions, and drop the limits that they set."""
    return [loose for rule in constraints if (loose := rule._loosened())]


def _as_stated(weights: BySymbol) -> BySymbol:
    """Validate weights for `Constraint.allows`. With no prices to consult, CASH is read as a ticker."""
    names = {str(name) for name, _ in weights.items()} if hasattr(weights, "items") else set()
    return core.stated_weights(weights, names)


def _brief(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:g}"
    return text if len(text := repr(value)) <= 40 and "\n" not in text else "..."
