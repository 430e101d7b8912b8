"""Buys as marketable limit orders that the cash covers, so that no fill can overdraw the account."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tradecost.accounting import most_that_fits
from tradecost.brokers.live.records import PaperOrder
from tradecost.brokers.live.venue import VenueRules
from tradecost.core import MONEY_TOLERANCE, Costs

ROOM = 0.02
"""How far above the market a limit is, where the cash covers that."""


class Bid(NamedTuple):
    order: PaperOrder
    shares: float
    limit: float | None = None


@dataclass(frozen=True)
class Bidder:
    costs: Costs
    cash_buffer: float
    lots: Mapping[str, float]
    rules: VenueRules

    def next_bids(
        self, buys: Sequence[PaperOrder], prices: Mapping[str, float], budget: float, retries: Collection[str]
    ) -> list[Bid]:
        """The buys that the cash covers with full room, or else the first alone, with less or cut to fit."""
        bids, left = [], budget + MONEY_TOLERANCE
        for order in buys:
            limit = self.rules.limit_price(prices[order.symbol], ROOM)
            if (left := left - self.costs.of(order.symbol).outlay(order.shares, limit)) < 0:
                break
            bids.append(Bid(order, order.shares, limit))
        # Half of the buffer is for the move since the plan, and half for the move until the fill.
        least_room = ROOM if buys[0].symbol in retries else min(self.cash_buffer / 2, ROOM)
        return bids or [self._fitted(buys[0], prices[buys[0].symbol], budget + MONEY_TOLERANCE, least_room)]

    def _fitted(self, order: PaperOrder, price: float, budget: float, least_room: float) -> Bid:
        costs = self.costs.of(order.symbol)
        if (
            costs.outlay(order.shares, limit := self.rules.limit_price(price, max(ROOM / 2, least_room)))
            <= budget
        ):
            return Bid(order, order.shares, limit)
        limit, whole = (
            self.rules.limit_price(price, least_room),
            not order.fractionable or float(order.shares).is_integer(),
        )
        step = self.lots.get(order.symbol, whole)
        return Bid(
            order, most_that_fits(order.shares, lambda n: costs.outlay(n, limit) <= budget, step=step), limit
        )
