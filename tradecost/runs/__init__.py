"""Whole runs, assembled from settings."""

from tradecost.runs.backtesting import backtest
from tradecost.runs.paper import paper_run
from tradecost.runs.settings import Settings
from tradecost.runs.sweeping import sweep

__all__ = ["Settings", "backtest", "paper_run", "sweep"]
