"""The output of `tradecost sweep`. The setting to recommend is chosen in `runs/sweeping`."""
