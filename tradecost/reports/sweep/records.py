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
        """The setting as one dict by name: delta, gamma, and whatever else is swept."""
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
    """For each of `runs`, the fees that its fitted curve gives at its mean distance."""
    chosen: SweepRun | None
    """The recommended run or, without a `max_distance`, the cheapest run within the median distance."""
    is_chosen_by_curve: bool
    """Whether fitted fees chose the run. If not, measured fees did."""


@dataclass(frozen=True)
class ComparedRule:
    """The fees that one rebalancing rule would pay at the mean distance of a sweep's chosen run.

    `fees_after` is for the holdout. A figure is None if no backtest of the rule came near that distance.
    """

    rule: str
    fees: float | None
    fees_after: float | None


def sizer_values(setting: SweepSetting) -> dict[str, Any]:
    """The params that a setting gives the sizer: delta, gamma, and lead and top_up if they are swept."""
    values = {"delta": setting.delta, "gamma": setting.gamma, "lead": setting.lead, "top_up": setting.top_up}
    return {name: value for name, value in values.items() if value is not None}
