"""Constraints on the portfolio as a whole.

Shorts, lending and borrowing are off until one of these allows them.
"""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace

from tradecost.core import number
from tradecost.errors import InputError
from tradecost.optim.constraints.base import Constraint, SelectionLimit, WeightLimit
from tradecost.optim.constraints.levels import between, check_order
from tradecost.optim.constraints.outcome import Amount, Outcome


@dataclass(frozen=True, kw_only=True)
class Shorts(WeightLimit):
    """Allow short positions, up to a limit. Limits are fractions of the account's value.

    Args:
        gross: The most in longs and shorts together: 1.6 for a 130/30 book.
        max: The most in short stocks: 0.3 for a 130/30 book.
        min: The least in short stocks. Plans ignore a `min` that equals `max`, since whole shares cannot meet
            it.

    Raises:
        InputError: If neither `gross` nor `max` is given, a limit is negative, or `min` is over `max`.
    """

    gross: float | None = None
    max: float | None = None
    min: float = 0.0

    def __post_init__(self) -> None:
        if self.gross is self.max is None:
            raise InputError("Shorts needs a limit, such as gross=1.6")
        _check_range(self, self.min, self.max, self.gross)

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        if self.gross is not None:
            sizes = [*outcome.long.values(), *outcome.short.values()]
            yield self.gross * outcome.value - outcome.total(sizes)
        yield from between(short_stocks(outcome), self.min or None, self.max, outcome.value)

    def _for_plans(self) -> Constraint:
        return replace(self, min=0.0) if self.min == self.max else self

    def _loosened(self) -> Constraint:
        return Shorts(gross=10 * max(1.0, most_gross([self])))


@dataclass(frozen=True, kw_only=True)
class FutureShorts(WeightLimit):
    """Allow short positions in futures, up to a limit on their margin.

    Args:
        max: The most, as a fraction of the account's value plus its short stocks.
        min: The least, likewise.

    Raises:
        InputError: If a limit is negative or not a number, or `min` is over `max`.
    """

    max: float
    min: float = 0.0

    def __post_init__(self) -> None:
        _check_range(self, self.min, number(self.max, "the max of FutureShorts"))

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        short = outcome.total(outcome.short[symbol] for symbol in sorted(outcome.futures))
        return between(short, self.min or None, self.max, long_side(outcome))

    def _for_plans(self) -> Constraint:
        return replace(self, min=0.0) if self.min == self.max else self

    def _loosened(self) -> Constraint:
        return FutureShorts(max=1.0)


@dataclass(frozen=True)
class Lending(SelectionLimit):
    """Allow `select` to keep cash, which earns interest.

    Args:
        rate: The interest for one scenario's period, as a fraction.
        max: The most cash, as a fraction of the account's value plus its short stocks.
        min: The least, likewise.

    Raises:
        InputError: If a limit is negative or not a number, or `min` is over `max`.
    """

    _input = "scenarios"

    rate: float = 0.0
    _: KW_ONLY
    max: float = 1.0
    min: float = 0.0

    def __post_init__(self) -> None:
        number(self.rate, "the lending rate")
        _check_range(self, self.min, number(self.max, "the max of Lending"))

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        return between(outcome.cash, self.min or None, self.max, long_side(outcome))

    def _loosened(self) -> Constraint:
        return Lending(self.rate)


@dataclass(frozen=True)
class Borrowing(SelectionLimit):
    """Allow `select` to borrow cash, which costs interest.

    Args:
        rate: The interest for one scenario's period, as a fraction.
        max: The largest debt, as a fraction of the account's value plus its short stocks.
        min: The least, likewise.

    Raises:
        InputError: If a limit is negative or not a number, or `min` is over `max`.
    """

    _input = "scenarios"

    rate: float
    _: KW_ONLY
    max: float
    min: float = 0.0

    def __post_init__(self) -> None:
        number(self.rate, "the borrowing rate")
        _check_range(self, self.min, number(self.max, "the max of Borrowing"))

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        return between(-outcome.cash, self.min or None, self.max, long_side(outcome))

    def _loosened(self) -> Constraint:
        return Borrowing(self.rate, max=10 * max(1.0, self.max))


@dataclass(frozen=True)
class MinReturn(SelectionLimit):
    """Require the optimised portfolio's expected return to be at least a given level.

    Args:
        target: The least mean return for one scenario's period, as a fraction.

    Raises:
        InputError: If `target` is not a finite number.
    """

    _input = "expected_returns"

    target: float

    def __post_init__(self) -> None:
        number(self.target, "the least expected return")

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        # Daily returns are about 100 times smaller than weights, so scale them to suit the same tolerance.
        yield 100 * (outcome.expected_return - self.target * outcome.value)


def short_stocks(outcome: Outcome) -> Amount:
    """The total size of the short positions in stocks. Short futures are not counted."""
    return outcome.total(short for symbol, short in outcome.short.items() if symbol not in outcome.futures)


def long_side(outcome: Outcome) -> Amount:
    """The money there is for long positions: the account's value plus the proceeds of its short stocks.

    Valle's paper calls it 1 + tau.
    """
    return outcome.value + short_stocks(outcome)


def may_short(constraints: Iterable[Constraint], *, future: bool) -> bool:
    """Whether the constraints allow a short position in a stock or, with `future`, in a future."""
    return any(isinstance(rule, (Shorts, FutureShorts) if future else Shorts) for rule in constraints)


def most_gross(constraints: Iterable[Constraint]) -> float:
    """The largest gross exposure, longs plus shorts, that these constraints allow without borrowing."""
    shorts = [rule for rule in constraints if isinstance(rule, Shorts)]
    limits = [rule.gross for rule in shorts if rule.gross is not None]
    limits += [1 + 2 * rule.max for rule in shorts if rule.max is not None]
    return min(limits, default=1.0)


def _check_range(constraint: Constraint, *limits: float | None) -> None:
    """Raise `InputError` if a constraint has a negative limit, or its minimum is over its maximum."""
    name = type(constraint).__name__
    for limit in limits:
        number(0 if limit is None else limit, f"each limit of {name}", least=0)
    check_order(limits[0], limits[1], name)
