"""A 130/30 book: long the two stocks with the best half-year, and short the worst."""

from tradecost.data import sample_prices
from tradecost.optim.constraints import Shorts
from tradecost.runs import Settings, backtest
from tradecost.strategies import WeightStrategy


class LongShort(WeightStrategy):
    def weights(self) -> dict[str, float]:
        closes = self.history(126)
        worst, *_, second, best = (closes.iloc[-1] / closes.iloc[0]).dropna().sort_values().index
        return {best: 0.65, second: 0.65, worst: -0.3}


settings = Settings(
    strategy=LongShort,
    start="2012-01-01",
    cash=100_000,
    trigger="monthly",
    constraints=[Shorts(gross=1.6)],
    borrow_rate=0.02,
)
result = backtest(settings, sample_prices())
print(f"Fees were {result.figures.fees:,.0f}, and interest on the shorts {result.figures.interest:,.0f}.")
