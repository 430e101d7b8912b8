"""What happened in a run, as figures and tables."""

from tradecost.reports.analyzer import TradeCostAnalyzer
from tradecost.reports.result import Figures, Result

__all__ = ["Figures", "Result", "TradeCostAnalyzer"]
