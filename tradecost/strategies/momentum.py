"""Relative strength momentum, as in Kurz's "Trade cost optimisation"."""

import math
from functools import cached_property, partial, reduce

import numpy as np

from tradecost.core import Floats, FrozenNumbers, count
from tradecost.data import Market, Rolling
from tradecost.errors import InputError
from tradecost.sizers import sizer_of
from tradecost.strategies.base import WeightStrategy

_BARS_AHEAD = 10


class Momentum(WeightStrategy):
    """Holds the symbols with the highest recent returns, in equal weights that are smoothed over time.

    Args:
        lookback: How many bars each symbol's return is measured over.
        top: How many symbols are picked on each bar.
        smoothing: How many bars' picks are averaged into the weights.
    """

    params = (("lookback", 252), ("top", 5), ("smoothing", 21))

    def weights(self) -> dict[str, float] | None:
        """Return today's weights, or None until there are `lookback + smoothing` bars.

        Raises:
            InputError: There are not that many bars by the sizer's `start`.
        """
        if (weights := self._named(self._rolling.latest())) is None:
            sizer = sizer_of(self._unmonitored)
            if sizer.weights is None and sizer.start and Market.of(self).quotes().date >= sizer.start:
                raise self._too_little_history(f" by the start, {sizer.start}")
        return weights

    def aim(self) -> dict[str, float] | None:
        """Forecast the momentum weights ten bars ahead if prices do not move, or return None in warm-up.

        They differ from today's, because old returns leave the lookback window and old picks leave the moving
        average.
        """
        lookback, top, smoothing = self._windows
        _, closes = Market.of(self).closes(lookback + smoothing)
        ahead = min(_BARS_AHEAD, lookback // 2)
        extended = np.concatenate([closes[ahead:], np.tile(closes[-1], (ahead, 1))])
        is_known = len(closes) == lookback + smoothing
        return self._named(_weights(lookback, top, smoothing, extended)[0]) if is_known else None

    def stop(self) -> None:
        """Raise `InputError` if the run was too short for the strategy to give any weights."""
        if sizer_of(self).weights is None:
            raise self._too_little_history()

    def _named(self, weights: Floats | None) -> dict[str, float] | None:
        if weights is None or math.isnan(weights[0]):
            return None
        symbols, held = Market.of(self).symbols, weights.nonzero()[0]
        held_symbols = map(symbols.__getitem__, held.tolist())
        return FrozenNumbers(zip(held_symbols, weights[held].tolist(), strict=True))

    @cached_property
    def _rolling(self) -> Rolling:
        lookback, top, smoothing = self._windows
        return Rolling(Market.of(self), lookback + smoothing, partial(_weights, lookback, top, smoothing))

    def _too_little_history(self, when: str = "") -> InputError:
        lookback, _, smoothing = self._windows
        return InputError(
            f"too little history: momentum needs {lookback + smoothing} bars "
            f"(lookback {lookback} plus smoothing {smoothing}), and there are {len(self)}{when}"
        )

    @cached_property
    def _windows(self) -> tuple[int, ...]:
        return tuple(count(getattr(self.p, name), name, least=1) for name in ("lookback", "top", "smoothing"))


def _weights(lookback: int, top: int, smoothing: int, closes: Floats) -> Floats:
    """The momentum weights for each bar of `closes` that has `lookback + smoothing` bars of history.

    A row is NaN if, on any of the bars that it averages, no symbol had a return to rank.
    """
    # `fmax` turns NaN into 0, so a symbol with too little history ranks last and is never picked.
    returns = np.fmax(closes[lookback:] / closes[:-lookback], 0)
    place = -min(top, returns.shape[1])
    cutoff = np.partition(returns, place)[:, place, None]
    chosen = (returns >= cutoff) & (returns > 0)
    counts = chosen.sum(axis=1)
    if counts.max() > top:
        # Ties go to the symbol that comes first in the alphabet.
        tied = chosen & (returns == cutoff)
        chosen &= ~tied | (tied.cumsum(axis=1) <= (top - counts + tied.sum(axis=1))[:, None])
        counts = chosen.sum(axis=1)
    daily = chosen / np.where(counts, counts, np.nan)[:, None]
    windows = len(daily) - smoothing + 1
    # A running sum's rounding would depend on the first bar, and so differ between backtest and paper run.
    total: Floats = reduce(np.add, (daily[age : age + windows] for age in range(smoothing)))
    return total / smoothing
