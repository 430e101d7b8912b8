"""Strategies that say what they would ideally hold, and leave the orders to the sizer."""

from tradecost.strategies.base import WeightStrategy
from tradecost.strategies.momentum import Momentum
from tradecost.strategies.targets import DatedWeights, FixedWeights

__all__ = ["DatedWeights", "FixedWeights", "Momentum", "WeightStrategy"]
