"""The default values that the library and the command line share.

This module imports nothing, so `--help` can show the defaults without loading the library.
"""

DELTA = 0.10
GAMMA = 0.025
PER_ORDER = 5.0
RATE = 0.0025
THETA = 0.05
GAP = 0.01
TIME_LIMIT = 10.0
HISTORY = 400
