"""Prices inside Backtrader: how they get into a Cerebro, and how the rest of the code reads them there.

`bulk` makes the feeds, and `market` reads any feeds, with `panel` and `rolling` as its fast paths. `clocks`
dates each bar, `spacing` tells the bar size, and `traded_prices` has what a real share cost.
"""
