"""A function of the latest closes, worked out for many bars at once."""

from collections.abc import Callable

import numpy as np

from tradecost.core import Floats
from tradecost.data.feeds.market import Market

_BARS_AT_ONCE = 256  # Enough to share numpy's overhead, and few enough to need little memory.


class Rolling:
    """`function` takes rows of closes, and returns a row for each window of `bars` consecutive ones.

    It may be given later closes too, so each row must come from its own window alone.
    """

    def __init__(self, market: Market, bars: int, function: Callable[[Floats], Floats]) -> None:
        self._market, self._bars, self._function = market, bars, function
        self._first_row = 0
        self._results: Floats = np.empty(0)

    def latest(self) -> Floats | None:
        """The row for the window that ends on this bar, or None while there are too few bars."""
        panel, row = self._market.panel, self._market.quotes().row
        if panel is None or row is None:
            _, closes = self._market.closes(self._bars)
            return self._function(closes)[0] if len(closes) == self._bars else None
        if (start := row + 1 - self._bars) < 0:
            return None
        if not 0 <= row - self._first_row < len(self._results):
            self._first_row, self._results = row, self._function(panel.closes[start : row + _BARS_AT_ONCE])
        result: Floats = self._results[row - self._first_row]
        return result
