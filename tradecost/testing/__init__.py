"""A stand-in for Alpaca, for our tests and for yours."""

from tradecost.testing.server import Fault
from tradecost.testing.simulator import AlpacaSimulator

__all__ = ["AlpacaSimulator", "Fault"]
