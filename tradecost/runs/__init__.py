"""Whole runs, assembled from settings."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tradecost.runs.assembly.options import FeeOptions, SizerOptions, StrategyOptions
from tradecost.runs.backtesting.options import BacktestOptions, StatisticsOptions
from tradecost.runs.options import (
    Option,
    OrderFileOptions,
    PageOptions,
    PriceFileOptions,
    ReadingOptions,
    declared,
    split_commas,
)
from tradecost.runs.paper.options import (
    AccountOptions,
    NameOptions,
    RunOptions,
    ScheduleOptions,
    TradingOptions,
)
from tradecost.runs.planning.options import PlanOptions
from tradecost.runs.sweeping.options import DEFAULT_AXES, SweepOptions

if TYPE_CHECKING:
    from tradecost.runs.backtesting.reporting import reported_backtest, subject_of
    from tradecost.runs.backtesting.run import backtest, for_sample, prices_for
    from tradecost.runs.downloading import save_prices
    from tradecost.runs.paper.alerts import reported_run
    from tradecost.runs.paper.report import paper_report
    from tradecost.runs.paper.run import connected, paper_run
    from tradecost.runs.paper.schedule import Schedule
    from tradecost.runs.paper.status import paper_status
    from tradecost.runs.paper.steering import paper_accept, paper_liquidate, paper_pause
    from tradecost.runs.planning.run import propose
    from tradecost.runs.settings import Settings, check_outputs, constraint_table
    from tradecost.runs.sweeping.grid import load_sweep
    from tradecost.runs.sweeping.run import reported_sweep, sweep

__all__ = ["Settings", "backtest", "paper_run", "sweep"]

_JOBS = {
    "backtesting.reporting": ("reported_backtest", "subject_of"),
    "backtesting.run": ("backtest", "for_sample", "prices_for"),
    "downloading": ("save_prices",),
    "paper.run": ("connected", "paper_run"),
    "paper.alerts": ("reported_run",),
    "paper.report": ("paper_report",),
    "paper.status": ("paper_status",),
    "paper.schedule": ("Schedule",),
    "paper.steering": ("paper_accept", "paper_liquidate", "paper_pause"),
    "planning.run": ("propose",),
    "settings": ("Settings", "check_outputs", "constraint_table"),
    "sweeping.grid": ("load_sweep",),
    "sweeping.run": ("reported_sweep", "sweep"),
}


def __getattr__(name: str) -> Any:
    """Each job loads on first use, since `--help` needs only the options, and a backtest no Alpaca."""
    for module, names in _JOBS.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
