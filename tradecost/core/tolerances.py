"""How much two floats may differ and still count as equal, by what they measure."""

DISTANCE_TOLERANCE = 1e-9
"""Between distances or weights. It is far above the error of their sums, and a cent in ten million."""

VALUE_DUST = 1e-12
"""A share of an account's value: what rounding can leave after thousands of sums of money."""

SHORT_DUST = 1e-6
"""A negative weight of less than this size is an optimiser's way of writing 0."""

LONG_ONLY_DUST = 1e-4
"""The same where shorts are off, so that no short can be meant. A first-order solver is off by this much."""

SHARE_TOLERANCE = 1e-9
"""Between counts of shares or lots. No broker deals in a smaller fraction of a share."""

MONEY_TOLERANCE = 1e-6
"""Between amounts of money. It is far under a cent, and above the rounding error of a billion."""

SOLVER_TOLERANCE = 1e-7
"""How far a solver's weights may miss a limit: the solvers meet their own rows no more closely."""
