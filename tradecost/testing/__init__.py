"""A simulated Alpaca paper account, for this project's tests and for yours.

`simulator.py` and `venue.py` are the simulated venue, which runs in process. `alpaca` serves that venue over
HTTP, in the format of Alpaca's REST API.

`exchange` holds the clock and the prices, `account` the orders and balances, and `conditions` the troubles
that a test can switch on.
"""

from tradecost.testing.alpaca.server import Fault
from tradecost.testing.alpaca.simulator import AlpacaSimulator

__all__ = ["AlpacaSimulator", "Fault"]
