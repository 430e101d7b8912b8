"""Limits on the orders of a plan."""

import math
from collections.abc import Collection, Iterable
from dataclasses import KW_ONLY, dataclass

from tradecost.core import BySymbol, Portfolio, count, number, symbols_of
from tradecost.errors import InputError
from tradecost.optim.constraints.base import Budget, Constraint, OrderLimit, PlanLimit, Position
from tradecost.optim.constraints.levels import between, checked_levels, level_of
from tradecost.optim.constraints.outcome import Amount, Outcome


@dataclass(frozen=True)
class CashBuffer(PlanLimit):
    """Keep `fraction` of the buys' value in cash, for prices that move before the fill."""

    fraction: float

    def __post_init__(self) -> None:
        number(self.fraction, "the cash buffer", least=0, most=1)

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        yield outcome.cash - self.fraction * outcome.bought


@dataclass(frozen=True)
class CashReserve(PlanLimit):
    """Keep `amount`, plus `fraction` of the account's value, in cash."""

    amount: float = 0.0
    _: KW_ONLY
    fraction: float = 0.0

    def __post_init__(self) -> None:
        number(self.amount, "the cash reserve", least=0)
        number(self.fraction, "the cash reserve's fraction", least=0, most=1)

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        yield outcome.cash - self.amount - self.fraction * outcome.value


@dataclass(frozen=True)
class MaxOrders(Budget):
    """At most `count` orders. A position that crosses zero takes two."""

    count: int

    def __post_init__(self) -> None:
        count(self.count, "the most orders")

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        yield self.count - outcome.orders


@dataclass(frozen=True)
class FeeBudget(Budget):
    """A plan's fees are at most `amount`."""

    amount: float

    def __post_init__(self) -> None:
        number(self.amount, "the fee budget", least=0)

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        yield self.amount - outcome.fees


@dataclass(frozen=True)
class Turnover(Constraint):
    """Half the traded value is at most `max` of the account's value, and no weight moves by over `each`."""

    _input = "current"
    _scale_free = True
    _by_symbol = ("each",)

    max: float | None = None
    _: KW_ONLY
    each: float | BySymbol | None = None

    def __post_init__(self) -> None:
        if self.max is self.each is None:
            raise InputError("Turnover needs a limit")
        number(self.max or 0, "the most turnover", least=0)
        object.__setattr__(self, "each", checked_levels(self.each, "turnover limit", least=0))

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        if self.max is not None:
            yield 2 * self.max * outcome.value - outcome.bought - outcome.sold
        for symbol in outcome.symbols:
            if (most := level_of(self.each, symbol)) is not None:
                yield from between(outcome.buys[symbol] - outcome.sells[symbol], -most, most, outcome.value)

    def _needed_positions(self, unweighted: Collection[str]) -> Iterable[Position]:
        return ()


@dataclass(frozen=True)
class BuyOnly(OrderLimit):
    """Sell nothing."""

    def shares(self, symbol: str, portfolio: Portfolio) -> tuple[float, float]:
        return 0.0, math.inf


@dataclass(frozen=True)
class Frozen(OrderLimit):
    """Neither buy nor sell `symbols`."""

    _by_symbol = ("symbols",)

    symbols: Collection[str]

    def __post_init__(self) -> None:
        object.__setattr__(self, "symbols", symbols_of(self.symbols, "what is frozen"))

    def shares(self, symbol: str, portfolio: Portfolio) -> tuple[float, float]:
        return (0.0, 0.0) if symbol in self.symbols else (math.inf, math.inf)


@dataclass(frozen=True)
class VolumeCap(OrderLimit, Budget):
    """Trade at most `fraction` of a symbol's daily volume, which is in `Portfolio.volumes`."""

    fraction: float

    def __post_init__(self) -> None:
        number(self.fraction, "the volume cap", least=0, most=1)

    def shares(self, symbol: str, portfolio: Portfolio) -> tuple[float, float]:
        if symbol not in portfolio.volumes:
            raise InputError(f"{self} needs the daily volume of {symbol}, and there is none")
        most = self.fraction * number(portfolio.volumes[symbol], f"the volume of {symbol}", least=0)
        return most, most


@dataclass(frozen=True)
class MinOrderValue(OrderLimit):
    """Every order is worth at least `amount`."""

    amount: float

    def __post_init__(self) -> None:
        number(self.amount, "the least order value", least=0)

    def shares(self, symbol: str, portfolio: Portfolio) -> tuple[float, float]:
        return math.inf, math.inf
