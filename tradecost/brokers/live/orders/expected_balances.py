"""The positions and cash that the account should have after a plan's fills, to compare with the venue's."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate

from tradecost.brokers.live.records import SHARE_DUST, PaperPlan
from tradecost.core import FREE, Costs

CASH_TOLERANCE = 1.0
"""Cash may differ from its expected amount by this much, for rounded fill prices and regulatory fees."""
_A_CENT = 0.01


@dataclass(frozen=True)
class ExpectedBalances:
    """Calculates the shares and cash that the account should have after a plan's fills.

    A paper account may or may not charge the modelled fees, so the cash is accepted with or without them.
    """

    plan: PaperPlan
    costs: Costs

    @property
    def cash(self) -> float:
        """The account's cash after the fills so far, if the venue charged no fees."""
        return self._balances(FREE)[-1]

    @property
    def positions(self) -> dict[str, float]:
        """The account's shares by symbol after the fills so far."""
        expected = dict(self.plan.positions)
        for order in self.plan.orders:
            expected[order.symbol] = expected.get(order.symbol, 0.0) + order.filled
        return expected

    def differences(self, positions: Mapping[str, float]) -> list[str]:
        """The symbols, sorted, whose shares in the venue's `positions` are not the expected ones."""
        expected = self.positions
        symbols = sorted({*expected, *positions})
        return [s for s in symbols if abs(expected.get(s, 0) - positions.get(s, 0)) > SHARE_DUST]

    def lagging(self, positions: Mapping[str, float]) -> list[str]:
        """The symbols whose position at the venue lies between its size before the plan and its new size."""
        expected = self.positions

        def is_between(symbol: str) -> bool:
            low, high = sorted((self.plan.positions.get(symbol, 0.0), expected.get(symbol, 0.0)))
            return low - SHARE_DUST <= positions.get(symbol, 0.0) <= high + SHARE_DUST

        return list(filter(is_between, self.differences(positions)))

    def cash_agrees(self, cash: float) -> bool:
        """Whether the venue's `cash` is the expected amount, either with or without the modelled fees."""
        balances = (self._balances(costs)[-1] for costs in (FREE, self.costs))
        return any(abs(cash - balance) <= CASH_TOLERANCE for balance in balances)

    def cash_lags(self, cash: float) -> bool:
        """Whether the venue's `cash` is an earlier balance, which does not yet include the latest fills."""
        earlier = [*self._balances(FREE), *self._balances(self.costs)]
        return not self.cash_agrees(cash) and any(abs(cash - old) <= CASH_TOLERANCE for old in earlier)

    def charged(self, cash: float) -> float:
        """The fees that the venue's `cash` implies, or 0 if the missing cash exceeds the modelled fees."""
        paid, most = self.cash - cash, self.cash - self._balances(self.costs)[-1] + CASH_TOLERANCE
        return paid if any(order.filled for order in self.plan.orders) and _A_CENT <= paid <= most else 0.0

    def _balances(self, costs: Costs) -> list[float]:
        flows = (-costs.of(order.symbol).outlay(order.filled, order.fill_price) for order in self.plan.orders)
        return list(accumulate(flows, initial=self.plan.cash))
