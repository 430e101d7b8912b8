from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

from tests.support import HALVES, random_walk
from tradecost.runs import Settings, backtest
from tradecost.strategies import FixedWeights


@pytest.mark.filterwarnings("ignore")
def test_the_statistics_agree_with_empyrical():
    import empyrical

    close = random_walk(4, bars=60)
    settings = Settings(param={"lookback": 10, "smoothing": 2, "top": 2}, risk_free=0.03, benchmark="C")
    result = backtest(settings, close)
    ours = result.daily["value"].pct_change().dropna()
    index, daily = close["C"].pct_change()[ours.index], 1.03 ** (1 / 252) - 1
    by_dates = {"annualization": len(ours) * 365.25 / (close.index[-1] - result.daily.index[0]).days}
    assert asdict(result.statistics) == pytest.approx(
        {
            "cagr": empyrical.cagr(ours, **by_dates),
            "volatility": empyrical.annual_volatility(ours),
            "sharpe": empyrical.sharpe_ratio(ours, daily),
            "sortino": empyrical.sortino_ratio(ours, daily),
            "max_drawdown": -empyrical.max_drawdown(ours),
            "excess_return": empyrical.cagr(ours, **by_dates) - empyrical.cagr(index, **by_dates),
            "tracking_error": empyrical.annual_volatility(ours - index),
            "information_ratio": empyrical.excess_sharpe(ours, index) * 252**0.5,
        }
    )


WEEKDAYS = pd.bdate_range("2017-03-01", "2019-03-01")


@pytest.mark.parametrize(
    "days",
    [WEEKDAYS, WEEKDAYS[WEEKDAYS.month != 8], WEEKDAYS.delete(slice(60, 460))],
    ids=["no holidays", "closed in August", "a long hole"],
)
def test_yearly_figures_follow_the_dates_on_any_calendar(days):
    elapsed = np.array((days - days[0]).days) / 730
    close = pd.DataFrame({"A": 100 * 1.21**elapsed, "B": 100 * 1.21**elapsed, "C": 1.44**elapsed}, days)
    free = {"per_order": 0, "rate": 0, "gamma": 0, "fill": "close", "fractional": True}
    result = backtest(
        Settings(strategy=FixedWeights, param={"weights": HALVES}, benchmark="C", **free), close
    )
    figures, statistics = result.figures, result.statistics
    assert (statistics.cagr, statistics.excess_return) == pytest.approx((0.1, -0.1), rel=1e-3)
    # Two orders in two years, which buy the whole account once.
    assert (figures.orders_per_year, figures.annual_turnover) == pytest.approx((1, 0.25), rel=3e-3)
    returns = close["A"].pct_change().dropna()
    assert statistics.volatility == pytest.approx(returns.std() * (len(returns) / 2) ** 0.5, rel=1e-3)
