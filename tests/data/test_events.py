import pickle
from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.support import shared
from tradecost import InputError
from tradecost.data import Prices, read_prices, sample_prices
from tradecost.reports import notes_on
from tradecost.runs import Settings, backtest
from tradecost.strategies import FixedWeights

DAYS = pd.bdate_range("2020-01-06", periods=120, name="Date")
SPLITS = pd.Series({20: 1.5, 50: 7, 90: 1 / 3}).reindex(range(120), fill_value=1).set_axis(DAYS)
PAID = pd.Series({10: 0.82, 50: 0.11, 70: 0.05, 110: 0.4}).reindex(range(120), fill_value=0).set_axis(DAYS)
TRADED = (300 * np.exp(np.random.default_rng(0).normal(0, 0.02, 120).cumsum()) / SPLITS.cumprod()).round(2)
LATER = SPLITS.prod() / SPLITS.cumprod()


def scaled(steps):
    return TRADED * steps.cumprod() / steps.prod()


REINVESTED = scaled(SPLITS * (1 + PAID / TRADED))
YAHOOS = scaled(SPLITS / (1 - PAID * SPLITS / TRADED.shift()).fillna(1))
YAHOO = {"Close": TRADED / LATER, "Dividends": PAID / LATER, "Stock Splits": SPLITS.replace(1, 0)}
TIINGO = {"close": TRADED, "divCash": PAID, "splitFactor": SPLITS}
GAINS = (PAID / LATER).where(PAID == 0.4, 0)
LAYOUTS = {
    "alpha vantage": (
        {"close": TRADED, "adjusted_close": REINVESTED.round(4), "dividend_amount": PAID}
        | {"split_coefficient": SPLITS.round(6).replace({1.5: 1.499999, 7: 7.000007})}
    ),
    "no split column": {"close": TRADED, "adjusted close": REINVESTED, "dividend amount": PAID},
    "no dividend column": {"close": TRADED, "adjusted close": REINVESTED, "split": SPLITS},
    "tiingo": TIINGO | {"adjClose": YAHOOS},
    "tiingo, one close": TIINGO,
    "dividend of an old share": TIINGO | {"adjClose": REINVESTED, "divCash": PAID * SPLITS},
    "yfinance": YAHOO | {"Adj Close": YAHOOS.astype("float32").astype(float)},
    "yfinance, auto_adjust": YAHOO | {"Close": YAHOOS},
    "yfinance, Adj Close dropped": YAHOO,
    "capital gains": YAHOO | {"Adj Close": YAHOOS, "Dividends": PAID / LATER - GAINS, "Capital Gains": GAINS},
    "capital gains twice": YAHOO | {"Adj Close": YAHOOS, "Capital Gains": GAINS},
    "two closes": {"Close": TRADED, "Adj Close": REINVESTED.round(6)},
    "two closes, Yahoo's formula": {"Close": TRADED, "Adj Close": YAHOOS.round(6)},
}


@pytest.fixture
def read(tmp_path):
    def write_and_read(columns, shape="folder", **options):
        bars, path = pd.DataFrame(columns), tmp_path / "A.csv"
        if shape == "long":
            bars = pd.concat({"A": bars, "B": bars.iloc[30:]}, names=["Symbol"]).iloc[::-1]
        elif shape == "stacked":
            bars = pd.concat({"A": bars, "B": bars.iloc[30:]}, axis=1, names=["Ticker", "Price"])
            bars = bars.swaplevel(axis=1)
        bars.to_csv(path)
        return read_prices(tmp_path if shape == "folder" else path, **options)

    return write_and_read


def table(*values, days=DAYS):
    return pd.DataFrame({"A": values}, days[: len(values)])


@pytest.mark.parametrize(
    ("layout", "shape"),
    [(layout, "long") for layout in LAYOUTS]
    + [
        (layout, shape)
        for layout in ("tiingo, one close", "yfinance, auto_adjust")
        for shape in ("folder", "stacked")
    ],
)
def test_each_layout_gives_the_true_prices_and_events(read, layout, shape):
    prices = read(LAYOUTS[layout], shape)
    assert list(prices.traded["A"]) == pytest.approx(list(TRADED))
    assert list(prices.splits["A"]) == list(SPLITS)
    assert list(prices.dividends["A"]) == pytest.approx(list(PAID))
    assert list(prices.close["A"]) == pytest.approx(list(REINVESTED), rel=1e-3)
    assert prices.traded.isna().equals(prices.close.isna())


def test_yahoos_classic_layout_has_only_dividends(read):
    prices = read({"Close": (TRADED / LATER).round(6), "Adj Close": YAHOOS.round(6)})
    assert (prices.splits["A"] == 1).all()
    assert list(prices.dividends["A"]) == pytest.approx(list(PAID / LATER), rel=0.05)


@pytest.mark.parametrize("columns", [{"Close": TRADED}, {"Close": YAHOOS, "Adj Close": YAHOOS}])
def test_one_close_has_no_traded_prices(read, columns):
    prices = read(columns)
    assert (prices.traded, prices.splits, prices.dividends) == (None, None, None)


@pytest.mark.parametrize(
    "rounded",
    [
        lambda close: close.round(2),
        lambda close: (close / 500).round(2),
        lambda close: close.round(0),
        lambda close: close.map(lambda price: float(f"{price * 1.1:.4g}")),
    ],
)
def test_rounding_is_no_event(rounded):
    traded = (TRADED * SPLITS.cumprod()).to_frame("A")
    for prices in (
        Prices(rounded(traded * 0.3371), traded=traded),
        Prices(traded, traded=rounded(traded * 1.37)),
    ):
        assert (prices.splits["A"] == 1).all()
        assert not prices.dividends["A"].any()


def test_a_dividend_under_one_bars_rounding_is_still_found():
    traded = (TRADED * SPLITS.cumprod()).to_frame("A")
    close = traded.mul(np.where(np.arange(120) < 60, 0.01, 0.01002), axis=0).round(2)
    assert Prices(close, traded=traded).dividends["A"].sum() == pytest.approx(
        0.002 * traded["A"].iloc[60], rel=0.2
    )


@pytest.mark.parametrize(
    ("written", "split"), [(0.333333, 1 / 3), (0.1429, 1 / 7), (1.998, 1.998), (1.05, 1.05)]
)
def test_a_split_is_snapped_only_to_a_near_fraction(written, split):
    assert (
        Prices(table(10, 10), traded=table(10 * written, 10), splits=table(1, written)).splits["A"].iloc[1]
        == split
    )


@pytest.mark.parametrize(
    ("columns", "day"),
    [
        (LAYOUTS["tiingo"] | {"splitFactor": SPLITS.replace(7, 1)}, 50),
        (LAYOUTS["tiingo"] | {"divCash": PAID * 2}, 10),
        (LAYOUTS["tiingo"] | {"divCash": PAID.shift(-1)}, 9),
        (LAYOUTS["yfinance"] | {"Close": TRADED}, 10),
        (TIINGO | {"close": TRADED / LATER}, 20),
        (YAHOO | {"Close": TRADED}, 20),
        ({"Close": TRADED, "Adj Close": TRADED.where(DAYS[5] > DAYS, TRADED * 0.95)}, 5),
        ({"Close": TRADED, "Adj Close": REINVESTED.mask(DAYS[5] == DAYS, REINVESTED * 0.7)}, 5),
        ({"Close": TRADED, "Adj Close": REINVESTED.mask(DAYS[5] == DAYS, REINVESTED * 1.3)}, 5),
        ({"Close": TRADED.mask(DAYS.isin(DAYS[5:7]), TRADED * 100), "Adj Close": REINVESTED}, 5),
    ],
)
def test_a_contradiction_names_the_symbol_and_day_and_can_be_ignored(read, columns, day):
    with pytest.raises(InputError, match=f"of A contradict each other on {DAYS[day]:%Y-%m-%d}"):
        read(columns)
    assert read(columns, events=False).traded is None


def test_events_on_days_without_a_bar_move_to_the_next():
    bars = DAYS[[0, 3]]
    events = {"dividends": table(0, 2, 0, 0), "splits": table(1, 1, 2, 1)}
    prices = Prices(table(49, 49, days=bars), traded=table(100, 49, days=bars), **events)
    assert (list(prices.splits["A"]), list(prices.dividends["A"])) == ([1, 2], [0, 1])


def test_a_bar_without_a_traded_price_keeps_the_ratio_before_it():
    prices = Prices(table(5, 6, 7), traded=table(10, None, 7), splits=table(1, 2, 1))
    assert (list(prices.traded["A"]), list(prices.splits["A"])) == ([10, 12, 7], [1, 1, 2])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"splits": table(1, 2)}, "need the traded prices"),
        ({"traded": table(1, -1)}, "traded price of A on 2020-01-07"),
        ({"traded": table(1, 1), "splits": table(1, 0)}, "split of A on 2020-01-07"),
        ({"traded": table(1, 1), "dividends": table(0, -1)}, "dividend of A on 2020-01-07"),
        ({"traded": table(1, 1).add_suffix("X")}, "AX has traded prices, but no adjusted"),
        (
            {"traded": table(1, 1), "dividends": table(0, 1).add_suffix("X")},
            "AX has dividends, but no traded",
        ),
    ],
)
def test_bad_tables_are_refused(tables, message):
    with pytest.raises(InputError, match=message):
        Prices(table(1, 1), **tables)


def test_the_sample_has_real_shares_which_until_and_pickling_keep():
    sample = sample_prices()
    assert sample.dividends.loc["2012-08-09", "AAPL"] == 2.65
    early = pickle.loads(pickle.dumps(sample.until(date(2003, 12, 31))))
    assert list(early.traded) == list(early.dividends) == ["AAPL", "IBM", "MSFT"]
    assert early.splits.prod().to_dict() == {"AAPL": 2, "IBM": 1, "MSFT": 2}
    assert early.traded["AAPL"].iloc[0] == 130.31
    assert early.adjusted().traded is None


def test_the_ratio_gives_back_a_vendors_own_events():
    stated = read_prices(shared("data/stocks8_ohlcv_alphavantage.csv.gz"))
    implied = Prices(stated.close.round(4), traded=stated.traded)
    assert (stated.splits != 1).to_numpy().sum() == 16
    assert implied.splits.equals(stated.splits)
    assert implied.dividends.equals(stated.dividends)


@pytest.mark.parametrize(("close", "warns"), [(TRADED, True), (YAHOOS, False)])
def test_a_lone_close_in_cents_beside_yahoos_dividends_gets_a_warning(read, caplog, close, warns):
    read({"Close": close[:15], "Dividends": PAID[:15]})
    assert ("close of A is taken to include its dividends" in caplog.text) == warns


@pytest.mark.parametrize("form", ["{}_A", "A_{}"])
def test_yfinances_events_are_read_from_a_flattened_header(read, form):
    prices = read({form.format(name): values for name, values in LAYOUTS["capital gains"].items()})
    assert list(prices.traded["A"]) == pytest.approx(list(TRADED))
    assert list(prices.splits["A"]) == list(SPLITS)
    assert list(prices.dividends["A"]) == pytest.approx(list(PAID))


def test_a_backtest_offers_adjusted_prices_only_where_they_help(tmp_path):
    path = tmp_path / "A.csv"
    pd.DataFrame(LAYOUTS["tiingo"]).iloc[::21].to_csv(path)  # Month ends, without the events between them.
    with pytest.raises(InputError, match=r"contradict each other .* with --adjusted$"):
        backtest(Settings(prices=path))
    pd.DataFrame(LAYOUTS["tiingo"] | {"adjClose": -YAHOOS}).to_csv(path)
    with pytest.raises(InputError, match=r"must be a positive number, not [-.\d]+$"):
        backtest(Settings(prices=path))


@pytest.mark.parametrize(
    ("written", "split"),
    [
        *[(cell, 1 / 7) for cell in ("0.1429", "0.1428", "0.143", "0.14", "1:7", "1-for-7")],
        *[("0.13", 1 / 8), ("0.07", 1 / 15), ("0.04", 1 / 25)],
        *[(cell, 2) for cell in ("2:1", "2/1", "2.000000/1.000000", "2 for 1", "02:01")],
        *[("0.0067", 1 / 150), ("0.033", 1 / 30), ("0.666", 2 / 3), ("1.33", 4 / 3), ("3:2", 1.5)],
        *[(cell, float(cell)) for cell in ("1.05", "0.4", "0.15", "0.125", "1.998")],
    ],
)
def test_a_split_is_read_however_it_is_written(read, written, split):
    def bars(**columns):
        return pd.DataFrame({name.replace("_", " "): cells for name, cells in columns.items()}, DAYS[:3])

    traded, cells = [600 * split, 600, 600], ["", written, ""]
    for columns in (
        bars(close=traded, split=cells),
        bars(close=traded, adj_close=600, split=cells),
        bars(close=600, adj_close=600, stock_splits=cells),
    ):
        prices = read(columns)
        assert list(prices.splits["A"]) == [1, split, 1]
        assert [*prices.traded["A"], *prices.close["A"]] == pytest.approx([*traded, 600, 600, 600])


@pytest.mark.parametrize("dividends", [None, table(0, 0)])
@pytest.mark.parametrize(("written", "split"), [(0.1429, 1 / 7), (0.1428, 1 / 7), (1.33, 1.33)])
def test_an_adjusted_close_may_follow_the_split_as_it_is_written(written, split, dividends):
    traded = table(701.123457 * written, 701.123457)
    prices = Prices(
        table(701.123457, 701.123457), traded=traded, splits=table(1, written), dividends=dividends
    )
    assert (list(prices.splits["A"]), list(prices.dividends["A"])) == ([1, split], [0, 0])


def test_a_table_may_have_a_split_as_text():
    assert list(Prices(table(5, 5), traded=table(15, 5), splits=table(None, "3:1")).splits["A"]) == [1, 3]


def test_a_split_the_wrong_way_round_is_refused(read):
    with pytest.raises(InputError, match=r"moves against the split of 0\.2, which must be new shares for"):
        read(pd.DataFrame({"close": [100, 21], "split": ["", "1:5"]}, DAYS[:2]))


@pytest.mark.parametrize(
    ("columns", "is_real"),
    [
        ({"Close": TRADED / LATER, "Adj Close": YAHOOS}, False),
        ({"Close": TRADED / LATER, "Adj Close": YAHOOS, "Dividends": PAID / LATER}, False),
        (LAYOUTS["yfinance"], True),
        (LAYOUTS["two closes"], True),
    ],
)
def test_only_a_file_that_shows_its_splits_is_said_to_be_in_real_shares(read, columns, is_real):
    settings = Settings(strategy=FixedWeights, param={"weights": {"A": 1}}, per_share=0.01, end=DAYS[5])
    notes = " ".join(notes_on(backtest(settings, read(columns))))
    assert ("real shares" in notes) == is_real
    assert ("list no splits for A." in notes) == ("Warning: per-share fees" in notes) == (not is_real)
