"""What a constraint sees: of a model while it is built, and of a result when that is checked."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from tradecost.core import BySymbol, Spellings, by_symbol, invested, symbols_of

Amount: TypeAlias = Any
"""A linear expression in a model, and a float in a check. Add these, and multiply them by numbers."""

# A position that the solver puts on a level can end this much weight above it.
_OVER_LEVEL = 1e-8


class Amounts(dict[str, Amount]):
    """By symbol, with zero for one that is neither held nor wanted."""

    def __missing__(self, symbol: str) -> float:
        return 0.0


@dataclass(kw_only=True, eq=False)
class Outcome:
    """The account after trading, in money. A selection that knows no account has a `value` of 1."""

    value: Amount
    cash: Amount
    long: Mapping[str, Amount]
    short: Mapping[str, Amount]
    """The size of each short position, which is never negative."""
    futures: Collection[str] = ()
    buys: Mapping[str, Amount] = field(default_factory=dict)
    sells: Mapping[str, Amount] = field(default_factory=dict)
    fees: Amount = 0.0
    orders: Amount = 0.0
    """How many there are."""
    expected_return: Amount = 0.0
    benchmark: Mapping[str, float] = field(default_factory=dict)
    """Its weights, which are never money."""
    tracking_error: float = 0.0
    """Known only in a check."""
    _unwanted: Collection[str] = ()
    """The symbols that one floor for all does not bind: a plan's that are neither held nor wanted, and
    those that a selection cannot choose."""

    def __post_init__(self) -> None:
        self.futures = frozenset(self.futures)
        for name in ("long", "short", "buys", "sells", "benchmark"):
            setattr(self, name, Amounts(getattr(self, name)))

    @property
    def symbols(self) -> list[str]:
        return list(self.long)

    @cached_property
    def holdings(self) -> Mapping[str, Amount]:
        """Long less short."""
        return Amounts({symbol: self.long[symbol] - self.short[symbol] for symbol in self.long})

    @property
    def bought(self) -> Amount:
        return self.total(self.buys.values())

    @property
    def sold(self) -> Amount:
        return self.total(self.sells.values())

    def total(self, amounts: Any) -> Amount:
        """Their sum. In a model, it is faster than `sum`."""
        return sum(amounts, 0.0)

    def is_long(self, symbol: str) -> Amount:
        """1 if the symbol is held long, or else 0."""
        return float(self.long[symbol] > 0)

    def is_short(self, symbol: str) -> Amount:
        return float(self.short[symbol] > 0)

    def when(self, flag: Amount, slack: Amount) -> Amount:
        """A slack that counts only where `flag`, from `is_long` or `is_short`, is 1."""
        return slack if flag else 0.0

    def _size_if_over(self, symbol: str, level: float, most: float) -> Amount:
        """The position's size if it is over `level`, or else 0. It must be at most `most`.

        A model may overstate it, so it can be limited only from above.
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
    """Finished weights, as an account whose value is 1. A symbol keeps its first spelling."""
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
