"""Constraints on a plan's orders, and on the cash that they leave."""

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
    """Keep cash in proportion to the buys, in case prices rise before the orders fill.

    Args:
        fraction: The cash to keep, as a fraction of the buys' value: 0.02 keeps 200 for buys of 10,000.

    Raises:
        InputError: If the fraction is not from 0 to 1.
    """

    fraction: float

    def __post_init__(self) -> None:
        number(self.fraction, "the cash buffer", least=0, most=1)

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        yield outcome.cash - self.fraction * outcome.bought


@dataclass(frozen=True)
class CashReserve(PlanLimit):
    """Keep some cash after trading.

    Args:
        amount: A sum of money.
        fraction: A fraction of the account's value, which is kept on top of `amount`.

    Raises:
        InputError: If `amount` is negative, or `fraction` is not from 0 to 1.
    """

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
    """Limit the number of orders in one plan. Going from long to short, or back, takes two orders.

    Args:
        count: The most orders.

    Raises:
        InputError: If `count` is negative or not a whole number.
    """

    count: int

    def __post_init__(self) -> None:
        count(self.count, "the most orders")

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        yield self.count - outcome.orders


@dataclass(frozen=True)
class FeeBudget(Budget):
    """Limit the fees of one plan.

    Args:
        amount: The most in fees, in money.

    Raises:
        InputError: If a limit is negative or not a number.
    """

    amount: float

    def __post_init__(self) -> None:
        number(self.amount, "the fee budget", least=0)

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        yield self.amount - outcome.fees


@dataclass(frozen=True)
class Turnover(Constraint):
    """Limit how much one plan or one selection trades.

    Args:
        max: The most turnover, which is half the traded value over the account's value.
        each: The largest change in one symbol's weight. One number for all symbols, or a mapping by symbol.

    Raises:
        InputError: If neither limit is given, or one is negative.
    """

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
    """Allow buys only, so that a plan rebalances with the account's cash and sells nothing."""

    def shares(self, symbol: str, portfolio: Portfolio) -> tuple[float, float]:
        return 0.0, math.inf


@dataclass(frozen=True)
class Frozen(OrderLimit):
    """Neither buy nor sell some symbols. What is held of them still counts toward the weights.

    Args:
        symbols: A list of symbols, or one symbol.

    Raises:
        InputError: When a plan is made, if one of the symbols is unknown.
    """

    _by_symbol = ("symbols",)

    symbols: Collection[str]

    def __post_init__(self) -> None:
        object.__setattr__(self, "symbols", symbols_of(self.symbols, "what is frozen"))

    def shares(self, symbol: str, portfolio: Portfolio) -> tuple[float, float]:
        return (0.0, 0.0) if symbol in self.symbols else (math.inf, math.inf)


@dataclass(frozen=True)
class VolumeCap(OrderLimit, Budget):
    """Limit each order to a part of its symbol's daily volume, as given in `Portfolio.volumes`.

    Args:
        fraction: The largest order, as a fraction of the shares that the market trades in a day.

    Raises:
        InputError: If `fraction` is not from 0 to 1, or, when a plan is made, a symbol has no volume.
    """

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
    """Place no order that is worth less than a sum of money.

    Args:
        amount: The least value of an order.

    Raises:
        InputError: If a limit is negative or not a number.
    """

    amount: float

    def __post_init__(self) -> None:
        number(self.amount, "the least order value", least=0)

    def shares(self, symbol: str, portfolio: Portfolio) -> tuple[float, float]:
        return math.inf, math.inf
