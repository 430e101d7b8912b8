"""Save 500 a month into three stocks, without ever selling."""

import datetime as dt

from tradecost.brokers import CashFlow
from tradecost.data import sample_prices
from tradecost.optim.constraints import BuyOnly
from tradecost.runs import Settings, backtest
from tradecost.strategies import FixedWeights

settings = Settings(
    strategy=FixedWeights,
    param={"weights": {"AAPL": 0.3, "IBM": 0.4, "MSFT": 0.3}},
    start="2010-01-01",
    cash=2_000,
    cash_flows=[CashFlow(500, dt.date(2010, 2, 1), every="month")],
    trigger="monthly",
    constraints=[BuyOnly()],
    top_up=True,
)
result = backtest(settings, sample_prices())
figures = result.figures
print(f"Paid in {figures.net_deposits:,.0f}, and ended with {figures.final_value:,.0f}.")
print(f"The time-weighted return is {result.statistics.cagr:.1%} a year.")
