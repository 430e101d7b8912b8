"""What a broker did."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from tradecost.optim import Costs


@dataclass(frozen=True, kw_only=True)
class PricedOrder:
    """Signed shares at a price."""

    date: dt.date
    symbol: str
    shares: float
    price: float
    fee: float


def priced_orders(
    day: dt.date, orders: Mapping[str, float], prices: Mapping[str, float], costs: Costs
) -> list[PricedOrder]:
    """A plan's orders as they would fill at its own prices, sells first."""
    return [
        PricedOrder(
            date=day,
            symbol=symbol,
            shares=shares,
            price=prices[symbol],
            fee=costs.fee(shares, prices[symbol]),
        )
        for symbol, shares in sorted(orders.items(), key=lambda order: (order[1] > 0, order[0]))
    ]


@dataclass(frozen=True, kw_only=True)
class Fill(PricedOrder):
    """Shares that changed hands."""

    order: int | None
    """Backtrader's `ref` of the order, or None for a holding that was cashed out."""


@dataclass(kw_only=True)
class Ledger:
    """Every fill of a run."""

    external: bool = False
    """Whether the fees were billed outside the account."""
    fills: list[Fill] = field(default_factory=list)
    shrunk_orders: int = 0
    """Orders that were cut, in part or whole, to the cash there was."""

    @property
    def fees(self) -> float:
        return math.fsum(fill.fee for fill in self.fills)

    @property
    def external_fees(self) -> float:
        return self.fees if self.external else 0.0

    @property
    def cash_outs(self) -> list[Fill]:
        """The holdings whose prices ended, each sold at its last price for no fee."""
        return [fill for fill in self.fills if fill.order is None]
