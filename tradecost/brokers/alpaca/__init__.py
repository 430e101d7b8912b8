"""The adapter for Alpaca's paper accounts. It translates requests and replies; `live` does the trading."""

from tradecost.brokers.alpaca.broker import AlpacaBroker
from tradecost.brokers.alpaca.connection import AlpacaConnection, is_loopback
from tradecost.brokers.alpaca.market_data import MarketDataApi
from tradecost.brokers.alpaca.replies import NEW_YORK, moment
from tradecost.brokers.alpaca.venue import ALPACA_RULES, AlpacaVenue

# isort: off
# OLD NAME: everything from here on.
from tradecost.brokers.live import LockedError, PaperAccount, RunStatus, RunTerms, accept, liquidate
from tradecost.brokers.live import ConfigurationName as Name, MarketHours as Hours, open_account, state_folder
from tradecost.brokers.live import is_same_configuration as is_same, read_own_holdings as look_at

TradingApi = AlpacaVenue
