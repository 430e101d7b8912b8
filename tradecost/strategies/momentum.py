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
    """Equal weights in the `top` symbols by return over `lookback` bars, averaged over `smoothing` bars."""

    params = (("lookback", 252), ("top", 5), ("smoothing", 21))

    def weights(self) -> dict[str, float] | None:
        if (weights := self._named(self._rolling.latest())) is None:
            sizer = sizer_of(self._unmonitored)
            if sizer.weights is None and sizer.start and Market.of(self).quotes().date >= sizer.start:
                raise self._too_little_history(f" by the start, {sizer.start}")
        return weights

    def aim(self) -> dict[str, float] | None:
        """The weights ten bars on, if prices stay. Old returns and old selections still drop out."""
        lookback, top, smoothing = self._windows
        _, closes = Market.of(self).closes(lookback + smoothing)
        ahead = min(_BARS_AHEAD, lookback // 2)
        standing = np.concatenate([closes[ahead:], np.tile(closes[-1], (ahead, 1))])
        is_known = len(closes) == lookback + smoothing
        return self._named(_weights(lookback, top, smoothing, standing)[0]) if is_known else None

    def stop(self) -> None:
        if sizer_of(self).weights is None:
            raise self._too_little_history()

    def _named(self, weights: Floats | None) -> dict[str, float] | None:
        if weights is None or math.isnan(weights[0]):
            return None
        symbols, held = Market.of(self).symbols, weights.nonzero()[0]
        return FrozenNumbers(
            zip(map(symbols.__getitem__, held.tolist()), weights[held].tolist(), strict=True)
        )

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
    """A row for each full window. It is NaN if on some bar of the smoothing no symbol has a return."""
    # A symbol without a return ranks last.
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
    # Oldest first, so that a window's sum is the same to the last bit however many are computed at once.
    total: Floats = reduce(np.add, (daily[age : age + windows] for age in range(smoothing)))
    return total / smoothing
