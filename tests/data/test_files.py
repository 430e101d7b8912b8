import gzip

import pandas as pd
import pytest

from tradecost import InputError
from tradecost.data import Prices, read_prices, sample_prices
from tradecost.data.files import read_holdings, read_target

PRICES = "Date,B,A\n2020-01-03,3,\n2020-01-02,1,2\n"


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "file.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.mark.parametrize(
    "content",
    [
        PRICES,
        PRICES.encode("utf-8-sig"),
        PRICES.encode("utf-16"),
        gzip.compress(PRICES.encode()),
        PRICES.replace(",", " , ").replace("\n", "\r\n\r\n"),
        "symbol,date,close\nA,2020-01-02,2\nB,2020-01-02,1\nB,2020-01-03,3\n",
    ],
)
def test_prices_are_sorted_and_an_empty_cell_is_no_bar(file, content):
    close = read_prices(file(content)).close
    assert [str(day.date()) for day in close.index] == ["2020-01-02", "2020-01-03"]
    assert close.fillna(-1).to_dict("list") == {"A": [2, -1], "B": [1, 3]}


def test_the_sample_is_adjusted_across_a_split():
    prices = sample_prices()
    assert prices.symbols == ["AAPL", "FB", "GOOG", "IBM", "MSFT"]
    # Apple split two for one on this day.
    assert 0.95 < prices.open["AAPL"]["2005-02-28"] / prices.close["AAPL"]["2005-02-25"] < 1.05


def test_zones_and_times_are_dropped_without_moving_the_day():
    close = pd.DataFrame({"A": [1.0]}, index=pd.DatetimeIndex(["2020-01-02 00:30"], tz="Asia/Tokyo"))
    assert list(Prices(close).close.index) == [pd.Timestamp("2020-01-02")]


def test_holdings_add_up_lots(file):
    holdings = read_holdings(file("symbol,shares,price\nNA,1,10\nB,2,\nNA,3,10\n"))
    assert (holdings.shares, holdings.prices) == ({"NA": 4, "B": 2}, {"NA": 10})


def test_dated_targets_are_long_or_wide(file):
    wide = read_target(file("Date,A,B\n2020-01-02,1,0\n2020-02-03,0,0.5\n"))
    long = read_target(file("date,symbol,weight\n2020-01-02,A,1\n2020-02-03,B,0.5\n"))
    assert wide.to_dict() == long.to_dict()


@pytest.mark.parametrize(
    ("read", "content", "message"),
    [
        (read_prices, "", "is empty"),
        (read_prices, "Date,A\n", "there are no prices"),
        (read_prices, "Date,A\n2020-01-02,NaN\n", "line 2: the price of A must be a number, not 'NaN'"),
        (read_prices, "Date,A\n2020-01-02,0\n", "price of A on 2020-01-02 must be a positive number, not 0"),
        (read_prices, "Date,A\n2020-01-02,-1\n", "price of A on 2020-01-02"),
        (read_prices, "Date,A\n\nsoon,1\n", "line 3: 'soon' is not a date"),
        (read_prices, "Date,A\n2020-01-02,1\n2020-01-02,2\n", "2020-01-02"),
        (read_prices, "Date,A,A\n2020-01-02,1,2\n", "A has more than one column"),
        (read_prices, "Date,A\n2020-01-02,1,2\n", "line 2: 3 cells"),
        (read_prices, b"\x1f\x8bnot gzip", "cannot read"),
        (read_holdings, "symbol,size\nA,1\n", "no shares column"),
        (read_holdings, "symbol,shares,price\nA,1,1\nA,1,2\n", "line 3: A has two different prices"),
        (read_target, "symbol,weight\nA,\n", "weight of A must be a number"),
        (read_target, "symbol,weight\nA,0.7\nB,0.7\n", "sum to 1.4"),
        (read_target, "symbol,weight\nA,0.1\nA,0.2\n", "A has more than one weight"),
        (read_target, "symbol,weight\n", "no weights"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(file, read, content, message):
    with pytest.raises(InputError, match=message) as caught:
        read(file(content))
    assert "file.csv" in str(caught.value)
