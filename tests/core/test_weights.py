"""The same values give the same orders from a file, a table, a Series and a mapping."""

import math

import pandas as pd
import pytest

from tests.support import cerebro_for, fills, frame, run
from tradecost import InputError
from tradecost.brokers import SimulatedBroker
from tradecost.data import Prices, read_prices, read_target
from tradecost.optim import Costs, Portfolio, rebalance
from tradecost.optim.constraints import Shorts
from tradecost.strategies import DatedWeights, FixedWeights

PRICES = {"A": 10.0, "BRK.B": 10.0, "C": 10.0}
CLOSE = frame(**{symbol: [price] for symbol, price in PRICES.items()})


def by_function(weights):
    return rebalance(Portfolio({}, PRICES, 1000), weights, Costs(), gamma=0).orders


def by_strategy(kind, weights):
    cerebro = cerebro_for(CLOSE, broker=SimulatedBroker(costs=Costs(), fill="close"), cash=1000)
    given = type("Given", (kind,), {"params": (("weights", weights),), "__module__": __name__})
    return {symbol: shares for _, symbol, shares, _ in fills(run(cerebro, given, gamma=0))}


def ways(weights, folder):
    table = pd.DataFrame([weights], CLOSE.index)
    table.to_csv(path := folder / "target.csv")
    return [
        lambda: by_strategy(DatedWeights, read_target(path)),
        lambda: by_strategy(DatedWeights, table),
        lambda: by_strategy(FixedWeights, weights),
        lambda: by_function(weights),
        lambda: by_function(table.iloc[0]),
    ]


@pytest.mark.parametrize(
    ("weights", "orders"),
    [
        ({"A": 0.6, "BRK.B": 0.3, "C": -1e-17}, {"A": 60, "BRK.B": 30}),
        ({"A": 0.6, "UNPRICED": 1e-17}, {"A": 60}),
        ({"A": 0.6, "BRK.B": math.nan, "C": 0.4}, {"A": 60, "C": 40}),
        ({"A": 60, "BRK.B": None, "C": 40}, {"A": 60, "C": 40}),
        ({"A": 0.6, "BRK.B": pd.NA, "C": 0.4}, {"A": 60, "C": 40}),
        ({"A": 0.5006, "BRK.B": 0, "C": 0.5006}, {"A": 50, "C": 50}),
        ({"a": 0.6, "brk-b": 0.4}, {"A": 60, "BRK.B": 40}),
        ({"A": 0.6, "Cash": 0.4}, {"A": 60}),
        ({"A": 70, "USD": 30}, {"A": 70}),
    ],
)
def test_what_a_file_may_hold(weights, orders, tmp_path):
    assert [way() for way in ways(weights, tmp_path)] == [orders] * 5


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"A": 0.6, "C": math.nan}, "weight of C must be a"),
        ({"A": 0.6, "C": -0.001}, "short positions are off"),
        ({"A": 0.6, "C": 0.41}, "sum to 1.01"),
        ({"A": 0.6, "CASH": 0.1}, "with CASH, the weights sum to 0.7"),
        ({"BRK-B": 0.6, "BRK.B": 0.1}, "same symbol"),
    ],
)
def test_what_it_may_not(weights, message, tmp_path):
    for way in ways(weights, tmp_path):
        with pytest.raises(InputError, match=message):
            way()


def test_a_ticker_that_reads_like_cash_is_bought_where_it_has_a_price():
    assert rebalance(Portfolio({}, {"CASH": 10}, 100), {"CASH": 0.5}, Costs(), gamma=0).orders == {"CASH": 5}


def test_a_table_is_in_percent_on_all_its_dates_or_on_none():
    dates = pd.to_datetime(["2019-01-01", "2019-02-01"])
    assert by_strategy(DatedWeights, pd.DataFrame({"A": [100, 50]}, dates)) == {"A": 50}
    with pytest.raises(InputError, match="some dates sum to 100"):
        by_strategy(DatedWeights, pd.DataFrame({"A": [100, 1]}, dates))


def test_a_table_may_repeat_a_row_and_have_its_dates_as_text(tmp_path):
    (path := tmp_path / "both.csv").write_text(
        "date,A,C\n2020-01-03,0.6,0.4\n2020-01-02,1,\n2020-01-03,0.6,0.4\n2020-01-02,1,\n"
    )
    table = pd.read_csv(path, index_col="date")
    assert by_strategy(DatedWeights, table) == by_strategy(DatedWeights, read_target(path)) != {}
    assert Prices(table).close.to_numpy().tolist()[1] == read_prices(path).close.to_numpy().tolist()[1]
    table.iloc[0] = [0.5, 0.5]
    with pytest.raises(InputError, match="2020-01-03 has more than one row"):
        Prices(table)
    with pytest.raises(InputError, match="indexed by date"):
        Prices(table.set_axis(["01/02/2020"] * 4))


def test_long_and_short_percentages_are_read_as_in_a_file():
    def orders(weights):
        return rebalance(Portfolio({}, PRICES, 1000), weights, Costs(), constraints=[Shorts(gross=2)]).orders

    assert orders({"A": 50, "C": -50}) == orders({"A": 0.5, "C": -0.5})
    with pytest.raises(InputError, match="50 times the account"):
        orders({"A": 25, "C": -25})
