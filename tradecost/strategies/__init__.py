"""Strategies that say what they would ideally hold, and leave the orders to the sizer."""

from tradecost.strategies.account_access import AccountAccessMonitor
from tradecost.strategies.base import WeightStrategy, is_built_in
from tradecost.strategies.enhanced_index import EnhancedIndex, SwitchedOff
from tradecost.strategies.momentum import Momentum
from tradecost.strategies.optimised import Optimised
from tradecost.strategies.reselecting import Reselecting
from tradecost.strategies.targets import DatedWeights, FixedWeights, WeightTable

__all__ = ["DatedWeights", "EnhancedIndex", "FixedWeights", "Momentum", "Optimised", "WeightStrategy"]
