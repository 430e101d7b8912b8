"""The sample prices that ship with the package."""

from importlib.resources import as_file, files

from tradecost.data.files import read_prices
from tradecost.data.prices import Prices

SAMPLE_CREDIT = "Prices: Quandl WIKI Prices, public domain, as packaged by bokeh-sampledata."


def sample_prices() -> Prices:
    """Load the sample prices, which end in March 2013.

    They have AAPL, IBM and MSFT from 2000, GOOG from 2004 and FB from 2012.
    """
    with as_file(files("tradecost.data") / "wiki5.csv.gz") as path:
        return read_prices(path)
