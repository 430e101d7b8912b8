"""A broker's export of positions."""

from tradecost.data.files.holdings.reader import Holdings, holdings_of, read_holdings
