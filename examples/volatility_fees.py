"""A sizer that expects a wider spread in a stock that has been volatile."""

from dataclasses import replace

from tradecost.data import sample_prices
from tradecost.optim import Costs
from tradecost.runs import Settings, backtest
from tradecost.sizers import Snapshot, TradeCostSizer


class VolatilityAware(TradeCostSizer):
    def costs_for(self, snapshot: Snapshot) -> Costs:
        volatility = self.strategy.history(21).pct_change().std().dropna()
        spreads = {symbol: {"half_spread": 0.1 * daily} for symbol, daily in volatility.items()}
        return replace(super().costs_for(snapshot), by_symbol=spreads)


result = backtest(Settings(sizer=VolatilityAware, param={"top": 3}, start="2011-01-01"), sample_prices())
expected = sum(decision.plan.cost for decision in result.decisions if decision.plan)
print(f"The plans allowed for {expected:,.0f}. The broker charged its own {result.figures.fees:,.0f}.")
