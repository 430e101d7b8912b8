"""Fitting curves of fees against mean distance from the ideal weights to the backtests of a sweep.

Delta is how far the account may drift from the weights before it trades. A single backtest is noisy, because
another delta trades on other days. A straight line of log fees against log distance, fitted to several
backtests, is much steadier. Backtests that differ only in delta are called one rule, and share a curve.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tradecost.reports import Figures, SweepRun, SweepSetting

_EXTRAPOLATION = 1.25
"""A curve of fees against distance is trusted this factor beyond the distances it was fitted to.

Backtests at mean distances of 2% to 4% from the ideal weights give a curve for 1.6% to 5%.
"""
_LEAST_SPREAD = 1e-4
"""The least variation in log distance that is needed to fit a slope of log fees against log distance.

It is a sum of squared deviations from the mean. Below it, the backtests are too alike and the slope is 0.
"""


@dataclass(frozen=True)
class FittedCurve:
    """A fitted estimate of fees from the mean distance to the weights: `exp(intercept) * distance ** slope`.

    `nearest` and `farthest` are the least and the greatest mean distance among the backtests that were
    fitted.
    """

    intercept: float
    slope: float
    nearest: float
    farthest: float

    def fees(self, distance: float) -> float:
        """Estimate the fees, in the account's currency, at a positive mean distance from the weights."""
        return math.exp(self.intercept + self.slope * math.log(distance))

    def covers(self, distance: float) -> bool:
        """Whether the curve's estimate of fees can be trusted at this mean distance from the ideal weights.

        The fees must fall as the distance grows, and the distance must be in or near the range that was
        fitted.
        """
        return self.slope < 0 and self.nearest / _EXTRAPOLATION <= distance <= self.farthest * _EXTRAPOLATION


def fee_curves(runs: Mapping[str, Sequence[Figures]]) -> dict[str, FittedCurve]:
    """Fit a straight line of log fees against log mean distance from the ideal weights, by least squares.

    There is one line for each rule. A rule is a group of backtests that differ only in delta, the drift from
    the weights at which the account trades. Each rule has its own intercept, but all share one slope, so a
    few backtests of each are enough. A slope of -1 means that twice the distance costs half the fees.

    A backtest with zero fees or zero distance has no logarithm, and is left out.
    """
    points = {
        rule: [(run.mean_distance, run.fees) for run in own if min(run.mean_distance, run.fees) > 0]
        for rule, own in runs.items()
    }
    logs = {rule: np.log(own) for rule, own in points.items() if own}
    if not logs:
        return {}
    distances, fees = np.concatenate([own - own.mean(axis=0) for own in logs.values()]).T
    spread = float(distances @ distances)
    slope = float(distances @ fees) / spread if spread > _LEAST_SPREAD else 0.0
    return {
        rule: FittedCurve(
            float(np.mean(own[:, 1] - slope * own[:, 0])), slope, min(points[rule])[0], max(points[rule])[0]
        )
        for rule, own in logs.items()
    }


def curves_by_rule(runs: Sequence[SweepRun], *, holdout: bool = False) -> dict[str, FittedCurve]:
    """Fit fees against distance for each group of a sweep's backtests that differ only in delta.

    Delta is the drift from the ideal weights at which the account trades. The fit uses the in-sample period,
    or the out-of-sample period if `holdout` is true. Different strategy parameters give different weights, so
    only groups with the same strategy parameters share a slope.
    """
    by_params: dict[str, dict[str, list[Figures]]] = {}
    for run in filter(_belongs_on_a_curve, runs):
        if figures := run.after_split if holdout else run.figures:
            rules = by_params.setdefault(str(run.setting.param), {})
            rules.setdefault(rule_of(run.setting), []).append(figures)
    return {rule: curve for rules in by_params.values() for rule, curve in fee_curves(rules).items()}


def rule_of(setting: SweepSetting) -> str:
    """Label a sweep's setting by all its values except delta, such as "gamma 0.025, lead 0.25".

    Backtests with the same label differ only in how far they drift before trading, and share one fee curve.
    """
    return ", ".join(f"{name} {value}" for name, value in setting.values.items() if name != "delta")


def curve_through(run: SweepRun, curves: Mapping[str, FittedCurve]) -> FittedCurve | None:
    """Return the fitted curve of fees against distance for a backtest, or None if no usable one applies."""
    curve = curves.get(rule_of(run.setting)) if _belongs_on_a_curve(run) else None
    has_logarithms = min(run.figures.mean_distance, run.figures.fees) > 0
    return curve if curve and curve.slope < 0 and has_logarithms else None


def _belongs_on_a_curve(run: SweepRun) -> bool:
    """Whether a backtest may be used to fit fee curves, which it may not if its gamma equals its delta.

    Delta is the drift from the ideal weights that starts a rebalance, and gamma is what may remain after it.
    If they are equal, the account trades again almost daily, and its fees would distort the fit.
    """
    return run.setting.gamma < run.setting.delta
