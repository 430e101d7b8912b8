"""A time's trading day is the date on its own clock, wherever it is handed over."""

from datetime import date, datetime

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
import pytz

from tests.support import HALVES, fills, random_walk, run
from tradecost.brokers import CashFlow, SimulatedBroker
from tradecost.data import BulkData, Market, Prices
from tradecost.errors import InputError
from tradecost.optim import Costs
from tradecost.reports import TradeCostAnalyzer
from tradecost.runs import Settings
from tradecost.sizers import TradeCostSizer
from tradecost.strategies import DatedWeights

# Summer time begins in these weeks, on both sides of the Atlantic.
CLOSE = random_walk(2, 24, "AB").set_axis(pd.bdate_range("2021-03-08", periods=24))
ZONES = ["Europe/Berlin", "Europe/London", "Asia/Tokyo", "America/New_York"]
DAY = date(2021, 3, 31)


def with_offsets(table, zone):
    stamps = [pd.Timestamp(stamp.isoformat()) for stamp in table.index.tz_localize(zone)]
    return table.set_axis(pd.Index(stamps, dtype=object))


TABLES = {
    "midnight": lambda table, zone: table.tz_localize(zone),
    "evening": lambda table, zone: table.shift(21, freq="h").tz_localize(zone),
    "offsets": with_offsets,
    "in UTC": lambda table, zone: table.tz_localize(zone).tz_convert("UTC"),
}


def pandas_feed(table, **options):
    return bt.feeds.PandasData(dataname=table, **options)


def csv_feed(table, path, **options):
    table.to_csv(path)
    columns = {"open": 1, "high": 1, "low": 1, "close": 1, "volume": -1, "openinterest": -1}
    return bt.feeds.GenericCSVData(dataname=str(path), dtformat="%Y-%m-%d", **columns, **options)


FEEDS = {
    **{name: lambda bars, tz, _, how=how: pandas_feed(how(bars, tz.zone)) for name, how in TABLES.items()},
    "zone and tz": lambda bars, tz, _: pandas_feed(bars.tz_localize(tz), tz=tz),
    "zone and another tz": lambda bars, tz, _: pandas_feed(bars.tz_localize(tz), tz="US/Hawaii"),
    "zone and tzinput": lambda bars, tz, _: pandas_feed(bars.tz_localize(tz), tz=tz, tzinput=tz),
    "UTC and tz": lambda bars, tz, _: pandas_feed(TABLES["evening"](bars, tz).tz_convert(None), tz=tz),
    "dates and tz": lambda bars, tz, _: pandas_feed(bars, tz=tz),
    "tzinput": lambda bars, tz, _: pandas_feed(bars, tzinput=tz),
    "column": lambda bars, tz, _: pandas_feed(bars.tz_localize(tz).reset_index(), datetime=0),
    "bulk": lambda bars, tz, _: BulkData(dataname=bars, tz=tz),
    "CSV and tz": lambda bars, tz, path: csv_feed(bars, path, tz=tz),
    "CSV and tzinput": lambda bars, tz, path: csv_feed(bars, path, tzinput=tz),
    "CSV and both": lambda bars, tz, path: csv_feed(bars, path, tz=tz, tzinput=tz),
}


class Dated(DatedWeights):
    params = (("weights", pd.DataFrame([HALVES], [pd.Timestamp(DAY)])),)

    def stop(self):
        self.days = list(self.history(30).index.normalize())


def cerebro_of(feed_for, **analyzer_params):
    cerebro = bt.Cerebro(stdstats=False)
    for symbol in CLOSE:
        bars = pd.DataFrame(dict.fromkeys(["open", "high", "low", "close"], CLOSE[symbol]))
        cerebro.adddata(feed_for(bars, symbol), name=symbol)
    cerebro.addanalyzer(TradeCostAnalyzer, **analyzer_params)
    return cerebro


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize("kind", FEEDS)
def test_weights_fill_at_the_close_of_their_own_day(kind, zone, tmp_path):
    cerebro = cerebro_of(lambda bars, symbol: FEEDS[kind](bars, pytz.timezone(zone), tmp_path / symbol))
    cerebro.broker = SimulatedBroker(cash=10_000, costs=Costs(0, 0), fill="close")
    strategy = run(cerebro, Dated)
    expected = [(str(DAY), price) for price in CLOSE.loc[str(DAY)]]
    assert sorted((day, price) for day, _, _, price in fills(strategy)) == sorted(expected)
    assert strategy.days == list(CLOSE.index)


@pytest.mark.parametrize("kind", TABLES)
def test_fills_on_backtraders_broker_and_a_benchmark(kind):
    zoned = lambda table, *_: TABLES[kind](table, "Asia/Tokyo")  # noqa: E731
    ours = run(cerebro_of(lambda bars, _: pandas_feed(zoned(bars)), benchmark=zoned(CLOSE["A"])), Dated)
    plain = run(cerebro_of(lambda bars, _: pandas_feed(bars), benchmark=CLOSE["A"]), Dated)
    assert fills(ours) == fills(plain)
    assert ours.analyzers[0].result.statistics == plain.analyzers[0].result.statistics


def test_hourly_bars_change_their_day_at_midnight_in_tz():
    hours = pd.date_range("2021-03-30 20:00", periods=12, freq="h")
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.adddata(pandas_feed(pd.DataFrame({"open": 1.0, "close": 1.0}, hours), tz="US/Eastern"), name="A")
    assert [each.date.day for each in run(cerebro, {"A": 0.0}).sizer.decisions] == [30] * 8 + [31] * 4


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize(
    ("size", "hour", "days"),
    [("Days", 16, [8, 9, 10]), ("Weeks", 0, [12, 19, 26]), ("Weeks", 21, [12, 19, 26])],
)
def test_resampled_bars(size, days, zone, hour):
    bars = pd.DataFrame(dict.fromkeys(["open", "high", "low", "close"], CLOSE["A"])).shift(hour, freq="h")
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.resampledata(
        pandas_feed(bars.tz_localize(zone), tz=zone), name="A", timeframe=getattr(bt.TimeFrame, size)
    )
    assert [each.date.day for each in run(cerebro, {"A": 0.0}).sizer.decisions[:3]] == days


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York"])
@pytest.mark.parametrize(
    ("kind", "how", "options"),
    [
        *((kind, "resampledata", {}) for kind in FEEDS),
        ("midnight", "resampledata", {"adjbartime": False}),
        ("midnight", "replaydata", {}),
    ],
)
def test_daily_bars_resampled_to_days_keep_their_dates(kind, how, options, zone, tmp_path):
    class Dates(bt.Strategy):
        def next(self):
            closes[Market.of(self).quotes().date] = self.data.close[0]

    closes, cerebro = {}, bt.Cerebro(stdstats=False)
    bars = pd.DataFrame(dict.fromkeys(["open", "high", "low", "close"], CLOSE["A"]))
    feed = FEEDS[kind](bars, pytz.timezone(zone), tmp_path / "A")
    getattr(cerebro, how)(feed, name="A", timeframe=bt.TimeFrame.Days, **options)
    cerebro.addstrategy(Dates)
    cerebro.run()
    assert closes == dict(zip(CLOSE.index.date, CLOSE["A"], strict=True))


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize("kind", TABLES)
def test_tables(kind, zone):
    assert list(Prices(TABLES[kind](CLOSE, zone)).close.index) == list(CLOSE.index)


@pytest.mark.parametrize(
    "moment",
    [
        pd.Timestamp(DAY, tz="Asia/Tokyo"),
        pd.Timestamp("2021-03-31 22:00", tz="America/New_York"),
        datetime(2021, 3, 31, 16),
        np.datetime64("2021-03-31T16:00"),
    ],
)
def test_single_days(moment):
    sizer = run(cerebro_of(lambda bars, _: pandas_feed(bars)), sizer=TradeCostSizer, start=moment).sizer
    last = Prices(CLOSE).until(moment).close.index[-1].date()
    settings = Settings(start=moment, end=pd.Timestamp(moment).isoformat())
    assert {sizer.start, last, CashFlow(1, moment).date, settings.start, settings.end} == {DAY}


def test_a_missing_time_is_no_day():
    with pytest.raises(InputError, match="must be a date, not NaT"):
        CashFlow(1, pd.NaT)
    with pytest.raises(InputError, match=r"date.*NaT|NaT.*date"):
        Settings(start=pd.NaT)
