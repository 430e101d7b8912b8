"""The adapter for Alpaca's paper accounts. It translates requests and replies; `live` does the trading.

`broker` and `connection` are the public classes. `venue` and `market_data` make the requests through
`transport`, and `replies` and `corporate_actions` parse the answers.
"""

from tradecost.brokers.alpaca.broker import AlpacaBroker
from tradecost.brokers.alpaca.connection import AlpacaConnection
from tradecost.brokers.alpaca.market_data import MarketDataApi
from tradecost.brokers.alpaca.replies import NEW_YORK, moment
from tradecost.brokers.alpaca.venue import ALPACA_RULES, AlpacaVenue
