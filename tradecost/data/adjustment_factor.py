"""A symbol's adjusted close divided by its traded close.

This factor changes only at a split or a dividend.
"""

from itertools import pairwise

import numpy as np

from tradecost.core import Floats

_SINGLE_PRECISION = 2e-7
_LEAST_ERROR = 1e-6
"""The least relative error assumed for adjusted close / traded close, since vendors calculate in single
precision.
"""
_MOST_JITTER = 0.005
"""A fall in adjusted close / traded close of up to this fraction is taken for noise in the vendor's data, not
for a reverse split.
"""
_MANY_PRICES = 30
"""Whole-number prices count as rounded to whole units only if there are this many distinct ones. Fewer could
all be whole numbers by chance.
"""


class AdjustmentFactor:
    """The ratio of a symbol's adjusted close to its traded close, on each bar.

    `value` is the logarithm of the ratio, and `error` is how far rounded prices may have moved that
    logarithm.
    """

    def __init__(self, close: Floats, traded: Floats) -> None:
        self.value: Floats = np.log(close / traded)
        self.error: Floats = _rounding(close) + _LEAST_ERROR
        # Only a reverse split lowers adjusted close / traded close, so any other fall is noise in the data.
        with_traded = self.error + _rounding(traded)
        steps = np.diff(self.value, prepend=self.value[0])
        is_reversal = steps < -(with_traded + np.roll(with_traded, 1) + _MOST_JITTER)
        rising = self.value - 2 * np.cumsum(steps * is_reversal)
        if _deepest_fall(rising, self.error) > 0:
            self.error = with_traded + np.clip(_deepest_fall(rising, with_traded), 0, _MOST_JITTER)

    def daily_steps(self) -> tuple[Floats, Floats]:
        """The change in log(adjusted close / traded close) from each bar to the next, and the rounding error
        of each change.
        """
        return np.diff(self.value), self.error[1:] + self.error[:-1]

    def jumps(self) -> tuple[np.ndarray, Floats, Floats]:
        """The bars on which adjusted close / traded close changes, with each change's log size and error.

        The ratio is constant between two splits or dividends. So it is estimated from all the bars between
        them, which is far more exact than using one rounded price.
        """
        low, high = self.value - self.error, self.value + self.error
        steps, errors = self.daily_steps()
        starts = np.flatnonzero(np.r_[True, abs(steps) > errors])
        is_mixed = np.maximum.reduceat(low, starts) > np.minimum.reduceat(high, starts)
        spans = list(pairwise([*starts, len(low)]))
        hidden = [bar for at in np.flatnonzero(is_mixed) for bar in _hidden_starts(low, high, *spans[at])]
        starts = np.sort(np.array([*starts, *hidden]))
        floor, ceiling = np.maximum.reduceat(low, starts), np.minimum.reduceat(high, starts)
        error = (ceiling - floor) / 2 + _LEAST_ERROR
        return starts[1:], np.diff(floor + ceiling) / 2, error[1:] + error[:-1]


def _hidden_starts(low: Floats, high: Floats, start: int, stop: int) -> list[int]:
    """The bars on which adjusted close / traded close changes by less than the prices' rounding error.

    Such a change, as from a tiny dividend, shows only when several bars are compared.
    """
    starts = []
    while (misfit := np.maximum.accumulate(low[start:stop]) > np.minimum.accumulate(high[start:stop]))[-1]:
        starts.append(start := start + int(misfit.argmax()))
    return starts


def _deepest_fall(values: Floats, error: Floats) -> float:
    return float((np.maximum.accumulate(values - error) - (values + error)).max())


def _rounding(prices: Floats) -> Floats:
    """How far rounding may have moved the logarithm of each price, judged by the decimals that the prices
    show.
    """
    for decimals in range(0 if len(set(prices[: 4 * _MANY_PRICES])) >= _MANY_PRICES else 2, 9):
        if (abs(prices.round(decimals) - prices) <= _SINGLE_PRECISION * prices).all():
            return -np.log1p(-0.5 * 10.0**-decimals / prices)
    return np.zeros_like(prices)
