"""A constraint of your own: sell at most so much in one rebalance, to spread a tax bill."""

from collections.abc import Iterator
from dataclasses import dataclass

from tradecost.optim import Costs, Portfolio, rebalance
from tradecost.optim.constraints import Constraint, Outcome


@dataclass(frozen=True)
class MaxSales(Constraint):
    amount: float

    def slack(self, outcome: Outcome) -> Iterator[float]:
        yield self.amount - outcome.sold


account = Portfolio({"IWB": 150}, {"IWB": 140.0, "TLT": 121.5}, cash=1_000)
plan = rebalance(account, {"IWB": 0.5, "TLT": 0.5}, Costs(5, 0.0025), constraints=[MaxSales(5_000)])
print(f"{plan.status}: {plan.orders}, which leaves a distance of {plan.distance:.1%}.")
