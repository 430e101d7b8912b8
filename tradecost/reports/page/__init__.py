"""The self-contained HTML pages of a backtest, a sweep and a paper account, and the tables for notebooks.

`charts` builds the Plotly charts, and `pages` arranges them with tables and notes in the template
`page.html`.
"""

from tradecost.reports.page.charts import ExplainedRebalance
from tradecost.reports.page.pages import backtest_html, sweep_html, write_backtest, write_paper, write_sweep
