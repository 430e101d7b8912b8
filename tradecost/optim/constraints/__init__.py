"""Limits that a plan must respect."""

from tradecost.optim.constraints.base import Constraint
from tradecost.optim.constraints.exposure import Shorts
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
    "BuyOnly",
    "CashBuffer",
    "CashReserve",
    "Constraint",
    "FeeBudget",
    "Frozen",
    "MaxOrders",
    "MinOrderValue",
    "Outcome",
    "Shorts",
    "Turnover",
    "VolumeCap",
]
