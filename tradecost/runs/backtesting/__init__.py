"""Running a backtest from settings.

`run` makes the backtest, in the Cerebro from `cerebro`. `reporting` adds baselines and output files,
`explaining` prepares one rebalance for the HTML page, and `options` declares the options.

This file imports nothing, so that `--help` can read the package's options without loading the library.
"""
