"""Constraints on active weights, which are a portfolio's weights minus its benchmark's."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

from tradecost.core import by_symbol, number
from tradecost.errors import InputError
from tradecost.optim.constraints.base import Constraint, SelectionLimit
from tradecost.optim.constraints.levels import between, check_order, checked_groups, members
from tradecost.optim.constraints.outcome import Amount, Outcome


class _ActiveLimit(SelectionLimit):
    """A constraint that compares an optimised portfolio's weights with its benchmark's."""

    _input = "benchmark"

    def _named_symbols(self) -> Collection[str]:
        # Sector and beta tables may cover more symbols than are being optimised, so allow unknown ones.
        return ()


@dataclass(frozen=True)
class ActiveBounds(_ActiveLimit):
    """Keep every weight near the benchmark's. For selections with a `benchmark`.

    Args:
        limit: The largest difference for one symbol, as a fraction of the account.

    Raises:
        InputError: If a limit is negative or not a number.
    """

    limit: float

    def __post_init__(self) -> None:
        number(self.limit, "the limit of ActiveBounds", least=0)

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        for symbol in outcome.symbols:
            ours, index = outcome.holdings[symbol], outcome.benchmark[symbol]
            yield from between(ours, index - self.limit, index + self.limit, outcome.value)


@dataclass(frozen=True)
class ActiveGroups(_ActiveLimit):
    """Keep each group's weight, such as a sector's, near the benchmark's. For selections with a `benchmark`.

    Args:
        groups: A mapping or Series from each symbol to the name of its group.
        limit: The largest difference for one group, as a fraction of the account.

    Raises:
        InputError: If `limit` is negative, or a symbol that can be held has no group.
    """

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


@dataclass(frozen=True)
class ActiveBeta(_ActiveLimit):
    """Keep the portfolio's beta near the benchmark's. For selections with a `benchmark`.

    Args:
        betas: A mapping or Series from each symbol to its beta.
        limit: The largest difference between the two betas.

    Raises:
        InputError: If `limit` is negative, or a symbol that can be held has no beta.
    """

    _by_symbol = ("betas",)

    betas: Any
    limit: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "betas", by_symbol(self.betas, "beta"))
        number(self.limit, "the limit of ActiveBeta", least=0)

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        _check_covers(self, self.betas, outcome, "beta")
        return _within(outcome, dict(sorted(self.betas.items())), self.limit)


@dataclass(frozen=True, kw_only=True)
class ActiveShare(_ActiveLimit):
    """Make the portfolio differ from its benchmark. It is not linear, so only `select_sparse` takes it.

    Args:
        min: The least fraction of the portfolio that does not overlap with the benchmark.

    Raises:
        InputError: If `min` is not from 0 to 1.
    """

    min: float

    def __post_init__(self) -> None:
        number(self.min, "the least active share", least=0, most=1)

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        overlap = sum(min(outcome.long[symbol], index) for symbol, index in outcome.benchmark.items())
        yield 1 - self.min - overlap


@dataclass(frozen=True, kw_only=True)
class TrackingError(SelectionLimit):
    """Limit the standard deviation of the return against the benchmark. For `select_sparse`.

    Args:
        min: The least tracking error, for the period of the covariance: yearly if that is yearly.
        max: The largest, or None for no limit.

    Raises:
        InputError: If a limit is negative or not a number, or `min` is over `max`.
    """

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
    """Amounts that are at least 0 if a factor exposure, such as beta, is near enough the benchmark's."""
    index = sum(loading * outcome.benchmark[symbol] for symbol, loading in loadings.items())
    ours = outcome.total(loading * outcome.holdings[symbol] for symbol, loading in loadings.items())
    return between(ours, index - limit, index + limit, outcome.value)


def _check_covers(constraint: Constraint, values: dict[str, Any], outcome: Outcome, noun: str) -> None:
    """Raise `InputError` if a table, as of sectors or betas, lacks a holdable or benchmark symbol."""

    def matters(symbol: str) -> bool:
        holding = outcome.holdings[symbol]
        return not isinstance(holding, float) or bool(holding or outcome.benchmark[symbol])

    if missing := [symbol for symbol in outcome.symbols if symbol not in values and matters(symbol)]:
        raise InputError(f"{constraint} has no {noun} for {missing[0]}")
