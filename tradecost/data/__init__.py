"""Prices, the files they come from, and the feeds that carry them into Backtrader."""

from tradecost.data.feed import BulkData, add_feeds
from tradecost.data.files import read_prices
from tradecost.data.prices import Prices
from tradecost.data.sample import sample_prices

__all__ = ["BulkData", "Prices", "add_feeds", "read_prices", "sample_prices"]
