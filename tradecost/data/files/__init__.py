"""The one reading layer: bytes become sheets, a sheet becomes a table, and each reader gives it meaning."""

from tradecost.data.files.holdings import Holdings, read_holdings
from tradecost.data.files.options import FileOptions
from tradecost.data.files.prices.reader import read_prices
from tradecost.data.files.weights.reader import read_alpha, read_members, read_target

__all__ = [
    "FileOptions",
    "Holdings",
    "read_alpha",
    "read_holdings",
    "read_members",
    "read_prices",
    "read_target",
]
