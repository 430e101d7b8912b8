"""# OLD NAME: `notes_on` is in `tradecost.reports.backtest.summary`."""

from tradecost.reports.backtest.summary import notes_on  # noqa: F401
