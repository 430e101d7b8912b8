"""The values that a sweep hands to its output: the settings, their backtests, and the chosen run."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

from tradecost.reports.backtest.result import Figures


@dataclass(frozen=True, kw_only=True)
class SweepSetting:
    """One combination of the values that a sweep tries.

    Args:
        delta: The drift above which the account trades, as a fraction of its value.
        gamma: The distance allowed after trading, as a fraction of the account's value.
        param: The strategy parameters that are swept, by name.
        lead: How far a plan may aim past the weights, as a share of delta. None if it is not swept.
        top_up: Whether orders are extended toward the weights. None if it is not swept.
    """

    delta: float
    gamma: float
    param: dict[str, Any]
    lead: float | None = None
    top_up: bool | None = None

    @property
    def values(self) -> dict[str, Any]:
        """The swept parameters as one dict, such as `{"delta": 0.1, "gamma": 0.025, "top": 3}`."""
        return sizer_values(self) | self.param

    def __str__(self) -> str:
        return ", ".join(f"{name} {value}" for name, value in self.values.items())


@dataclass(frozen=True, kw_only=True)
class SweepRun:
    """The backtest of one setting of a sweep.

    Args:
        setting: The values that were tried.
        figures: The figures of the whole period or, with a holdout, of the period before it.
        after_split: The figures of a separate backtest of the holdout period, if there is one.
    """

    setting: SweepSetting
    figures: Figures
    after_split: Figures | None = None


@dataclass(frozen=True, kw_only=True)
class SweepReport:
    """What the output of a sweep shows: the fields of a `Sweep`, and what was chosen from its runs."""

    runs: list[SweepRun]
    failed: list[tuple[SweepSetting, str]]
    skipped: list[SweepSetting]
    max_distance: float | None
    split: dt.date | None
    frontier: list[SweepRun]
    fitted_fees: list[float]
    """For each backtest, its fees as estimated by a curve of fees against distance fitted to the sweep."""
    chosen: SweepRun | None
    """The recommended backtest: the cheapest that stays within `max_distance` of the weights on average.

    Without a `max_distance`, the limit is the median of all the backtests' mean distances.
    """
    is_chosen_by_curve: bool
    """Whether the sweep chose its backtest by fees from a fitted curve, and not by the measured fees."""


@dataclass(frozen=True)
class ComparedRule:
    """What one way to rebalance would pay in fees to track the weights as closely as a sweep's choice.

    `rule` is its label, such as "plain rebalancing". `fees` is for the in-sample period and `fees_after` for
    the out-of-sample period. Either is None if none of its backtests tracked about that closely.
    """

    rule: str
    fees: float | None
    fees_after: float | None


def sizer_values(setting: SweepSetting) -> dict[str, Any]:
    """Return the sizer's params in a sweep's setting: `delta`, `gamma`, and any `lead` and `top_up`."""
    values = {"delta": setting.delta, "gamma": setting.gamma, "lead": setting.lead, "top_up": setting.top_up}
    return {name: value for name, value in values.items() if value is not None}
