"""The output of `tradecost sweep`. The setting to recommend is chosen in `runs/sweeping`.

`records` holds the data to show, and `summary` turns it into tables, sentences and JSON.
"""
