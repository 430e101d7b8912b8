"""What a constraint sees: of a model while it is built, and of a result when that is checked."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any, TypeAlias

Amount: TypeAlias = Any
"""A linear expression in a model, and a float in a check. Add these, and multiply them by numbers."""


class Amounts(dict[str, Amount]):
    """By symbol, with zero for one that is neither held nor wanted."""

    def __missing__(self, symbol: str) -> float:
        return 0.0


class Outcome:
    """The account after trading. Amounts are money in a plan, and multiples of `value` in a selection."""

    fees: Amount = 0.0
    orders: Amount = 0.0
    """How many there are."""

    def __init__(
        self,
        *,
        value: Amount,
        cash: Amount,
        long: Mapping[str, Amount],
        short: Mapping[str, Amount],
        futures: Collection[str] = (),
    ) -> None:
        self.value, self.cash, self.futures = value, cash, frozenset(futures)
        self.long: Mapping[str, Amount] = Amounts(long)
        self.short: Mapping[str, Amount] = Amounts(short)
        """The size of each short position, which is never negative."""
        self.buys: Mapping[str, Amount] = Amounts()
        self.sells: Mapping[str, Amount] = Amounts()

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

    def if_over(self, amount: Amount, level: float, most: float) -> Amount:
        """`amount` if it is over `level` times the value, or else 0. Only ever limit this from above.

        `amount` must be between 0 and `most` times the value.
        """
        return amount if amount > (level + 1e-8) * self.value else 0.0
