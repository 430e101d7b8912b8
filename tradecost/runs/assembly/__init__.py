"""Building a run's strategy and sizer from its settings.

This file imports nothing, so that `--help` can read the package's options without loading the library.
"""
