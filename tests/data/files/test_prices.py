"""Vendors' headers and file names, intraday bars, and the quick way through a clean table."""

import numpy as np
import pandas as pd
import pytest

from tests.data.files.saving import cases, every_way, saved
from tradecost import InputError
from tradecost.data import FileOptions, Prices, ReadContext, inspect_file, read_prices
from tradecost.data.files.prices.fast_path import read_plain_closes

BARS = "2024-01-15,9,10\n2024-01-16,11,12\n"
FIELDS, TICKERS = "Price,Open,Close\n", "Ticker,KO,KO\n"

SAME = {
    "doubled": f"Date,Open,Close\nDate,Open,Close\n{BARS}",
    "doubled tickers": f"{FIELDS}{TICKERS}{TICKERS}Date,,\n{BARS}",
    "doubled whole": f"{FIELDS}{TICKERS}{FIELDS}{TICKERS}{BARS}",
    "read and saved again": f"{FIELDS}{TICKERS}Date,Unnamed: 1_level_2,Unnamed: 2_level_2\n{BARS}",
    "initials": "Date,o,h,l,c\n2024-01-15,9,10,9,10\n2024-01-16,11,12,11,12\n",
    "swapped": f"{TICKERS}{FIELDS}Date,,\n{BARS}",
    "tickers under the names": f"Date,Open,Close\n,KO,KO\n{BARS}",
    "appended": f"{FIELDS}{TICKERS}Date,,\n2024-01-15,9,10\n{FIELDS}{TICKERS}Date,,\n2024-01-16,11,12\n",
    "angle brackets": f"<DATE>,<OPEN>,<CLOSE>\n{BARS}",
    "square brackets": f"[Date],[Open],[Close]\n{BARS}",
    "the symbol in brackets": f"Date,Open (KO),Close (KO)\n{BARS}",
    "units": f"Date,Open,Close\n,USD,USD\n{BARS}",
    "facts above": f"Name,Currency,Date\nCola,USD,2024-01-17\n\nDate,Open,Close\n{BARS}",
    "dashes for units": f"Date,Open,Close\n,-,-\n{BARS}",
    "numbered rows": "Price,Date,Open,Close\nTicker,,KO,KO\n0,2024-01-15,9,10\n1,2024-01-16,11,12\n",
    "appended in another order": "Date,Open,Close\n2024-01-15,9,10\nDate,Close,Open\n2024-01-16,12,11\n",
    "dates under an unknown name": "Open,Close,Begun\n9,10,2024-01-15\n11,12,2024-01-16\n",
    "NaN": f"Date,Open,Close\n{BARS}2024-01-17,NaN,<NA>\n",
    "one time a day": "Date,Time,Open,Close\n2024-01-15,16:00,9,10\n2024-01-16,13:00,11,12\n",
}


@cases(SAME)
@every_way
def test_every_header_gives_the_bars_however_it_is_saved(tmp_path, ways, case):
    for path in saved(tmp_path / "KO.csv", case, ways):
        prices = read_prices(path)
        found = prices.open.to_dict("list"), prices.close.to_dict("list"), list(prices.close.index.day)
        assert found == ({"KO": [9, 11]}, {"KO": [10, 12]}, [15, 16]), path.read_bytes()


@pytest.mark.parametrize(
    "content",
    [
        "Symbol,2024-01-15,2024-01-16,2024-01-17\nKO,1,2,3\nVT,4,5,6\n",
        "KO\nDate,Close\n2024-01-15,1\n2024-01-16,2\n2024-01-17,3\n\nVT\nDate,Close\n2024-01-15,4\n"
        "2024-01-16,5\n2024-01-17,6\n",
        "Date,\"('Close', 'KO')\",\"('Close', 'VT')\"\n2024-01-15,1,4\n2024-01-16,2,5\n2024-01-17,3,6\n",
        "Date,<KO>,[VT]\n2024-01-15,1,4\n2024-01-16,2,5\n2024-01-17,3,6\n",
        "index,Date,Time,KO,VT\n1,2024-01-15,16:00,1,4\n2,2024-01-16,16:00,2,5\n3,2024-01-17,13:00,3,6\n",
        "Price,Close,Close.1\nTicker,KO,VT\n2024-01-15,1,4\n2024-01-16,2,5\n2024-01-17,3,6\n",
        "KO,,,VT,\nDate,Close,,Date,Close\n2024-01-15,1,,2024-01-17,6\n2024-01-16,2,,2024-01-16,5\n"
        "2024-01-17,3,,2024-01-15,4\n",
        "Date,KO,Date,VT\n2024-01-15,1,2024-01-17,6\n2024-01-16,2,2024-01-16,5\n2024-01-17,3,2024-01-15,4\n",
        "Date,KO,Date.1,VT\n20240115,1,20240117,6\n20240116,2,20240116,5\n20240117,3,20240115,4\n",
        "Ticker,KO,VT\nName,Cola,World\n2024-01-15,1,4\n2024-01-16,2,5\n2024-01-17,3,6\n",
        "Date,KO US Equity,VT.US\n2024-01-15,1,4\n2024-01-16,2,5\n2024-01-17,3,6\n",
    ],
)
def test_other_shapes(file, content):
    assert read_prices(file(content)).close.to_dict("list") == {"KO": [1, 2, 3], "VT": [4, 5, 6]}


@pytest.mark.parametrize("separator", ",;")
def test_tickers_that_are_names_of_columns_stay_tickers(file, separator):
    symbols = ["AAPL", "CODE", "DAY", "IBM", "KO", "LOW", "MSFT", "NAV", "OPEN", "T", "VT"]
    text = f"Date,{','.join(symbols)}\n2024-01-15{',7.5' * len(symbols)}\n"
    assert read_prices(file(text.replace(",", separator))).symbols == symbols


@pytest.mark.parametrize(
    "names", ["LOW,NAV,OPEN", "CASH,DAY,NAV", "AAPL,NAV,OPEN", "0700.HK,7203,NA,TRUE", "A,B,HIGH,LOW,OPEN,T"]
)
def test_a_few_tickers_that_look_like_something_else(file, names):
    closes = dict(zip(names.split(","), [200, 50, 3, 4, 5, 6], strict=False))
    text = f"Date,{names}\n2024-01-15,{','.join(map(str, closes.values()))}\n"
    assert read_prices(file(text)).close.iloc[0].to_dict() == closes


@pytest.mark.parametrize(
    "names", ["Open,High,Low,Final", "Bid,Ask,Size,Mid", "P,Q,R,S", "Avaus,Ylin,Alin,Loppu"]
)
def test_fields_with_unknown_names_are_not_taken_for_symbols(file, names):
    path = file(
        f"Date,{names}\n" + "".join(f"2024-01-1{n},50,52,48,{49 + n % 2 * 2}\n" for n in range(6)), "KO.csv"
    )
    with pytest.raises(InputError, match="--column close=NAME"):
        read_prices(path)
    assert read_prices(path, options=FileOptions(column={"close": "5"})).close["KO"].tolist() == [49, 51] * 3
    assert len(read_prices(path, options=FileOptions(column={"close": ""})).symbols) == 4


@pytest.mark.parametrize("rows", ["Ticker,OPEN,NAV\nPrice,Close,Close", "Price,Close,Close\nTicker,OPEN,NAV"])
def test_such_tickers_in_a_stacked_header(file, rows):
    assert read_prices(file(f"{rows}\nDate,,\n{BARS}")).close.to_dict("list") == {
        "NAV": [10, 12],
        "OPEN": [9, 11],
    }


def test_spaces_may_separate(file):
    assert read_prices(file(f"Date,Open,Close\n{BARS}".replace(",", " "), "KO.txt")).close["KO"].tolist() == [
        10,
        12,
    ]


def test_a_lone_value_is_the_close(file):
    assert read_prices(file("Date,Value\n2024-01-15,9\n", "KO.csv")).close["KO"].tolist() == [9]


def test_a_cell_beyond_the_header_is_ignored_only_if_the_bars_fit(file):
    header = "Date;High;Low;Close\n"
    assert read_prices(file(f"{header}2024-01-15;11;9;10;77\n", "KO.csv")).close["KO"].tolist() == [10]
    with pytest.raises(InputError, match="5 cells"):
        read_prices(file(f"{header}2024-01-15;10;11;9;10\n"))


def test_a_folder_may_have_a_file_a_day(tmp_path):
    for day, rows in ((15, ["KO,1", "VT,4"]), (16, ["KO,1.5"])):
        nanoseconds = pd.Timestamp(2024, 1, day, 5).value
        (tmp_path / f"{99 - day}.csv").write_text(
            "ticker,close,start\n" + "".join(f"{row},{nanoseconds}\n" for row in rows)
        )
    close = read_prices(tmp_path).close.fillna(0)
    assert (list(close.index.day), close.to_dict("list")) == ([15, 16], {"KO": [1, 1.5], "VT": [4, 0]})


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (f"Symbol: PEP\nDate,Open,Close\n{BARS}", "its title says PEP"),
        ("Date,Symbol,Close\n2024-01-15,KO,1\n2024-01-16,KO.,1\n", "KO. is read as another symbol than KO"),
        (f"Date,KO.Close,VT.Open\n{BARS}", "left out VT (no column of closes)"),
    ],
)
def test_what_is_doubtful_is_named(file, caplog, content, warning):
    read_prices(file(content, "KO.csv"))
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("name", "symbol"),
    [
        ("ko-1999-2014.txt", "KO"),
        ("KO (2).csv", "KO"),
        ("NYSE_KO, D.csv", "KO"),
        ("ko_split_adjusted_since_1997.csv", "KO"),
        ("Cola (KO) Price History (USD).csv", "KO"),
        ("KO Historical Data.csv", "KO"),
        ("ko_daily_historical-data-03-14-2025.csv", "KO"),
        ("NYSE_KO, 1D.csv", "KO"),
        ("Download Data - STOCK_US_XNYS_BRK.B.csv", "BRK.B"),
        ("brk-b_2020-01-01_2024-12-31.csv", "BRK-B"),
        ("BTC-USD.csv", "BTC-USD"),
        ("2020.HK.csv", "2020.HK"),
        ("2002.csv", "2002"),
        ("ko_stock_price_last_5_years.csv", "KO"),
        ("KO.daily.2020.2024.csv", "KO"),
        ("KO.USUSD_Candlestick_1_D_BID_13.03.2024-15.03.2024.csv", "KO"),
        ("BAJAJ-AUTO_2020.csv", "BAJAJ-AUTO"),
        ("RY_TO.csv", "RY_TO"),
        ("DATA.csv", "DATA"),
        ("RY.TO_5y.csv", "RY.TO"),
        ("cdr_d.csv", "CDR"),
        ("wig20_w (1).csv", "WIG20"),
        ("^dji_m.csv", "^DJI"),
        ("brk-b_us_q (2).csv", "BRK-B"),
        ("bp_uk_d.csv", "BP.UK"),
        ("7203_jp_y.csv", "7203.JP"),
    ],
)
def test_the_symbol_in_a_files_name(file, name, symbol):
    assert read_prices(file(f"Date,Open,Close\n{BARS}", name)).symbols == [symbol]


@pytest.mark.parametrize("name", ["download.csv", "DATA.csv"])
@pytest.mark.parametrize("title", ["Symbol: KO", "NYSE: KO", "Security,KO US Equity"])
def test_a_title_names_the_symbol_where_the_file_does_not(file, title, name):
    assert read_prices(file(f"{title}\nDate,Open,Close\n{BARS}", name)).symbols == ["KO"]


def test_a_file_without_a_header_is_refused_until_its_columns_are_named(file):
    for text in (BARS, BARS.replace("2024", "KO,2024"), f"Downloaded today\n{BARS}", f"V1,V2,V3\n{BARS}"):
        with pytest.raises(InputError, match="no header"):
            read_prices(file(text))
    options = FileOptions(column={"date": "1", "close": "3"})
    assert read_prices(file(BARS, "KO.csv"), options=options).close["KO"].tolist() == [10, 12]


@pytest.mark.parametrize("keep", [None, "first", "last"])
@pytest.mark.parametrize(
    "content",
    [
        "Date,Close\n2024-01-15 16:00,2\n2024-01-15 09:35,1\n",
        "Date,Time,Close\n2024-01-15,0935,1\n2024-01-15,1600,2\n",
        "Date,Close\n15.01.2024 16.00,2\n15.01.2024 09.35,1\n",
        "Date,Close\n2024-01-15 04:00 PM,2\n2024-01-15 04:00 AM,1\n",
        "Date,Close\nJan 15 2024 4pm,2\nJan 15 2024 9am,1\n",
        "Date,Close\n202401151600,2\n202401150935,1\n",
        "Date,Bar,A,B\n2024-01-15,16:00,2,2\n2024-01-15,09:35,1,1\n",
        "Date,Close\n" + "".join(f"2024-01-{day},{bar}\n" for day in (15, 16) for bar in (1, 2, 3)),
        "time,A,B\n1705329300,1,1\n1705352400,2,2\n",
        "Symbol,Date,Close\nA,2024-01-15T14:35Z,1\nB,2024-01-15T14:35Z,1\nA,2024-01-15T21:00Z,2\n",
    ],
)
def test_intraday_bars_are_refused(file, content, keep):
    with pytest.raises(InputError, match="intraday"):
        read_prices(file(content), options=FileOptions(duplicates=keep))


def test_one_repeated_day_is_not_intraday(file):
    path = file("Date,KO\n2024-01-12,1\n2024-01-15,2\n2024-01-16 15:59,2.5\n2024-01-16 16:00,3\n")
    assert read_prices(path, options=FileOptions(duplicates="last")).close["KO"].tolist() == [1, 2, 3]


def test_symbols_in_an_unknown_column_are_asked_for(file):
    rows = "".join(f"2024-01-{day},{code},{code}\n" for day in (15, 16) for code in (11, 12))
    with pytest.raises(InputError, match="--column symbol=NAME"):
        read_prices(file(f"Date,Key,Close\n{rows}"))


def test_a_time_run_into_its_date_is_not_seconds_since_1970(file):
    assert str(read_prices(file("Date,KO\n202401151600,2\n")).close.index[0].date()) == "2024-01-15"


def test_a_header_that_does_not_match_its_columns_is_refused(file):
    with pytest.raises(InputError, match="highs are under their lows"):
        read_prices(file("Date,Open,High,Low,Close\n2024-01-15,10,9,12,8\n"))


@pytest.mark.parametrize(
    "content",
    [
        "Date,KO,SAP\n2024-01-15,$1,\u20ac2\n",
        "Date,KO,SAP\n,USD,EUR\n2024-01-15,1,2\n",
        "Name,Cola,Software\nCode,KO,SAP\nCurrency,USD,EUR\n2024-01-15,1,2\n",
        "Date,Symbol,Close,Currency\n2024-01-15,KO,1,USD\n2024-01-15,SAP,2,EUR\n",
    ],
)
def test_prices_in_several_currencies(file, caplog, content):
    with pytest.raises(InputError, match=r"EUR.*--currency"):
        read_prices(file(content))
    assert read_prices(file(content), options=FileOptions(currency="USD")).symbols == ["KO"]
    assert "left out SAP (in EUR)" in caplog.text


@pytest.mark.parametrize(
    ("seed", "style"),
    list(enumerate([{}, {"na_rep": "NaN"}, {"sep": "\t"}, {"sep": ";", "decimal": ","}, {"sep": ";"}])),
)
def test_the_quick_way_agrees_with_the_full_reader_to_the_bit(file, seed, style):
    random = np.random.default_rng(seed)
    values = np.where(random.random((40, 6)) < 0.4, np.nan, 50 + random.random((40, 6)))
    table = pd.DataFrame(values, random.permutation(pd.bdate_range("2024", periods=40)), list("FEDCBA"))
    quick = file(table.to_csv(**style).replace("F", '"F"'), "quick.csv")
    full = file(table.to_csv(sep="|"), "full.csv")
    assert read_plain_closes(ReadContext(quick)) is not None
    assert read_plain_closes(ReadContext(full)) is None
    pd.testing.assert_frame_equal(read_prices(quick).close, read_prices(full).close, check_exact=True)
    assert np.nansum(read_prices(quick).close) == pytest.approx(np.nansum(values))


def test_a_dated_row_is_no_total(file):
    path = file("Date,Symbol,Close\n2024-01-15,TOTAL,1\n2024-01-15,KO,2\n,Total,3\n")
    assert read_prices(path).close.to_dict("list") == {"KO": [2], "TOTAL": [1]}


@pytest.mark.parametrize(
    ("names", "kind"),
    [
        ("Open,Close,% Delivered", "prices"),
        ("Volume,Close,Deliverable Qty", "prices"),
        ("High,Close,Weighted Average", "prices"),
        ("Volume,Close,Weight", "target"),
        ("Open,Close,Quantity", "holdings"),
    ],
)
def test_an_exchanges_statistics_do_not_hide_its_bars(file, names, kind):
    path = file(f"Symbol,Date,{names}\nKO,2024-01-15,9,10,35\nKO,2024-01-16,11,12,45\n")
    assert inspect_file(path, FileOptions()).kind == kind


@pytest.mark.parametrize("kind", ["int64", "uint32", "float32", "Int64", "object"])
def test_a_table_may_hold_any_kind_of_number(kind):
    whole = pd.DataFrame({"A": [100, 200]}, pd.bdate_range("2024", periods=2)).astype(kind)
    assert Prices(whole, volume=whole).volume["A"].tolist() == [100, 200]
