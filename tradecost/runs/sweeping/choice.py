"""The result of a parameter sweep: its best trade-offs of fees and tracking, and which to recommend."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property
from statistics import median_low

import pandas as pd

from tradecost.reports import SweepReport, SweepRun, SweepSetting, run_documents
from tradecost.reports.page import sweep_html
from tradecost.runs.sweeping.curves import FittedCurve, curve_through, curves_by_rule

_NEAR_TIE = 1.05
"""When a sweep picks a backtest, those with fees within this factor of the lowest count as tied.

The fees compared are the estimates from fitted curves, and not the measured ones.
"""


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """The result of a sweep: a backtest for each setting, in the order in which the settings were given.

    Args:
        runs: The settings that ran, each with its figures.
        failed: The settings whose backtest raised an error, each with the error's message.
        skipped: The settings not run, because gamma is over delta or the lead would fire the trigger.
        max_distance: The largest mean distance to recommend, as a fraction of account value.
        split: The first day of the holdout period. The choice uses only the days before it.
    """

    runs: list[SweepRun]
    failed: list[tuple[SweepSetting, str]]
    skipped: list[SweepSetting]
    max_distance: float | None = None
    split: dt.date | None = None

    def __repr__(self) -> str:
        counts = f"{len(self.runs)} run, {len(self.frontier)} on the frontier, {len(self.failed)} failed"
        return f"<Sweep: {counts}{f'; recommended: {self.recommended.setting}' if self.recommended else ''}>"

    def _repr_html_(self) -> str | None:
        return sweep_html(report_of(self)) if self.runs else None

    @cached_property
    def frontier(self) -> list[SweepRun]:
        """The sweep's backtests that no other beats on both fees and mean distance from the ideal weights.

        They are sorted by rising distance, and so by falling fees.
        """
        frontier: list[SweepRun] = []
        for run in sorted(self.runs, key=lambda run: (run.figures.mean_distance, run.figures.fees)):
            if not frontier or run.figures.fees < frontier[-1].figures.fees:
                frontier.append(run)
        return frontier

    @cached_property
    def recommended(self) -> SweepRun | None:
        """The cheapest backtest whose mean distance from the ideal weights is at most `max_distance`.

        A single backtest is noisy, so costs are read from curves of fees against distance that are fitted to
        the whole sweep. The value is None if there is no `max_distance`, or no backtest within it.
        """
        return None if self.max_distance is None else report_of(self).chosen

    @property
    def table(self) -> pd.DataFrame:
        """A DataFrame with a row for each backtest of the sweep: its parameters and its figures.

        The columns for the out-of-sample (holdout) period are named like `after_split.fees`.
        """
        return pd.json_normalize(run_documents(report_of(self)))


def report_of(sweep: Sweep) -> SweepReport:
    """Choose a sweep's best backtest, and gather all that the terminal, `--json` and the HTML page show.

    A single backtest is noisy, so the choice goes by curves of fees fitted against distance from the ideal
    weights. That needs three or more values of delta, the threshold for trading. A line through two points
    keeps all their noise, so with fewer the measured fees decide.
    """
    curves, limit = curves_by_rule(sweep.runs), sweep.max_distance
    if limit is None:
        limit = median_low([run.figures.mean_distance for run in sweep.runs] or [0.0])
    within = [run for run in sweep.runs if run.figures.mean_distance <= limit]
    chosen = min(within, key=lambda run: (run.figures.fees, run.figures.mean_distance), default=None)
    is_chosen_by_curve = False
    if within and len({run.setting.delta for run in sweep.runs}) > 2:
        chosen = _cheapest_by_curve(within, curves, limit)
        is_chosen_by_curve = curve_through(chosen, curves) is not None
    return SweepReport(
        runs=sweep.runs,
        failed=sweep.failed,
        skipped=sweep.skipped,
        max_distance=sweep.max_distance,
        split=sweep.split,
        frontier=sweep.frontier,
        fitted_fees=[_fitted_fees(run, curves) for run in sweep.runs],
        chosen=chosen,
        is_chosen_by_curve=is_chosen_by_curve,
    )


def _fitted_fees(run: SweepRun, curves: dict[str, FittedCurve]) -> float:
    """Read a backtest's fees from the sweep's fitted curve, or give its measured fees if none applies."""
    curve = curve_through(run, curves)
    return curve.fees(run.figures.mean_distance) if curve else run.figures.fees


def _cheapest_by_curve(runs: list[SweepRun], curves: dict[str, FittedCurve], limit: float) -> SweepRun:
    """Pick the backtest with the lowest fees, as estimated by fitted curves of fees against distance.

    `limit` is the largest mean distance from the ideal weights that the user accepts. A backtest can be a
    little cheaper only because it happened to come nearer that limit. So among those that cost about the
    same, the winner is the one whose curve is lowest at the limit itself.
    """
    cheapest = min(runs, key=lambda run: _fitted_fees(run, curves))

    def is_about_as_cheap(run: SweepRun) -> bool:
        is_near = _fitted_fees(run, curves) <= _NEAR_TIE * _fitted_fees(cheapest, curves)
        return is_near or run.figures.fees <= cheapest.figures.fees

    def rank(run: SweepRun) -> tuple[float, ...]:
        curve, fees = curve_through(run, curves), _fitted_fees(run, curves)
        at_limit = curve.fees(limit) if curve else fees
        return round(at_limit, 6), round(fees, 6), run.figures.mean_distance

    return min(filter(is_about_as_cheap, runs), key=rank)
