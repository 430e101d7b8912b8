"""The history of one named strategy on the paper account, which `paper report` shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from math import fsum
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:  # Importing the live broker would slow the start of every backtest.
    from tradecost.brokers import PaperOrder


@dataclass(frozen=True, kw_only=True)
class Totals:
    """The count, value and costs of some paper orders. Amounts are in the account's currency."""

    orders: int
    """The number of orders that filled, in whole or in part."""
    failed_orders: int
    """The number of orders that were sent, and ended without filling completely."""
    traded_value: float
    fees: float
    """What the orders would have cost under the user's fee schedule. A paper account charges none."""
    slippage: float
    """The money lost by filling at worse prices than the orders were sized with. A gain is negative."""
    orders_at_present_fees: int
    """The number of orders charged by today's fee schedule, as old (version 1) journals stored no fees."""

    @classmethod
    def of(cls, sent: Sequence["SentOrder"]) -> Self:
        """Add up the counts, traded value, fees and slippage of the orders in `sent`."""
        filled = [each for each in sent if each.order.filled]
        fills = [each.order for each in filled]
        return cls(
            orders=len(filled),
            failed_orders=sum(each.order.has_failed for each in sent),
            traded_value=fsum(abs(order.filled) * order.fill_price for order in fills),
            fees=fsum(each.fee for each in filled),
            slippage=fsum(order.filled * (order.fill_price - order.plan_price) for order in fills),
            orders_at_present_fees=sum(order.fee is None for order in fills),
        )


@dataclass(frozen=True)
class SentOrder:
    """An order that was sent to the broker, with its trading day and its fee under the user's schedule."""

    session: date
    order: "PaperOrder"
    fee: float


@dataclass(frozen=True, kw_only=True)
class SessionSummary:
    """The account on one trading day. A figure is None if no run of that day recorded it."""

    session: date
    value: float | None
    flows: float
    """The capital paid in less the capital taken out, since the first recorded value."""
    drift: float | None
    distance: float | None
    led_by: float
    """How far past the ideal weights the day's orders aimed, as a share of value. 0 without `--lead`."""
    totals: Totals


@dataclass(frozen=True, kw_only=True)
class PaperHistory:
    """The trading days and the orders of one named strategy on the paper account, each oldest first."""

    name: str
    sessions: list[SessionSummary]
    orders: list[SentOrder]
    opening_value: float | None
    """The strategy's cash and holdings, valued before its first day's trades."""
    shares_cash: bool
    """Whether other strategies on the account use the same cash, so a change in value may not be a gain."""
    frozen: Mapping[str, str]

    @property
    def totals(self) -> Totals:
        """The count, traded value, fees and slippage of all the strategy's orders."""
        return Totals.of(self.orders)

    @property
    def gain(self) -> float | None:
        """The change in value since the start, net of capital flows, or None if it cannot be known."""
        net = [each.value - each.flows for each in self.sessions if each.value is not None]
        return None if self.shares_cash or self.opening_value is None else net[-1] - self.opening_value
