"""What a name has done on the paper account, as figures."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from math import fsum
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:  # A backtest has no need of Alpaca.
    from tradecost.brokers import PaperOrder


@dataclass(frozen=True, kw_only=True)
class Totals:
    orders: int
    """Those that filled, in whole or in part."""
    failed_orders: int
    """Those that were sent, and ended short of that."""
    traded_value: float
    fees: float
    """Modelled, under the fees of each order's run."""
    slippage: float
    """What the fills lost against the planning prices."""
    orders_at_present_fees: int
    """Those whose fee the journal lacks, as in format 1."""

    @classmethod
    def of(cls, orders: Iterable["SentOrder"]) -> Self:
        sent = list(orders)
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
    session: date
    order: "PaperOrder"
    fee: float


@dataclass(frozen=True, kw_only=True)
class SessionSummary:
    """One session. A figure is None if none of its runs noted it."""

    session: date
    value: float | None
    flows: float
    """What has been paid in since the first value, less what has been taken out."""
    drift: float | None
    distance: float | None
    led_by: float
    """The distance from the weights to the target of its plan."""
    totals: Totals


@dataclass(frozen=True, kw_only=True)
class PaperHistory:
    """Oldest first."""

    name: str
    sessions: list[SessionSummary]
    orders: list[SentOrder]
    opening_value: float | None
    """Before the first session's trades."""
    shares_cash: bool
    """Whether other names can move its value, by flows that the journal does not have."""
    frozen: Mapping[str, str]

    @property
    def totals(self) -> Totals:
        return Totals.of(self.orders)

    @property
    def gain(self) -> float | None:
        """Net of capital flows."""
        net = [each.value - each.flows for each in self.sessions if each.value is not None]
        return None if self.shares_cash or self.opening_value is None else net[-1] - self.opening_value
