"""The ledger: the fills and payments of a run, which the reports read."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from tradecost.accounting.events import Fill, PricedOrder
from tradecost.core import Costs, Future, Portfolio, costs_among, legs_in_sequence, notional


def priced_orders(
    day: dt.date, orders: Mapping[str, float], portfolio: Portfolio, costs: Costs
) -> list[PricedOrder]:
    """List a plan's orders with their expected prices and fees. Orders that raise cash come first."""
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
    """Every fill and payment of a backtest or a trading run. Amounts are in the account's currency.

    Args:
        external: Whether the fees were billed outside the account.
        fills: The executed orders, in the order in which they were recorded.
        shrunk_orders: How many orders were reduced or dropped for lack of cash.
        cash_flows: Deposits less withdrawals, by day.
        interest: The borrow fees of short positions, by day.
        cash_interest: The interest that the cash earned, by day.
        dividends: The dividends received, less those that short positions paid, by day.
        traded_symbols: The symbols that trade at actual market prices, not at adjusted ones.
        adjusted_costs: The fee schedule of each stock that trades at adjusted prices.
        futures: The contract terms of each symbol that is a future.
        unlisted_splits: The fee schedule of each symbol whose price file lists no splits.
    """

    external: bool = False
    """Whether the fees were billed outside the account."""
    fills: list[Fill] = field(default_factory=list)
    shrunk_orders: int = 0
    """How many orders were reduced or dropped because there was too little cash."""
    cash_flows: dict[dt.date, float] = field(default_factory=dict)
    """Deposits less withdrawals, by the day on which they were paid."""
    interest: dict[dt.date, float] = field(default_factory=dict)
    """The borrow fees that short positions cost, by day."""
    cash_interest: dict[dt.date, float] = field(default_factory=dict)
    """The interest that the cash earned, by day."""
    dividends: dict[dt.date, float] = field(default_factory=dict)
    """The dividends received, less those that short positions paid, by day."""
    traded_symbols: tuple[str, ...] = ()
    """The symbols that trade at actual market prices, not at prices adjusted for splits and dividends."""
    adjusted_costs: Mapping[str, Costs] = field(default_factory=dict)
    """The fee schedule of each stock that trades at adjusted prices, which make a fee per share inexact."""
    futures: Mapping[str, Future] = field(default_factory=dict)
    unlisted_splits: Mapping[str, Costs] = field(default_factory=dict)
    """The fee schedule of each symbol whose price file lists no splits, and so may be split-adjusted."""

    @property
    def fees(self) -> float:
        """The fees of all fills, in money."""
        return math.fsum(fill.fee for fill in self.fills)

    @property
    def external_fees(self) -> float:
        """The fees that were billed outside the account, in money."""
        return self.fees if self.external else 0.0

    @property
    def cash_outs(self) -> list[Fill]:
        """The fills that closed a holding, at its last price and with no fee, when its price data ended."""
        return [fill for fill in self.fills if fill.order is None]
