"""The one fee model, shared by the solver and the simulated broker."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from tradecost.errors import InputError
from tradecost.optim.values import Floats, number


@dataclass(frozen=True)
class Costs:
    """What an order costs: `per_order`, plus `rate` times its value.

    Fees leave the account's cash, unless `external` says that they are billed elsewhere.
    """

    per_order: float = 0.0
    rate: float = 0.0
    _: KW_ONLY
    external: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "per_order", number(self.per_order, "per_order", least=0))
        object.__setattr__(self, "rate", number(self.rate, "rate", least=0))
        if self.rate >= 1:
            raise InputError(f"rate is a fraction of an order's value (0.0025 is 0.25%), not {self.rate:g}")

    def fee(self, shares: float, price: float) -> float:
        """The fee of one order of signed `shares`."""
        return self.per_order + self.rate * abs(shares) * price if shares else 0.0

    def outlay(self, shares: float, price: float) -> float:
        """The cash that an order takes from the account. It is negative for a sale."""
        return shares * price + (0.0 if self.external else self.fee(shares, price))


RETAIL_COSTS = Costs(per_order=5.0, rate=0.0025)
"""The article's fees, which apply where the user names none."""


def total_fees(costs: Costs, orders: Floats, prices: Floats) -> float:
    """The sum of `Costs.fee` over many orders."""
    return costs.per_order * int(np.count_nonzero(orders)) + costs.rate * float(np.abs(orders) @ prices)
