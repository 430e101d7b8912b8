"""Complete jobs that are assembled from `Settings`: a backtest, a plan, a sweep and a paper run.

`settings` holds the checked options, and `assembly` builds a strategy and a sizer from them. `backtesting`,
`planning`, `sweeping` and `paper` each do one kind of job, and `downloading` saves a price file.
"""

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
    from tradecost.runs.paper.commands.controls import paper_accept, paper_liquidate, paper_pause
    from tradecost.runs.paper.commands.report import paper_report
    from tradecost.runs.paper.commands.run import reported_run
    from tradecost.runs.paper.commands.status import paper_status
    from tradecost.runs.paper.run import connected, paper_run
    from tradecost.runs.paper.schedule.scheduler import Schedule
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
    "paper.commands.run": ("reported_run",),
    "paper.commands.report": ("paper_report",),
    "paper.commands.status": ("paper_status",),
    "paper.schedule.scheduler": ("Schedule",),
    "paper.commands.controls": ("paper_accept", "paper_liquidate", "paper_pause"),
    "planning.run": ("propose",),
    "settings": ("Settings", "check_outputs", "constraint_table"),
    "sweeping.grid": ("load_sweep",),
    "sweeping.run": ("reported_sweep", "sweep"),
}


def __getattr__(name: str) -> Any:
    """Import each job on first use, so that `--help` stays quick and a backtest never loads alpaca-py."""
    for module, names in _JOBS.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
