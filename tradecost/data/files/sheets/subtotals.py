"""Detecting subtotals: amounts that equal the sum of some rows just above or below them."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np


class RunningSums:
    """The cumulative sums of a column, sorted so that finding a run of rows with a given sum is quick."""

    def __init__(
        self, lines: Sequence[int], amounts: Sequence[float], groups: Sequence[object] | None = None
    ) -> None:
        """Prepare the cumulative sums of a column's amounts. Rows whose amount is NaN are ignored.

        `lines` are the rows' line numbers, in ascending order. `groups` has a key for each row, and a
        subtotal may not end between two adjacent rows with the same key.
        """
        kept = [at for at, amount in enumerate(amounts) if math.isfinite(amount)]
        self._lines = [lines[at] for at in kept]
        self._before = np.cumsum([0.0, *(amounts[at] for at in kept)])
        """At index n, the sum of the amounts of the first n rows."""
        inner = (n for n in range(1, len(kept)) if groups is None or groups[kept[n - 1]] != groups[kept[n]])
        ends = np.array([0, *inner, len(kept)])
        self._ends = ends[np.argsort(self._before[ends])]
        self._sorted = self._before[self._ends]
        self.total = float(self._before[-1])

    def has_run(self, line: int, amount: float, tolerance: float | None = None) -> bool:
        """Whether some adjacent rows just above `line`, or just below it, add up to `amount`.

        `tolerance` is absolute. By default, the sum must agree to five significant digits.
        """
        if not math.isfinite(amount):
            return False
        tolerance = 1e-5 * abs(amount) + 1e-9 if tolerance is None else tolerance
        above, below = bisect_left(self._lines, line), bisect_right(self._lines, line)
        starts = self._ends_near(self._before[above] - amount, tolerance)
        stops = self._ends_near(self._before[below] + amount, tolerance)
        return bool(starts.min(initial=above) < above or stops.max(initial=below) > below)

    def _ends_near(self, running_sum: float, tolerance: float) -> np.ndarray:
        first = self._sorted.searchsorted(running_sum - tolerance)
        return self._ends[first : self._sorted.searchsorted(running_sum + tolerance, side="right")]
