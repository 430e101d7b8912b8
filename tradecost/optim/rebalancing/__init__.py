"""From an account and its weights to the cheapest orders that get close enough."""

from tradecost.optim.rebalancing.bound import distance_bound
from tradecost.optim.rebalancing.exact import Exact
from tradecost.optim.rebalancing.foreign import order_fault
from tradecost.optim.rebalancing.infeasibility import infeasible
from tradecost.optim.rebalancing.planning import LeastDeviation, rebalance
from tradecost.optim.rebalancing.problem import Problem
from tradecost.optim.rebalancing.speedups import UNITS
from tradecost.optim.rebalancing.subclassed_costs import check_fees_follow_fields
