"""Running a backtest for each of many settings, and choosing one.

This file imports nothing, so that `--help` can read the package's options without loading the library.
"""
