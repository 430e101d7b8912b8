"""The mathematics of selection and rebalancing. Nothing here knows a broker or touches a file.

`selection` chooses the weights to hold, and `rebalancing` finds the cheapest orders that reach them. Both
obey the limits in `constraints`, and use the numerical solvers in `solvers`.
"""

from tradecost.core import Costs, Future, Plan, Portfolio, Route, Status
from tradecost.optim.rebalancing import (
    LeastDeviation,
    Problem,
    breaks_constraints,
    distance_bound,
    order_fault,
    plan_fault,
    rebalance,
)
from tradecost.optim.selection.lots import LotSelection, select_lots
from tradecost.optim.selection.money import select_for_account
from tradecost.optim.selection.selecting import SELECTION_SOLVER, Selection, select
from tradecost.optim.selection.sparse.selecting import SparseSelection, select_sparse
from tradecost.optim.solvers.linear import Solver

__all__ = [
    "Costs",
    "Future",
    "LeastDeviation",
    "LotSelection",
    "Plan",
    "Portfolio",
    "Route",
    "Selection",
    "Solver",
    "SparseSelection",
    "Status",
    "rebalance",
    "select",
    "select_lots",
    "select_sparse",
]
