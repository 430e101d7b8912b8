"""The private parts of Backtrader that we rely on. An upgrade that moves one fails here."""

import inspect

import backtrader as bt
import pytest

from tests.support import cerebro_for, frame
from tradecost.sizers.backtrader_internals import next_order_ref
from tradecost.strategies.account_access import ACCOUNT_ATTRIBUTES

BROKER = bt.brokers.BackBroker


@pytest.mark.parametrize(
    ("owner", "name", "arguments"),
    [
        (BROKER, "_execute", "order ago price cash position dtcoc"),
        (BROKER, "_try_exec", "order"),
        (BROKER, "_try_exec_market", "order popen phigh plow"),
        (BROKER, "_slip_up", "pmax price doslip lim"),
        (BROKER, "_slip_down", "pmin price doslip lim"),
        (BROKER, "_get_value", "datas lever"),
        (BROKER, "_bracketize", "order cancel"),
        (BROKER, "_ococheck", "order"),
        (BROKER, "_process_order_history", ""),
        (BROKER, "_ocoize", "order oco"),
        (bt.Cerebro, "_brokernotify", ""),
        (bt.Cerebro, "_check_timers", "runstrats dt0 cheat"),
        (bt.Cerebro, "_next_writers", "runstrats"),
        (bt.Strategy, "_once", ""),
        (bt.Strategy, "_stop", ""),
        (bt.Strategy, "_notify", "qorders qtrades"),
        (bt.Strategy, "_addnotification", "order quicknotify"),
        (bt.Strategy, "_oncepost", "dt"),
        (bt.Cerebro, "_runonce", "runstrats"),
        (bt.Cerebro, "_runnext", "runstrats"),
        (bt.Strategy, "_getminperstatus", ""),
        (bt.Strategy, "_next_analyzers", "minperstatus once"),
        (bt.Strategy, "_addanalyzer_slave", "ancls anargs ankwargs"),
    ],
)
def test_methods(owner, name, arguments):
    assert list(inspect.signature(getattr(owner, name)).parameters)[1:] == arguments.split()


def test_attributes():
    class Probe(bt.Strategy):
        params = (("size", 3),)

        def __init__(self):
            self.average = bt.indicators.SMA(period=self.p.size)

    cerebro = cerebro_for(frame(A=[1, 2, 3]))
    cerebro.analyzers.clear()
    cerebro.addstrategy(Probe)
    [probe] = cerebro.run()
    assert (probe.data._name, probe.data._timeframe, probe.data._compression) == ("A", bt.TimeFrame.Days, 1)
    assert probe.average._minperiod == 3
    assert list(Probe.params._getitems()) == [("size", 3)]
    assert list(Probe.params._getkeys()) == ["size"]
    assert bt.CommInfoBase(interest=365)._creditrate == 1
    assert probe._minperstatus == 0
    assert probe.data._env is cerebro
    assert cerebro.runningstrats == [probe]
    assert next_order_ref() == probe.buy(size=1).ref == probe.broker.notifs[-1].ref
    assert set(ACCOUNT_ATTRIBUTES) <= vars(probe).keys()
    values = {
        "_value",
        "_valuelever",
        "_valuemkt",
        "_valuemktlever",
        "_fundval",
        "_fundshares",
        "_cash_addition",
        "_toactivate",
    }
    assert values <= vars(probe.broker).keys()


def test_a_feeds_zones():
    table = frame(A=[1, 2]).reset_index()
    feed = bt.feeds.PandasData(dataname=table, datetime="Date", tz="Asia/Tokyo", tzinput="Europe/Berlin")
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.adddata(feed)
    cerebro.run()
    assert (str(feed._tz), str(feed._tzinput), feed._colmapping["datetime"]) == (
        "Asia/Tokyo",
        "Europe/Berlin",
        0,
    )


def test_what_the_bulk_feed_sets():
    feed = bt.feeds.PandasData(dataname=frame(A=[1, 2, 3]).rename(columns={"A": "close"}))
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.adddata(feed)
    cerebro.run()
    assert (feed._colmapping["close"], feed._colmapping["open"], feed._filters) == (0, None, [])
    assert (feed._idx, feed.close._idx, feed.close.lencount) == (3, 2, 3)
    feed._tick_nullify()
    assert feed.tick_close is None
