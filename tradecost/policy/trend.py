"""Forecasting a strategy's weights from their recent changes, for a strategy that gives no aim itself."""

from collections import deque
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from tradecost.core import Floats, scaled_to_account

TREND_BARS = 100
"""The trend ignores older changes, so a paper run that replays this many bars agrees with a backtest."""
_CHANGES_TO_JUDGE = 11
_LEAST_STEADINESS = 0.5
"""The fraction of the weights' movement that must continue the previous change for a trend to count.

Random weights score about 0.25, and the momentum strategy's score 0.85.
"""
_BARS_AHEAD = 10
_PAUSE = 1.5
"""A trend has ended when the weights have not changed for this many times their last interval.

It is more than 1 because monthly changes come at uneven intervals.
"""


class _Change(NamedTuple):
    bar: int
    weights: Mapping[str, float]


class Trend:
    """Records a strategy's weights, and extrapolates them about ten bars ahead.

    A symbol's weight is extrapolated only if its last two changes had the same sign, and then by the smaller
    of the two, so a single jump is never extended. Fixed or mostly random weights have no trend.
    """

    def __init__(self) -> None:
        self._changes: deque[_Change] = deque(maxlen=_CHANGES_TO_JUDGE + 2)

    def add(self, bar: int, weights: Mapping[str, float]) -> None:
        """Record the strategy's weights on bar number `bar`. They replace any given earlier on that bar."""
        changes = self._changes
        if changes and changes[-1].bar == bar:
            changes.pop()
        if not changes or not (weights is changes[-1].weights or weights == changes[-1].weights):
            changes.append(_Change(bar, weights))

    def aim(self, bar: int, futures: Collection[str]) -> Mapping[str, float] | None:
        """The weights that the trend points to as of bar number `bar`, or None if there is no trend."""
        count = min(sum(bar - change.bar < TREND_BARS for change in self._changes), _CHANGES_TO_JUDGE)
        if len(changes := list(self._changes)[-count - 1 :]) < 3:
            return None
        bars_a_change = changes[-1].bar - changes[-2].bar
        symbols = sorted(set().union(*(change.weights for change in changes)))
        path = np.array([[change.weights.get(symbol, 0.0) for symbol in symbols] for change in changes])
        steady, weights = _continued_changes(path), path[-1]
        is_noise = abs(steady).sum() < _LEAST_STEADINESS * abs(np.diff(path[1:], axis=0)).sum()
        if is_noise or bar - changes[-1].bar > _PAUSE * bars_a_change:
            return None
        ahead = max(1.0, _BARS_AHEAD / bars_a_change)
        steps = ahead * steady[-1]
        steps = np.where((weights + steps) * weights > 0, steps, -weights)  # No long turns short.
        # The steps need not sum to zero, but the cash weight may change only as much as its own trend says.
        steps = _balanced(steps, net=ahead * float(_continued_changes(path.sum(axis=1))[-1]))
        return scaled_to_account(dict(zip(symbols, (weights + steps).tolist(), strict=True)), futures)


def _continued_changes(path: Floats) -> Floats:
    """For each pair of successive changes in `path`, the smaller one if both have the same sign, else 0."""
    changes = np.diff(path, axis=0)
    before, after = changes[:-1], changes[1:]
    return np.where(before * after > 0, np.sign(after) * np.minimum(abs(before), abs(after)), 0.0)


def _balanced(steps: Floats, net: float) -> Floats:
    """Scale down either the rising or the falling steps, so that all sum as nearly as possible to `net`."""
    rises, falls = steps[steps > 0].sum(), -steps[steps < 0].sum()
    up = min(1.0, max(0.0, falls + net) / rises) if rises else 0.0
    down = min(1.0, max(0.0, rises - net) / falls) if falls else 0.0
    return steps * np.where(steps > 0, up, down)
