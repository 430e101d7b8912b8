"""Cost-optimal portfolio rebalancing for Backtrader."""

from tradecost.errors import InfeasibleError, InputError, PlanError, SolverError, TradecostError

__all__ = ["InfeasibleError", "InputError", "PlanError", "SolverError", "TradecostError"]
