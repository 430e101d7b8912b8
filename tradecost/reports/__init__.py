"""What happened in a run, as figures and tables."""

from tradecost.reports.analyzer import TradeCostAnalyzer
from tradecost.reports.comparison import Rival, at_equal_distance
from tradecost.reports.curves import fee_curves
from tradecost.reports.inspection import inspection_document, show_inspection
from tradecost.reports.numbers import setting_percent
from tradecost.reports.output import cell, check_writable, result_document, to_json, write_orders, write_whole
from tradecost.reports.paper import Holding, NameState, PaperStatus, show_run, show_status
from tradecost.reports.paper_history import PaperHistory, SentOrder, Standing, Totals
from tradecost.reports.plan import account_document, cash_around, show_account, show_plan, weights_around
from tradecost.reports.progress import Progress, progress_bar
from tradecost.reports.result import Figures, Result
from tradecost.reports.statistics import Statistics
from tradecost.reports.sweep import Sweep, SweepRun, SweepSetting, choice_of, sizer_values
from tradecost.reports.sweep_output import show_sweep, sweep_document, sweep_failure
from tradecost.reports.terminal import show, show_results, table

__all__ = ["Figures", "Result", "Statistics", "Sweep", "SweepRun", "SweepSetting", "TradeCostAnalyzer"]
