"""Constraints on a rebalance's orders (a plan) and on optimised weights (a selection).

Each constraint is written once, as a `slack` method that yields amounts which must be at least zero. The
solver and the check of its result both use that method.

`holdings`, `exposure`, `active` and `trading` have the constraints, and `base` and `levels` their shared
parts. `outcome` and `symbolic` show them the account after trading. `conflict` finds contradictions.
"""

from tradecost.optim.constraints.active import (
    ActiveBeta,
    ActiveBounds,
    ActiveGroups,
    ActiveShare,
    TrackingError,
)
from tradecost.optim.constraints.base import Constraint, SelectionLimit, permissions
from tradecost.optim.constraints.exposure import Borrowing, FutureShorts, Lending, MinReturn, Shorts
from tradecost.optim.constraints.holdings import Bounds, BuyIn, Cardinality, GroupBounds, Ucits
from tradecost.optim.constraints.outcome import Outcome
from tradecost.optim.constraints.trading import (
    BuyOnly,
    CashBuffer,
    CashReserve,
    FeeBudget,
    Frozen,
    MaxOrders,
    MinOrderValue,
    Turnover,
    VolumeCap,
)

__all__ = [
    "ActiveBeta",
    "ActiveBounds",
    "ActiveGroups",
    "ActiveShare",
    "Borrowing",
    "Bounds",
    "BuyIn",
    "BuyOnly",
    "Cardinality",
    "CashBuffer",
    "CashReserve",
    "Constraint",
    "FeeBudget",
    "Frozen",
    "FutureShorts",
    "GroupBounds",
    "Lending",
    "MaxOrders",
    "MinOrderValue",
    "MinReturn",
    "Outcome",
    "Shorts",
    "TrackingError",
    "Turnover",
    "Ucits",
    "VolumeCap",
]
