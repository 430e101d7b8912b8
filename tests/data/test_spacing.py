"""Weekly, monthly and other bars."""

from dataclasses import asdict
from datetime import date

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from pandas.tseries.holiday import USFederalHolidayCalendar

from tests.support import HALVES, cerebro_for, fills, random_walk, run
from tradecost.brokers import CashFlow, SimulatedBroker
from tradecost.data import add_feeds, bars_a_year
from tradecost.errors import InputError
from tradecost.optim import Costs
from tradecost.reports import TradeCostAnalyzer
from tradecost.runs import Settings, backtest
from tradecost.strategies import FixedWeights, WeightStrategy

SIZES = {"W-FRI": 52, "2W": 26, "ME": 12, "BME": 12, "MS": 12, "QE": 4, "BQE": 4, "YE": 1, "D": 365, "B": 252}


def spaced(frequency, bars=30):
    return random_walk(1, bars, "AB").set_axis(pd.date_range("2015-01-01", periods=bars, freq=frequency))


def simulated(close, *, bulk=True, **terms):
    broker = SimulatedBroker(cash=10_000, costs=Costs(0, 0), **terms)
    if not bulk:
        return cerebro_for(close, broker=broker)
    cerebro = bt.Cerebro(stdstats=False)
    add_feeds(cerebro, close)
    cerebro.broker = broker
    cerebro.addanalyzer(TradeCostAnalyzer)
    return cerebro


@pytest.mark.parametrize("frequency", SIZES)
def test_usual_bar_sizes(frequency):
    assert {bars_a_year(spaced(frequency, bars).index) for bars in (4, 9, 30, 200)} == {SIZES[frequency]}


def test_weekdays_are_252_in_any_stretch_with_holidays():
    closed = [
        *USFederalHolidayCalendar().holidays("2001", "2002"),
        *pd.date_range("2001-09-11", "2001-09-14"),
    ]
    days = pd.bdate_range("2001-08-20", "2002-01-31").difference(pd.DatetimeIndex(closed))
    stretches = [days[first : first + bars] for first in range(100) for bars in (1, 3, 4, 7, 21, 60)]
    sunday_to_thursday, with_a_hole = days - pd.Timedelta(days=1), days.delete(slice(30, 70))
    assert set(map(bars_a_year, [*stretches, days[4:6], sunday_to_thursday, with_a_hole])) == {252}


def test_other_spacings_have_their_own_rate():
    days = pd.date_range("2015-01-01", "2019-01-01")
    assert bars_a_year(days[::10]) == pytest.approx(36.525)
    assert bars_a_year(days[days.day_of_week != 5]) == pytest.approx(313, abs=0.5)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("frequency", ["W-FRI", "BME", "D"])
def test_the_yearly_figures_agree_with_empyrical(frequency):
    import empyrical

    close, yearly = spaced(frequency), SIZES[frequency]
    settings = Settings(strategy=FixedWeights, param={"weights": HALVES}, risk_free=0.03, benchmark="A")
    result = backtest(settings, close)
    ours, index = result.daily["value"].pct_change().dropna(), close["A"].pct_change().dropna()
    free, size = 1.03 ** (1 / yearly) - 1, {"annualization": yearly}
    years = (close.index[-1] - close.index[0]).days / 365.25
    by_dates = {"annualization": len(ours) / years}
    assert asdict(result.statistics) == pytest.approx(
        {
            "cagr": empyrical.cagr(ours, **by_dates),
            "volatility": empyrical.annual_volatility(ours, **size),
            "sharpe": empyrical.sharpe_ratio(ours, free, **size),
            "sortino": empyrical.sortino_ratio(ours, free, **size),
            "max_drawdown": -empyrical.max_drawdown(ours),
            "excess_return": empyrical.cagr(ours, **by_dates) - empyrical.cagr(index, **by_dates),
            "tracking_error": empyrical.annual_volatility(ours - index, **size),
            "information_ratio": empyrical.excess_sharpe(ours, index) * yearly**0.5,
        }
    )
    assert result.figures.orders_per_year == pytest.approx(len(result.fills) / (years + 1 / yearly))
    assert result.figures.annual_turnover == pytest.approx(result.turnover.sum() / (years + 1 / yearly))


@pytest.mark.parametrize("bulk", [True, False])
def test_a_missed_month_is_a_short_gap_and_three_are_not(bulk):
    class Looks(WeightStrategy):
        def weights(self):
            latest.append(self.history(1)["B"].iloc[-1])
            self.seen = self.history(12)["B"]
            return HALVES if len(self) > 3 else None

    close, latest = spaced("ME", 12), []
    close.iloc[[4, 7, 8, 9], 1] = np.nan
    strategy = run(simulated(close, bulk=bulk), Looks)
    expected = close["B"].ffill(limit=2).to_numpy()
    np.testing.assert_array_equal([latest, strategy.seen], [expected, expected])
    # The order for B waits for its next bar.
    assert [fill[:2] for fill in fills(strategy)] == [("2015-05-31", "A"), ("2015-06-30", "B")]


@pytest.mark.parametrize("bulk", [True, False])
def test_a_monthly_symbol_beside_a_daily_one_ends_only_when_a_bar_is_overdue(bulk):
    def cash_outs(bars):
        close = spaced("B", bars)
        close.loc[~close.index.is_month_end | (close.index > "2015-04-30"), "B"] = np.nan
        strategy = run(simulated(close, bulk=bulk), start=date(2015, 2, 27))
        assert ("2015-03-31", "B") in [fill[:2] for fill in fills(strategy)]
        return [fill.symbol for fill in strategy.analyzers[0].result.ledger.cash_outs]

    assert (cash_outs(100), cash_outs(115)) == ([], ["B"])


def test_a_monthly_bar_takes_the_cash_flows_of_its_month():
    def paid(first):
        cerebro = simulated(spaced("ME", 3), cash_flows=[CashFlow(100, first, every="week")])
        return list(run(cerebro).broker.ledger.cash_flows.values())

    assert paid(date(2015, 1, 1)) == [500, 400, 400]
    with pytest.raises(InputError, match="the prices begin on 2015-01-31"):
        paid(date(2014, 12, 1))
