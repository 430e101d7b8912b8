"""The mathematics of selection and rebalancing. Nothing here knows a broker or touches a file."""

from tradecost.optim.costs import Costs
from tradecost.optim.plan import Plan, Route, Status
from tradecost.optim.portfolio import Future, Portfolio
from tradecost.optim.rebalancing import LeastDeviation, rebalance
from tradecost.optim.selection.lots import LotSelection, select_lots
from tradecost.optim.selection.selecting import Selection, select
from tradecost.optim.solver import Solver
from tradecost.optim.sparse.selecting import SparseSelection, select_sparse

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
