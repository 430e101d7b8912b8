"""Brokers that fill the sizer's orders."""

from tradecost.brokers.commission import CostsCommission
from tradecost.brokers.ledger import Fill, Ledger
from tradecost.brokers.simulated import SimulatedBroker

__all__ = ["CostsCommission", "Fill", "Ledger", "SimulatedBroker"]
