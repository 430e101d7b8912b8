"""Running a backtest from settings.

This file imports nothing, so that `--help` can read the package's options without loading the library.
"""
