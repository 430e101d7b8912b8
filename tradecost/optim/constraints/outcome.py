"""The account after trading, as a constraint sees it: in the solver's variables, or in floats for a check."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from tradecost.core import BySymbol, Spellings, by_symbol, invested, symbols_of

Amount: TypeAlias = Any
"""A quantity that a constraint reads, such as a position's value.

It is a linear expression while the solver's model is built, and a float when a result is checked. So only add
amounts, or multiply one by a number.
"""

# The solver may leave a weight this much above a threshold that it meant to meet exactly.
_OVER_LEVEL = 1e-8


class Amounts(dict[str, Amount]):
    """Amounts by symbol. A symbol that is neither held nor wanted reads as zero."""

    def __missing__(self, symbol: str) -> float:
        return 0.0


@dataclass(kw_only=True, eq=False)
class Outcome:
    """The account after trading, as a constraint's `slack` method sees it.

    Amounts are money. When weights are optimised without an account, `value` is 1 and amounts are weights.

    Args:
        value: The account's value after fees.
        cash: The cash that is left.
        long: The size of each long position, by symbol.
        short: The size of each short position, which is never negative.
        futures: The symbols that are futures. Their sizes are their margins.
        buys: The value that is bought, by symbol.
        sells: The value that is sold, by symbol.
        fees: The fees of all orders.
        orders: The number of orders.
        expected_return: The portfolio's mean return, in a selection.
        benchmark: The benchmark's weights, which are fractions and never money.
        tracking_error: Known only when a finished selection is checked.
    """

    value: Amount
    cash: Amount
    long: Mapping[str, Amount]
    short: Mapping[str, Amount]
    futures: Collection[str] = ()
    buys: Mapping[str, Amount] = field(default_factory=dict)
    sells: Mapping[str, Amount] = field(default_factory=dict)
    fees: Amount = 0.0
    orders: Amount = 0.0
    expected_return: Amount = 0.0
    benchmark: Mapping[str, float] = field(default_factory=dict)
    tracking_error: float = 0.0
    _unwanted: Collection[str] = ()
    """The symbols that a blanket minimum weight, such as `Bounds(min=0.01)`, must not force a buy of.

    In a rebalance they are those neither held nor wanted. In a weight optimisation they are the excluded
    ones.
    """

    def __post_init__(self) -> None:
        self.futures = frozenset(self.futures)
        for name in ("long", "short", "buys", "sells", "benchmark"):
            setattr(self, name, Amounts(getattr(self, name)))

    @property
    def symbols(self) -> list[str]:
        """The symbols that may be held after trading."""
        return list(self.long)

    @cached_property
    def holdings(self) -> Mapping[str, Amount]:
        """Each symbol's net position: its long size minus its short size."""
        return Amounts({symbol: self.long[symbol] - self.short[symbol] for symbol in self.long})

    @property
    def bought(self) -> Amount:
        """The value of all buys together."""
        return self.total(self.buys.values())

    @property
    def sold(self) -> Amount:
        """The value of all sales together."""
        return self.total(self.sells.values())

    def total(self, amounts: Any) -> Amount:
        """Add up amounts, such as position sizes. On solver variables it is much faster than `sum`."""
        return sum(amounts, 0.0)

    def is_long(self, symbol: str) -> Amount:
        """1 if `symbol` is held long after trading, or else 0. In a model it is a binary variable."""
        return float(self.long[symbol] > 0)

    def is_short(self, symbol: str) -> Amount:
        """1 if `symbol` is held short after trading, or else 0. In a model it is a binary variable."""
        return float(self.short[symbol] > 0)

    def when(self, flag: Amount, slack: Amount) -> Amount:
        """Make one of a constraint's inequalities apply only if a position is held.

        Args:
            flag: The result of `is_long` or `is_short`.
            slack: An amount that must be at least zero only if `flag` is 1.
        """
        return slack if flag else 0.0

    def _size_if_over(self, symbol: str, level: float, most: float) -> Amount:
        """The size of a position if its weight is over `level`, or else 0, as for the UCITS 5% threshold.

        A solver's model may overstate the result, so a constraint may only put an upper limit on it. The
        argument `most` is the position's largest possible weight.
        """
        size = self.long[symbol] + self.short[symbol]
        return size if size > (level + _OVER_LEVEL) * self.value else 0.0


def outcome_of(
    weights: BySymbol,
    *,
    futures: Collection[str] = (),
    current: BySymbol | None = None,
    benchmark: BySymbol | None = None,
    expected_returns: BySymbol | None = None,
    covariance: Any = None,
) -> Outcome:
    """Present a portfolio's weights to the constraints for checking, as an account whose value is 1.

    If the arguments spell a symbol in different ways, the earliest argument's spelling is used.
    """
    after = by_symbol(weights, "weight")
    before = _spelt_as(after, current, "weight")
    index = _spelt_as([*after, *before], benchmark, "weight")
    held = Amounts(dict.fromkeys([*before, *index], 0.0) | after)
    spelt = Spellings(held).respell
    futures = set(map(spelt, symbols_of(futures, "futures")))

    def above_zero(amounts: Mapping[str, float], sign: int) -> dict[str, float]:
        return {symbol: max(sign * amount, 0.0) for symbol, amount in amounts.items()}

    trades = {symbol: weight - before.get(symbol, 0.0) for symbol, weight in held.items()}
    means = _spelt_as(held, expected_returns, "return")
    variance = 0.0
    if covariance is not None:
        axes = (map(spelt, axis) for axis in covariance.axes)
        rows, columns = (np.array([held[s] - index.get(s, 0.0) for s in axis]) for axis in axes)
        variance = max(rows @ covariance.to_numpy() @ columns, 0.0)
    return Outcome(
        value=1.0,
        cash=1 - invested(held, futures),
        long=above_zero(held, 1),
        short=above_zero(held, -1),
        futures=futures,
        buys=above_zero(trades, 1),
        sells=above_zero(trades, -1),
        expected_return=sum(mean * held[symbol] for symbol, mean in means.items()),
        benchmark=index,
        tracking_error=math.sqrt(variance),
    )


def _spelt_as(symbols: Collection[str], amounts: BySymbol | None, noun: str) -> Mapping[str, float]:
    return {} if amounts is None else Spellings(symbols).respell_amounts(by_symbol(amounts, noun), noun)
