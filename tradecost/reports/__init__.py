"""What happened in a run, as figures and tables."""

from tradecost.reports.analyzer import TradeCostAnalyzer
from tradecost.reports.result import Figures, Result
from tradecost.reports.statistics import Statistics
from tradecost.reports.sweep import Sweep, SweepRun, SweepSetting

__all__ = ["Figures", "Result", "Statistics", "Sweep", "SweepRun", "SweepSetting", "TradeCostAnalyzer"]
