"""The mathematics of rebalancing. Nothing here knows a broker or touches a file."""

from tradecost.optim.costs import Costs
from tradecost.optim.plan import Plan, Route, Status
from tradecost.optim.portfolio import Future, Portfolio
from tradecost.optim.rebalancing import LeastDeviation, rebalance
from tradecost.optim.solver import Solver

__all__ = ["Costs", "Future", "LeastDeviation", "Plan", "Portfolio", "Route", "Solver", "Status", "rebalance"]
