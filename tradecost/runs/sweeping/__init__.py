"""Sweeps: backtesting many combinations of parameters, and recommending the cheapest.

`grid` lists the combinations, and `run` backtests them with the help of `workers` and `weight_cache`.
`curves` fits fees against distance from the ideal weights, `choice` picks a combination by those curves, and
`comparison` sets its fees beside those of simpler ways to rebalance.

This file imports nothing, so that `--help` can read the package's options without loading the library.
"""
