import pytest

from tests.support import cerebro_for, frame, run
from tradecost.brokers import SimulatedBroker
from tradecost.optim import Costs


@pytest.mark.parametrize("fill", ["close", "next-open"])
def test_the_statistics_count_the_opening_fees(fill):
    close, costs = frame(A=[100] * 21 + [101]), Costs(200)
    result = (
        run(cerebro_for(close, broker=SimulatedBroker(costs=costs, fill=fill)), {"A": 1}, gamma=0)
        .analyzers[0]
        .result
    )
    growth = (10_000 - 200 + 98) / 10_000
    assert result.figures.total_return == pytest.approx(growth - 1)
    assert result.statistics.cagr == pytest.approx(growth ** (365.25 / 29) - 1)
    assert result.statistics.max_drawdown == pytest.approx(0.02)
    assert result.statistics.sharpe < 0
