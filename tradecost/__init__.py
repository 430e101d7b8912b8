"""Cost-optimal portfolio rebalancing for Backtrader."""

from tradecost.errors import BrokerError, InfeasibleError, InputError, PlanError, SolverError, TradecostError

__all__ = ["BrokerError", "InfeasibleError", "InputError", "PlanError", "SolverError", "TradecostError"]
