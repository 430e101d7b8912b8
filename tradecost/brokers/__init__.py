"""Brokers that fill the sizer's orders."""

from tradecost.brokers.alpaca.broker import AlpacaBroker
from tradecost.brokers.alpaca.connection import AlpacaConnection
from tradecost.brokers.alpaca.records import IncompleteRunError, PaperOrder, PaperRun
from tradecost.brokers.commission import CostsCommission
from tradecost.brokers.flows import CashFlow
from tradecost.brokers.ledger import Fill, Ledger
from tradecost.brokers.simulated import SimulatedBroker

__all__ = [
    "AlpacaBroker",
    "AlpacaConnection",
    "CashFlow",
    "CostsCommission",
    "Fill",
    "IncompleteRunError",
    "Ledger",
    "PaperOrder",
    "PaperRun",
    "SimulatedBroker",
]
