"""What the account should hold after a plan's fills, against what Alpaca shows."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate

from tradecost.brokers.live.records import SHARE_DUST, PaperPlan
from tradecost.core import Costs

# Average fill prices are rounded, and there may be small regulatory fees.
CASH_TOLERANCE = 1.0
_A_CENT = 0.01


@dataclass(frozen=True)
class ExpectedBalances:
    plan: PaperPlan
    costs: Costs

    @property
    def cash(self) -> float:
        """The most that the account can have after the fills."""
        return self._balances(Costs())[-1]

    @property
    def positions(self) -> dict[str, float]:
        expected = dict(self.plan.positions)
        for order in self.plan.orders:
            expected[order.symbol] = expected.get(order.symbol, 0.0) + order.filled
        return expected

    def differences(self, positions: Mapping[str, float]) -> list[str]:
        expected = self.positions
        symbols = sorted({*expected, *positions})
        return [s for s in symbols if abs(expected.get(s, 0) - positions.get(s, 0)) > SHARE_DUST]

    def lagging(self, positions: Mapping[str, float]) -> list[str]:
        """The symbols whose position is still on its way from the old size to the new."""
        expected = self.positions

        def is_between(symbol: str) -> bool:
            low, high = sorted((self.plan.positions.get(symbol, 0.0), expected.get(symbol, 0.0)))
            return low - SHARE_DUST <= positions.get(symbol, 0.0) <= high + SHARE_DUST

        return list(filter(is_between, self.differences(positions)))

    def cash_agrees(self, cash: float) -> bool:
        balances = (self._balances(costs)[-1] for costs in (Costs(), self.costs))
        return any(abs(cash - balance) <= CASH_TOLERANCE for balance in balances)

    def cash_lags(self, cash: float) -> bool:
        """Whether `cash` is what the account had before one of the fills."""
        earlier = [*self._balances(Costs()), *self._balances(self.costs)]
        return not self.cash_agrees(cash) and any(abs(cash - old) <= CASH_TOLERANCE for old in earlier)

    def charged(self, cash: float) -> float:
        """The fees that `cash` shows. What is beyond the modelled ones must be someone else's doing."""
        paid, most = self.cash - cash, self.cash - self._balances(self.costs)[-1] + CASH_TOLERANCE
        return paid if any(order.filled for order in self.plan.orders) and _A_CENT <= paid <= most else 0.0

    def _balances(self, costs: Costs) -> list[float]:
        flows = (-costs.of(order.symbol).outlay(order.filled, order.fill_price) for order in self.plan.orders)
        return list(accumulate(flows, initial=self.plan.cash))
