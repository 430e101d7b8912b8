"""Strategies that say what they would ideally hold, and leave the orders to the sizer.

`base` has their base class. `targets` follows weights that the user supplies, and `momentum` buys recent
winners. `optimised` and `enhanced_index` optimise once a period, with the help of `reselecting`, `estimates`
and `fingerprint`. `account_access` detects whether a strategy's weights depend on its account.
"""

from tradecost.strategies.account_access import AccountAccessMonitor
from tradecost.strategies.base import WeightStrategy, is_built_in
from tradecost.strategies.enhanced_index import EnhancedIndex, SwitchedOff
from tradecost.strategies.momentum import Momentum
from tradecost.strategies.optimised import Optimised
from tradecost.strategies.reselecting import Reselecting
from tradecost.strategies.targets import DatedWeights, FixedWeights, WeightTable

__all__ = ["DatedWeights", "EnhancedIndex", "FixedWeights", "Momentum", "Optimised", "WeightStrategy"]
