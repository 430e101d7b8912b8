"""Forecasting a strategy's weights from their recent changes, if the strategy gives no forecast itself."""

from collections import deque
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from tradecost.core import Floats, scaled_to_account

TREND_BARS = 100
"""How many bars of past weights a forecast uses. A paper run that replays this many matches a backtest."""
_CHANGES_TO_JUDGE = 11
_LEAST_STEADINESS = 0.5
"""Weights are extrapolated only if this fraction of their movement continued the previous change.

Random weights score about 0.25, and the momentum strategy's score 0.85.
"""
_BARS_AHEAD = 10
_PAUSE = 1.5
"""Weights stop being extrapolated once unchanged for this many times the gap between their last changes.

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
        """Record the strategy's weights on bar number `bar`, replacing any already recorded for that bar."""
        changes = self._changes
        if changes and changes[-1].bar == bar:
            changes.pop()
        if not changes or not (weights is changes[-1].weights or weights == changes[-1].weights):
            changes.append(_Change(bar, weights))

    def aim(self, bar: int, futures: Collection[str]) -> Mapping[str, float] | None:
        """Forecast the weights about ten bars after bar number `bar`. None means they have no trend."""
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
        steps = np.where((weights + steps) * weights > 0, steps, -weights)  # A forecast weight stops at zero.
        # Forecast changes that do not sum to zero move the cash weight, so limit that to the cash's own
        # trend.
        steps = _balanced(steps, net=ahead * float(_continued_changes(path.sum(axis=1))[-1]))
        return scaled_to_account(dict(zip(symbols, (weights + steps).tolist(), strict=True)), futures)


def _continued_changes(path: Floats) -> Floats:
    """The part of each change in a series of weights that continued the change before it.

    Changes of +3% and then +2% give +2%. Changes of +3% and then -2% give 0.
    """
    changes = np.diff(path, axis=0)
    before, after = changes[:-1], changes[1:]
    return np.where(before * after > 0, np.sign(after) * np.minimum(abs(before), abs(after)), 0.0)


def _balanced(steps: Floats, net: float) -> Floats:
    """Scale down the rises or the falls among weight changes, so that their sum is nearest to `net`."""
    rises, falls = steps[steps > 0].sum(), -steps[steps < 0].sum()
    up = min(1.0, max(0.0, falls + net) / rises) if rises else 0.0
    down = min(1.0, max(0.0, rises - net) / falls) if falls else 0.0
    return steps * np.where(steps > 0, up, down)
