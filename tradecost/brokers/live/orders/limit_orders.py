"""Pricing buys as marketable limit orders that the cash covers, so that no fill can overdraw the account."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tradecost.accounting import most_that_fits
from tradecost.brokers.live.records import PaperOrder
from tradecost.brokers.live.venue import VenueRules
from tradecost.core import MONEY_TOLERANCE, Costs

LIMIT_OFFSET = 0.02
"""A buy's limit price is this fraction above the market price, if the cash covers the buy at that limit."""


class SizedOrder(NamedTuple):
    """A planned order, with the shares and the limit price with which it is to be sent now."""

    order: PaperOrder
    shares: float
    limit: float | None = None


@dataclass(frozen=True)
class LimitPricer:
    """Chooses the limit price of each buy, and reduces its shares if the cash does not cover it."""

    costs: Costs
    cash_buffer: float
    lots: Mapping[str, float]
    rules: VenueRules

    def next_batch(
        self, buys: Sequence[PaperOrder], prices: Mapping[str, float], budget: float, retries: Collection[str]
    ) -> list[SizedOrder]:
        """Choose the next buys to send: as many, in order, as the budget covers at limits 2% above market.

        If the budget does not cover even the first buy, that buy is returned alone, with a lower limit or
        fewer shares. The limit stays at least half of the cash buffer above the market price, up to 2%: 0.5%
        for a buffer of 1%. A symbol in `retries` has already failed to fill today, so it keeps the full 2%.
        """
        batch, left = [], budget + MONEY_TOLERANCE
        for order in buys:
            limit = self.rules.limit_price(prices[order.symbol], LIMIT_OFFSET)
            if (left := left - self.costs.of(order.symbol).outlay(order.shares, limit)) < 0:
                break
            batch.append(SizedOrder(order, order.shares, limit))
        first = buys[0]
        least_offset = LIMIT_OFFSET if first.symbol in retries else min(self.cash_buffer / 2, LIMIT_OFFSET)
        return batch or [self._fitted(first, prices[first.symbol], budget + MONEY_TOLERANCE, least_offset)]

    def _fitted(self, order: PaperOrder, price: float, budget: float, least_offset: float) -> SizedOrder:
        costs = self.costs.of(order.symbol)
        limit = self.rules.limit_price(price, max(LIMIT_OFFSET / 2, least_offset))
        if costs.outlay(order.shares, limit) <= budget:
            return SizedOrder(order, order.shares, limit)
        limit = self.rules.limit_price(price, least_offset)
        step = self.lots.get(order.symbol, not order.fractionable or float(order.shares).is_integer())
        shares = most_that_fits(order.shares, lambda n: costs.outlay(n, limit) <= budget, step=step)
        return SizedOrder(order, shares, limit)
