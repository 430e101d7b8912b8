"""Limits on the active weights: the weights less the benchmark's."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

from tradecost.core import by_symbol, number
from tradecost.errors import InputError
from tradecost.optim.constraints.base import Constraint, SelectionLimit
from tradecost.optim.constraints.levels import between, check_order, checked_groups, members
from tradecost.optim.constraints.outcome import Amount, Outcome


@dataclass(frozen=True)
class ActiveBounds(SelectionLimit):
    """No weight is further than `limit` from the benchmark's."""

    _input = "benchmark"

    limit: float

    def __post_init__(self) -> None:
        number(self.limit, "the limit of ActiveBounds", least=0)

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        for symbol in outcome.symbols:
            ours, index = outcome.holdings[symbol], outcome.benchmark[symbol]
            yield from between(ours, index - self.limit, index + self.limit, outcome.value)


@dataclass(frozen=True)
class ActiveGroups(SelectionLimit):
    """No group's weight is further than `limit` from the benchmark's. `groups` has each symbol's group."""

    _input = "benchmark"
    _by_symbol = ("groups",)

    groups: Any
    limit: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "groups", checked_groups(self.groups))
        number(self.limit, "the limit of ActiveGroups", least=0)

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        _check_covers(self, self.groups, outcome, "group")
        for symbols in members(self.groups).values():
            yield from _within(outcome, dict.fromkeys(symbols, 1.0), self.limit)

    def _named_symbols(self) -> Collection[str]:
        return ()  # The groups may cover a wider market. `slack` refuses a symbol that they lack.


@dataclass(frozen=True)
class ActiveBeta(SelectionLimit):
    """The portfolio's beta is within `limit` of the benchmark's."""

    _input = "benchmark"
    _by_symbol = ("betas",)

    betas: Any
    limit: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "betas", by_symbol(self.betas, "beta"))
        number(self.limit, "the limit of ActiveBeta", least=0)

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        _check_covers(self, self.betas, outcome, "beta")
        return _within(outcome, dict(sorted(self.betas.items())), self.limit)

    def _named_symbols(self) -> Collection[str]:
        return ()  # The betas may cover a wider market. `slack` refuses a symbol that they lack.


@dataclass(frozen=True, kw_only=True)
class ActiveShare(SelectionLimit):
    """At least `min` of the portfolio differs from the benchmark. It is not linear: for `select_sparse`."""

    _input = "benchmark"

    min: float

    def __post_init__(self) -> None:
        number(self.min, "the least active share", least=0, most=1)

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        overlap = sum(min(outcome.long[symbol], index) for symbol, index in outcome.benchmark.items())
        yield 1 - self.min - overlap


@dataclass(frozen=True, kw_only=True)
class TrackingError(SelectionLimit):
    """The deviation of the active return, in the covariance's own units, is from `min` to `max`."""

    _input = "covariance"

    min: float = 0.0
    max: float | None = None

    def __post_init__(self) -> None:
        number(self.min, "the least tracking error", least=0)
        number(self.max or 0, "the most tracking error", least=0)
        check_order(self.min, self.max, "TrackingError")

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        return between(outcome.tracking_error, self.min, self.max)


def _within(outcome: Outcome, loadings: dict[str, float], limit: float) -> Iterable[Amount]:
    index = sum(loading * outcome.benchmark[symbol] for symbol, loading in loadings.items())
    ours = outcome.total(loading * outcome.holdings[symbol] for symbol, loading in loadings.items())
    return between(ours, index - limit, index + limit, outcome.value)


def _check_covers(constraint: Constraint, values: dict[str, Any], outcome: Outcome, noun: str) -> None:
    def matters(symbol: str) -> bool:
        holding = outcome.holdings[symbol]
        return not isinstance(holding, float) or bool(holding or outcome.benchmark[symbol])

    if missing := [symbol for symbol in outcome.symbols if symbol not in values and matters(symbol)]:
        raise InputError(f"{constraint} has no {noun} for {missing[0]}")
