"""The ratio of a symbol's adjusted closes to its traded ones, which is level between events."""

from itertools import pairwise

import numpy as np

from tradecost.core import Floats

_SINGLE_PRECISION = 2e-7
_LEAST_ERROR = 1e-6
"""Vendors calculate in single precision, and write splits to seven digits."""
_MOST_JITTER = 0.005
"""A fall in the ratio up to this is a vendor's noise, whatever digits it writes."""
_MANY_PRICES = 30
"""Fewer can all be whole numbers without having been rounded."""


class AdjustmentFactor:
    """In logarithms. `error` is how far rounding may have moved each bar's `value`."""

    def __init__(self, close: Floats, traded: Floats) -> None:
        self.value: Floats = np.log(close / traded)
        self.error: Floats = _rounding(close) + _LEAST_ERROR
        # Only a reverse split lowers the ratio, so any other fall shows how much more noise there is.
        with_traded = self.error + _rounding(traded)
        steps = np.diff(self.value, prepend=self.value[0])
        is_reversal = steps < -(with_traded + np.roll(with_traded, 1) + _MOST_JITTER)
        rising = self.value - 2 * np.cumsum(steps * is_reversal)
        if _deepest_fall(rising, self.error) > 0:
            self.error = with_traded + np.clip(_deepest_fall(rising, with_traded), 0, _MOST_JITTER)

    def daily_steps(self) -> tuple[Floats, Floats]:
        """The change from each bar to the next, and its error."""
        return np.diff(self.value), self.error[1:] + self.error[:-1]

    def jumps(self) -> tuple[np.ndarray, Floats, Floats]:
        """The bars on which a new level begins, with each change and its error.

        A level must suit all of its bars, which fixes it far more closely than any one of them does.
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
    """Of levels that differ by less than one bar's rounding."""
    starts = []
    while (misfit := np.maximum.accumulate(low[start:stop]) > np.minimum.accumulate(high[start:stop]))[-1]:
        starts.append(start := start + int(misfit.argmax()))
    return starts


def _deepest_fall(values: Floats, error: Floats) -> float:
    return float((np.maximum.accumulate(values - error) - (values + error)).max())


def _rounding(prices: Floats) -> Floats:
    """The most that rounding to the decimals which `prices` show can have moved their logarithms."""
    for decimals in range(0 if len(set(prices[: 4 * _MANY_PRICES])) >= _MANY_PRICES else 2, 9):
        if (abs(prices.round(decimals) - prices) <= _SINGLE_PRECISION * prices).all():
            return -np.log1p(-0.5 * 10.0**-decimals / prices)
    return np.zeros_like(prices)
