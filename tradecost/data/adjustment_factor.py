"""A symbol's adjusted close divided by its traded close.

This factor changes only at a split or a dividend.
"""

from itertools import pairwise

import numpy as np

from tradecost.core import Floats

_SINGLE_PRECISION = 2e-7
_LEAST_ERROR = 1e-6
"""The factor is never known better than this, since vendors calculate in single precision."""
_MOST_JITTER = 0.005
"""A fall in the adjustment factor of up to this fraction is a vendor's noise, and no reverse split."""
_MANY_PRICES = 30
"""With fewer distinct prices than this, all can be whole numbers by chance and not by rounding."""


class AdjustmentFactor:
    """The logarithm of adjusted over traded closes as `value`, with the `error` that rounding allows on each
    bar.
    """

    def __init__(self, close: Floats, traded: Floats) -> None:
        self.value: Floats = np.log(close / traded)
        self.error: Floats = _rounding(close) + _LEAST_ERROR
        # Only a reverse split lowers the adjustment factor, so any other fall measures the vendor's noise.
        with_traded = self.error + _rounding(traded)
        steps = np.diff(self.value, prepend=self.value[0])
        is_reversal = steps < -(with_traded + np.roll(with_traded, 1) + _MOST_JITTER)
        rising = self.value - 2 * np.cumsum(steps * is_reversal)
        if _deepest_fall(rising, self.error) > 0:
            self.error = with_traded + np.clip(_deepest_fall(rising, with_traded), 0, _MOST_JITTER)

    def daily_steps(self) -> tuple[Floats, Floats]:
        """The change in the factor from each bar to the next, and the rounding error of each change."""
        return np.diff(self.value), self.error[1:] + self.error[:-1]

    def jumps(self) -> tuple[np.ndarray, Floats, Floats]:
        """The bars on which the factor moves to a new level, with the size of each move and its error.

        A level must fit all of its bars, which determines it far more exactly than one rounded price does.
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
    """The bars on which the factor moves by less than one bar's rounding, which shows only over
    several bars.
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
