"""Prices as Backtrader feeds."""

import backtrader as bt
import numpy as np
import pandas as pd

from tradecost.data.prices import Prices


def add_feeds(cerebro: bt.Cerebro, prices: Prices | pd.DataFrame) -> None:
    """Add a feed a symbol, named for it and with only the bars it has. A DataFrame holds closes."""
    prices = prices if isinstance(prices, Prices) else Prices(prices)
    for symbol in prices.symbols:
        close, opens = prices.close[symbol], prices.open[symbol]
        bars = {
            "open": opens,
            "high": np.maximum(opens, close),
            "low": np.minimum(opens, close),
            "close": close,
        }
        cerebro.adddata(bt.feeds.PandasData(dataname=pd.DataFrame(bars).dropna()), name=symbol)
