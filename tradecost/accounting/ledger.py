"""What a broker did."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from tradecost.accounting.events import Fill, PricedOrder
from tradecost.core import Costs, Future, Portfolio, costs_among, legs_in_sequence, notional


def priced_orders(
    day: dt.date, orders: Mapping[str, float], portfolio: Portfolio, costs: Costs
) -> list[PricedOrder]:
    """A plan's orders as they would fill at its own prices. What raises cash comes first."""
    own = costs_among(costs, portfolio.prices)
    return [
        PricedOrder(
            date=day,
            symbol=leg.symbol,
            shares=leg.shares,
            price=portfolio.prices[leg.symbol],
            fee=own.of(leg.symbol).fee(leg.shares, notional(portfolio, leg.symbol)),
        )
        for leg in sorted(legs_in_sequence(orders, portfolio), key=lambda leg: (leg.spends, leg.symbol))
    ]


@dataclass(kw_only=True)
class Ledger:
    """Every fill and payment of a run."""

    external: bool = False
    """Whether the fees were billed outside the account."""
    fills: list[Fill] = field(default_factory=list)
    shrunk_orders: int = 0
    """Orders that were cut, in part or whole, to the cash there was."""
    cash_flows: dict[dt.date, float] = field(default_factory=dict)
    """Deposits less withdrawals, by the day on which they were paid."""
    interest: dict[dt.date, float] = field(default_factory=dict)
    """What short positions cost, by day."""
    cash_interest: dict[dt.date, float] = field(default_factory=dict)
    """What the cash earned, by day."""
    dividends: dict[dt.date, float] = field(default_factory=dict)
    """Received, less those that short positions paid, by day."""
    traded_symbols: tuple[str, ...] = ()
    """Those that trade in real shares."""
    adjusted_costs: Mapping[str, Costs] = field(default_factory=dict)
    """The stocks that trade at adjusted prices, with their fees."""
    futures: Mapping[str, Future] = field(default_factory=dict)
    unlisted_splits: Mapping[str, Costs] = field(default_factory=dict)
    """The `traded_symbols` whose file lists no splits, with their fees. Their shares may be today's."""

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
