import backtrader as bt
import pandas as pd
import pytest

from tests.support import cerebro_for, fills, frame, random_walk, reasons, run
from tradecost import InputError
from tradecost.strategies import DatedWeights, Momentum, WeightStrategy


def test_momentum_matches_a_pandas_version():
    class Recorded(Momentum):
        params = (("lookback", 20), ("top", 2), ("smoothing", 5))

        def weights(self):
            if (weights := super().weights()) is not None:
                seen[pd.Timestamp(self.datetime.date())] = weights
            return weights

    seen = {}
    close = random_walk(0, bars=90, symbols="ABCDE")
    close.iloc[:40, 0] = None
    close.iloc[50:52, 1] = None
    run(cerebro_for(close), Recorded)
    filled = close.ffill()
    chosen = (filled / filled.shift(20)).rank(axis=1, ascending=False) <= 2
    expected = (chosen.iloc[20:] / 2).rolling(5).mean().dropna()
    ours = pd.DataFrame.from_dict(seen, orient="index").reindex(columns=close.columns).fillna(0)
    assert sorted(seen) == list(expected.index)
    assert ours.sort_index().to_numpy() == pytest.approx(expected.to_numpy())


@pytest.mark.parametrize(("start", "bars"), [(None, "50"), (pd.Timestamp("2020-01-08"), "3 by the start")])
def test_momentum_names_too_little_history(start, bars):
    with pytest.raises(InputError, match=f"needs 273 bars .* there are {bars}"):
        run(cerebro_for(random_walk(0, bars=50)), Momentum, start=start)


def dated(table):
    return type("Dated", (DatedWeights,), {"params": (("weights", table),), "__module__": __name__})


def test_dated_weights_hold_from_their_date():
    table = pd.DataFrame({"A": [0, 1.0], "B": [1.0, 0]}, index=pd.to_datetime(["2020-01-11", "2020-01-07"]))
    strategy = run(cerebro_for(frame(A=[10] * 8, B=[10] * 8)), dated(table))
    assert reasons(strategy)[0] == "no_weights"
    assert [(day[-2:], symbol, shares > 0) for day, symbol, shares, _ in fills(strategy)] == [
        ("08", "A", True),
        ("14", "A", False),
        ("14", "B", True),
    ]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"A": 1.2}, "on 2030-01-01, the weights sum to 1.2"),
        ({"A": None}, "weight of A"),
    ],
)
def test_dated_weights_are_all_checked_first(row, message):
    table = pd.DataFrame([row], index=pd.to_datetime(["2030-01-01"]), dtype=float)
    with pytest.raises(InputError, match=message):
        run(cerebro_for(frame(A=[10] * 2)), dated(table))


@pytest.mark.parametrize("runonce", [True, False])
def test_a_strategy_waits_for_its_indicators_but_not_for_late_symbols(runonce):
    class Trend(WeightStrategy):
        def __init__(self):
            self.average = bt.indicators.SMA(self.datas[0], period=3)
            self.seen = []

        def weights(self):
            self.seen.append((self.average[0], self.history(2)["B"].count()))

    close = frame(A=[1, 2, 3, 4, 5], B=[None, None, None, 7, 8])
    assert run(cerebro_for(close, runonce=runonce), Trend).seen == [(2, 0), (3, 1), (4, 2)]


def test_a_strategy_needs_the_sizer():
    with pytest.raises(InputError, match=r"cerebro\.addsizer"):
        run(cerebro_for(frame(A=[1], B=[1])), sizer=bt.sizers.FixedSize)
