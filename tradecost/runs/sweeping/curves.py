"""Fitting curves of fees against mean distance to the backtests of a sweep.

A single backtest is noisy, because another delta trades on other days. A straight line through the logarithms
of several backtests is much steadier. Settings that differ only in delta are one rule, and share a curve.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tradecost.reports import Figures, SweepRun, SweepSetting

_EXTRAPOLATION = 1.25
"""A fee curve is trusted up to this factor beyond the mean distances of the backtests that it fits."""
_LEAST_SPREAD = 1e-4
"""If the log distances' sum of squares is below this, the backtests are too alike to give a slope."""


@dataclass(frozen=True)
class FittedCurve:
    """A rule's fees as `exp(intercept) * distance ** slope`, fitted to distances `nearest` to `farthest`."""

    intercept: float
    slope: float
    nearest: float
    farthest: float

    def fees(self, distance: float) -> float:
        """The fees, in the account's currency, that the curve gives at a mean distance above 0."""
        return math.exp(self.intercept + self.slope * math.log(distance))

    def covers(self, distance: float) -> bool:
        """Whether the fee curve holds at this mean distance: it slopes down, and has backtests nearby."""
        return self.slope < 0 and self.nearest / _EXTRAPOLATION <= distance <= self.farthest * _EXTRAPOLATION


def fee_curves(runs: Mapping[str, Sequence[Figures]]) -> dict[str, FittedCurve]:
    """Fit a curve for each rule by least squares. All rules share one slope, so a few runs each suffice.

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
    """The fee curve of each rule in a sweep, fitted to the period before the split or to the `holdout`.

    Other strategy parameters make other weights, so each set of parameters is fitted with its own slope.
    """
    by_params: dict[str, dict[str, list[Figures]]] = {}
    for run in filter(_belongs_on_a_curve, runs):
        if figures := run.after_split if holdout else run.figures:
            rules = by_params.setdefault(str(run.setting.param), {})
            rules.setdefault(rule_of(run.setting), []).append(figures)
    return {rule: curve for rules in by_params.values() for rule, curve in fee_curves(rules).items()}


def rule_of(setting: SweepSetting) -> str:
    """The name of a setting's rule: all its values but delta, which only moves it along its fee curve."""
    return ", ".join(f"{name} {value}" for name, value in setting.values.items() if name != "delta")


def curve_through(run: SweepRun, curves: Mapping[str, FittedCurve]) -> FittedCurve | None:
    """The fee curve that a run lies on, or None if only the run's measured fees can be trusted."""
    curve = curves.get(rule_of(run.setting)) if _belongs_on_a_curve(run) else None
    has_logarithms = min(run.figures.mean_distance, run.figures.fees) > 0
    return curve if curve and curve.slope < 0 and has_logarithms else None


def _belongs_on_a_curve(run: SweepRun) -> bool:
    """Leave runs with gamma equal to delta out of the fit.

    Their plans end at the trigger, so they trade almost daily, and their fees would tilt the shared slope.
    """
    return run.setting.gamma < run.setting.delta
