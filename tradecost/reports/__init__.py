"""What happened in a run, as figures, terminal tables, JSON and HTML pages.

`backtest`, `plan`, `sweep`, `paper` and `inspection` each have one command's output, and `page` has the HTML.
They share `console` (the terminal), `output` (files), `notes` (sentences) and `numbers` (formatting).
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tradecost.reports.backtest.analyzer import TradeCostAnalyzer
from tradecost.reports.backtest.result import Figures, Result
from tradecost.reports.backtest.statistics import Statistics
from tradecost.reports.backtest.summary import notes_on, result_document, show_results
from tradecost.reports.console import Progress, progress_bar, show, table
from tradecost.reports.inspection import inspection_document, show_inspection
from tradecost.reports.notes import first_few
from tradecost.reports.numbers import setting_percent
from tradecost.reports.output import check_writable, csv_cell, to_json, write_orders, write_whole
from tradecost.reports.paper.history import PaperHistory, SentOrder, SessionSummary, Totals
from tradecost.reports.paper.status import Holding, NameState, PaperStatus, show_run, show_status
from tradecost.reports.plan.account import account_document, show_account
from tradecost.reports.plan.orders import cash_around, show_plan, weights_around
from tradecost.reports.sweep.records import ComparedRule, SweepReport, SweepRun, SweepSetting, sizer_values
from tradecost.reports.sweep.summary import run_documents, show_sweep, sweep_document, sweep_failure

__all__ = ["Figures", "Result", "Statistics", "Sweep", "SweepRun", "SweepSetting", "TradeCostAnalyzer"]

if TYPE_CHECKING:
    Sweep: Any
else:

    def __getattr__(name: str) -> Any:
        """Keep the released name `tradecost.reports.Sweep` working. No code in this package uses it.

        The class chooses the setting to recommend, so it lives with the sweep, in `tradecost.runs`.
        """
        if name == "Sweep":
            return import_module("tradecost.runs.sweeping.choice").Sweep
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
