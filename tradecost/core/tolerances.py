"""How much two floats may differ and still count as equal, by what they measure."""

DISTANCE_TOLERANCE = 1e-9
"""Distances or weights that differ by less than this are equal. It is one cent in ten million dollars."""

VALUE_DUST = 1e-12
"""The rounding error that thousands of sums of money can leave, as a fraction of an account's value."""

SHORT_DUST = 1e-6
"""A negative weight that is smaller than this is an optimiser's rounding error, and is read as 0."""

LONG_ONLY_DUST = 1e-4
"""If shorts are not allowed, a negative weight up to this size is read as 0, as an optimiser's error."""

SHARE_TOLERANCE = 1e-9
"""Counts of shares or lots that differ by less than this are equal. No broker deals in less."""

MONEY_TOLERANCE = 1e-6
"""Amounts of money that differ by less than this are equal. It covers float error on sums of a billion."""

SOLVER_TOLERANCE = 1e-7
"""How far a solver's weights may miss a limit. The solvers meet their constraints no more closely."""
