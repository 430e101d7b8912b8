"""Finding the cheapest orders that bring an account close enough to its target weights.

`planning.rebalance` is the entry. `problem/` states the rebalance as arrays and checks every plan. `search`
tries the heuristic in `fast/` first, and the exact model in `milp/` where `bounds` cannot prove the
heuristic's plan.

A plan is a set of orders. Its distance is the fraction of the account that it leaves misallocated: 60/40 is
at 0.1 from 50/50. Gamma is the largest distance that the user accepts.
"""

from tradecost.optim.rebalancing.bounds import distance_bound
from tradecost.optim.rebalancing.infeasibility import infeasibility_error
from tradecost.optim.rebalancing.milp import UNITS, MilpSolver
from tradecost.optim.rebalancing.planning import LeastDeviation, rebalance
from tradecost.optim.rebalancing.problem import (
    Problem,
    breaks_constraints,
    check_fees_follow_fields,
    order_fault,
    plan_fault,
)
