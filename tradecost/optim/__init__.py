"""The mathematics of rebalancing. Nothing here knows a broker or touches a file."""

from tradecost.optim.costs import Costs
from tradecost.optim.plan import Plan, Route, Status
from tradecost.optim.portfolio import Portfolio
from tradecost.optim.rebalancing import rebalance
from tradecost.optim.solver import Solver

__all__ = ["Costs", "Plan", "Portfolio", "Route", "Solver", "Status", "rebalance"]
