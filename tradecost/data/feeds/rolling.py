"""A function of a rolling window of closes, computed for many bars at once for speed."""

from collections.abc import Callable

import numpy as np

from tradecost.core import Floats
from tradecost.data.feeds.market import Market

_BARS_AT_ONCE = 256  # Computing this many windows per call spreads numpy's overhead in little memory.


class Rolling:
    """Computes a statistic, such as a moving average, over a rolling window of `bars` closes.

    `function` takes a block of closes, with a row for each bar, and returns one row for each window. The
    block may include future closes, so each result must depend on its own window alone.
    """

    def __init__(self, market: Market, bars: int, function: Callable[[Floats], Floats]) -> None:
        self._market, self._bars, self._function = market, bars, function
        self._first_row = 0
        self._results: Floats = np.empty(0)

    def latest(self) -> Floats | None:
        """The rolling statistic for the window that ends on the current bar, or None while there are too few
        bars.
        """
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
