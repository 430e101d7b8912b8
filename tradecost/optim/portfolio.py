"""An account, the weights it aims for, and the distance between them."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

from tradecost.errors import InputError
from tradecost.optim.values import BySymbol, FrozenNumbers, by_symbol, number

# Weights typed to a tenth of a percent are each off by up to half of that.
_ROUNDING_PER_WEIGHT = 0.0005
_MOST_ROUNDING = 0.005


@dataclass(frozen=True, init=False)
class Portfolio:
    """Shares, prices and cash at one moment.

    A symbol in `untradable` counts at its price, but no plan has an order for it. One in
    `indivisible` trades in whole shares, even where fractions are allowed.
    """

    shares: Mapping[str, float]
    prices: Mapping[str, float]
    cash: float
    untradable: frozenset[str]
    indivisible: frozenset[str]

    def __init__(
        self,
        shares: BySymbol,
        prices: BySymbol,
        cash: float = 0.0,
        *,
        untradable: Collection[str] = (),
        indivisible: Collection[str] = (),
    ) -> None:
        object.__setattr__(self, "shares", by_symbol(shares, "share count"))
        object.__setattr__(self, "prices", by_symbol(prices, "price"))
        object.__setattr__(self, "cash", number(cash, "cash"))
        object.__setattr__(self, "untradable", frozenset(untradable))
        object.__setattr__(self, "indivisible", frozenset(indivisible))
        if min(self.prices.values(), default=1) <= 0:
            symbol, price = min(self.prices.items(), key=lambda pair: pair[1])
            raise InputError(f"the price of {symbol} must be positive, not {price:g}")
        for symbol, held in self.shares.items():
            if held < 0:
                raise InputError(f"{symbol} is held short ({held:g} shares), which is not supported")
            if held and symbol not in self.prices:
                raise InputError(f"{symbol} is held but has no price")

    @cached_property
    def value(self) -> float:
        """Cash plus holdings."""
        return math.fsum([self.cash, *self._holdings.values()])

    @property
    def weights(self) -> dict[str, float]:
        """Each holding's share of the value."""
        value = self.value
        if value <= 0:
            raise InputError(f"the account is empty: its cash and holdings are worth {value:,.2f}")
        return {symbol: holding / value for symbol, holding in self._holdings.items()}

    def distance(self, weights: Mapping[str, float]) -> float:
        """Half the sum of absolute differences from `weights`, cash included."""
        excess = self.weights
        for symbol, weight in weights.items():
            excess[symbol] = excess.get(symbol, 0.0) - weight
        # fsum is exact, so the order of the symbols cannot tip a trigger.
        return (math.fsum(map(abs, excess.values())) + abs(math.fsum(excess.values()))) / 2

    @cached_property
    def _holdings(self) -> dict[str, float]:
        return {symbol: held * self.prices[symbol] for symbol, held in self.shares.items() if held}


def checked_weights(weights: BySymbol) -> Mapping[str, float]:
    """Return the weights as frozen numbers. A sum that is over 1 only by rounding is scaled to 1."""
    checked = by_symbol(weights, "weight")
    for symbol, weight in checked.items():
        if weight < 0:
            raise InputError(f"the weight of {symbol} is {weight:g}, and short positions are not supported")
    total = math.fsum(checked.values())
    if total <= 1 + 1e-12:
        return checked
    if total > 1 + min(_ROUNDING_PER_WEIGHT * len(checked), _MOST_ROUNDING):
        raise InputError(f"the weights sum to {total:g}, which is over 1")
    return FrozenNumbers({symbol: weight / total for symbol, weight in checked.items()})
