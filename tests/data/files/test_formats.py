import gzip

import pandas as pd
import pytest

from tests.support import shared
from tradecost import InputError
from tradecost.data import FileOptions, Holdings, Prices, read_prices, sample_prices
from tradecost.data.files import read_holdings, read_target
from tradecost.data.files.sheets import loader

PRICES = "Date,B,A\n2020-01-03,3,\n2020-01-02,1,2\n"


@pytest.mark.parametrize(
    "content",
    [
        PRICES,
        PRICES.encode("utf-8-sig"),
        PRICES.encode("utf-16"),
        gzip.compress(PRICES.encode(), mtime=0),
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
        (read_prices, "Date,A\n2020-01-02,inf\n", "line 2: the price of A must be a number, not 'inf'"),
        (read_prices, "Date,A\n2020-01-02,0\n", "price of A on 2020-01-02 must be a positive number, not 0"),
        (read_prices, "Date,A\n2020-01-02,-1\n", "price of A on 2020-01-02"),
        (read_prices, "Date,A\n\nsoon,1\n", "line 3: 'soon' is not a date"),
        (read_prices, "Date,A\n2020-01-02,1\n2020-01-02,2\n", "line 3: 2020-01-02 .* --duplicates"),
        (read_prices, "Date,A\n03/04/2020,1\n", "line 2: '03/04/2020' could be .* --date-order dmy or mdy"),
        (read_prices, "Date,A\n13/04/2020,1\n04/14/2020,1\n", "line 3: .* different orders"),
        (read_prices, "Date,A\nJan 2020,1\n", "'Jan 2020' is not a date"),
        (read_prices, "Date;A\n2020-01-02;1.234\n", "line 2: '1.234' .* --decimal point"),
        (read_prices, "Date;A\n2020-01-02;1,5\n2020-01-03;1.5\n", "line 3: .* with a decimal comma"),
        (read_prices, "Date,A\n2020-01-02,5%\n", "must be a number, not '5%'"),
        (read_prices, "Date,A,B\n2020-01-02,1\n", "line 2: 2 cells"),
        (read_prices, b"PK\x03\x04 damaged", "as xlsx"),
        (read_holdings, "symbol,shares\nBRK B,\n", "share count of BRK.B"),
        (read_holdings, "symbol,shares,price\nA,1,$1\nB,1,€2\n", "line 3: .* one currency"),
        (read_holdings, "account,symbol,shares\nx1,A,1\nx2,A,1\n", "'x1', 'x2'; choose one with --account"),
        (read_holdings, 'symbol,shares,name\nA,1,"open\nB,2,b\n', "never closed"),
        (read_target, "symbol,weight\nA,0.5\nCash,0.2\n", "with CASH, the weights sum to 0.7"),
        (read_target, "Ticker,Weight %\nA,130%\nB,20%\n", "sum to 1.5"),
        (read_target, "symbol,weight\nЛидия,1\n".encode("cp1251"), "save it as UTF-8"),
        (read_holdings, "Action,Ticker,Shares\nMarket buy,A,10\nMarket sell,A,4\n", "line 3: .* is a trade"),
        (read_holdings, "As of,Symbol,Shares\n2020-01-02,A,1\n2020-02-03,A,2\n", "several dates"),
        (read_holdings, 'Symbol,Position\nA,"$10,000"\n', "share count of A"),
        (read_holdings, "Symbol,Shares,Value\nUSD,,500\nEUR,,500\n", "EUR and USD"),
        (read_prices, "Date,Close,,Date,Close\n2020-01-02,1,,2020-01-02,2\n", "several columns of closes"),
        (read_target, "Date,A,B\n2020-01-02,0.5,\n", "line 2: the weight of B"),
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


CLEAN = pd.DataFrame(
    {"A": [1234.5, 1240.25], "B": [7.125, 7.0]}, pd.to_datetime(["2020-01-03", "2020-01-13"])
)


@pytest.mark.parametrize(
    "content",
    [
        "Kurse, täglich\n\nDatum;a;b\n13.01.2020;1.240,25 €;7\n03.01.2020;1.234,50 €;7,125\n".encode(
            "cp1252"
        ),
        'sep=,\rDATE,A,B,\r1/3/20,"$1,234.50",7.125,\r1/13/20,"$1,240.25",7.000,\r,,,\rTotal,"2,474.75",14\r',
        "\tA\tB\n2020-01-03 00:00:00-05:00\t1 234.5\t7.125\n2020-01-13T16:00Z\t1'240.25\t7\n".encode(
            "utf-16-le"
        ),
        ',Day,A,B\n0,"Jan 3, 2020",1234.5,7.125\n1,13-Jan-20,1240.25,7\nDelayed prices, in USD.\n',
        "Date|A|B\n20200103|1234.5|7.125\n43843|1240.25|7\n1578873600|1240.25|7\nSource: a website\n",
        "Price,Close,Close,Open\nTicker,A,B,A\nDate,,,\n2020-01-03,1234.5,7.125,1\n2020-01-13,1240.25,7,1\n",
        ",A,,B\n,Close,Adj Close,Close\n2020-01-03,2469,1234.5,7.125\n2020-01-13,2480.5,1240.25,7\n",
        ",A,B\nDate,Close,Close\n2020-01-03,1234.5,7.125\n2020-01-13,1240.25,7\n",
        ",A,B,Remarks\n2020-01-01,,,\n2020-01-03,1234.5,7.125,checked\n2020-01-13,1240.25,7,\n",
        "date,close,Name\n2020-01-03,1234.5,A\n2020-01-03,7.125,B\n2020-01-13,1240.25,A\n2020-01-13,7,B\n",
        "Index,A.Close,B.Adjusted\n2020-01-03,1234.5,7.125\n2020-01-13,1240.25,7\n",
        "Ticker,Trade Date,Last\nA,20-01-03,1234.5\nB,20-01-03,7.125\nA,20-01-13,1240.25\nB,20-01-13,7\n",
    ],
)
def test_ordinary_prices_read_like_clean_ones(file, content):
    assert read_prices(file(content)).close.to_dict() == CLEAN.to_dict()


@pytest.mark.parametrize("stacked", [False, True])
@pytest.mark.parametrize("ending", ["xlsx", "parquet"])
def test_workbooks_and_parquet(tmp_path, ending, stacked):
    table = pd.concat({"Close": CLEAN, "Open": CLEAN * 2}, axis=1) if stacked else CLEAN
    getattr(table, "to_excel" if ending == "xlsx" else "to_parquet")(path := tmp_path / f"p.{ending}")
    prices = read_prices(path)
    assert (prices.close.to_dict(), prices.open.to_dict()) == (
        CLEAN.to_dict(),
        (CLEAN * (1 + stacked)).to_dict(),
    )


def test_a_folder_has_a_file_a_symbol(tmp_path):
    (tmp_path / "brk-b.csv").write_text("Date,Open,Close,Adj Close,Volume\n2020-01-03,9,10,5,1.5K\n")
    (tmp_path / "daily_adjusted_SPY.csv").write_text("date,close\n2020-01-03,null\n2020-01-06,3\n")
    prices = read_prices(tmp_path)
    assert prices.close.fillna(0).to_dict("list") == {"BRK-B": [5, 0], "SPY": [0, 3]}
    assert (prices.open["BRK-B"].iloc[0], prices.volume["BRK-B"].iloc[0]) == (4.5, 3000)


def test_options_settle_what_is_ambiguous(file):
    options = FileOptions(date_order="dmy", decimal="comma", duplicates="last")
    close = read_prices(file("Date;A\n03/04/2020;1.234\n03/04/2020;2.345\n"), options=options).close
    assert close["A"].to_dict() == {pd.Timestamp("2020-04-03"): 2345}


def test_midnight_in_berlin_written_in_utc(file):
    days = pd.bdate_range("2020-01-06", periods=6, tz="Europe/Berlin")
    close = read_prices(file(pd.DataFrame({"A": 1}, days.tz_convert("UTC")).to_csv())).close
    assert list(close.index) == list(days.tz_localize(None))


def test_an_unadjusted_split_is_warned_of(file, caplog):
    read_prices(file("Date,A,B\n2020-01-02,400,10\n2020-01-03,103,7\n"))
    assert caplog.text.rstrip().endswith("unadjusted split: A on 2020-01-03.")


def test_a_brokers_export(file, caplog):
    header = "Symbol,Description,Qty (Quantity),Price,Market Value\n"
    path = file(
        f"Positions as of today\n\nRoth 11\n{header}Z,Z Inc,1,$1,$1\n\nJoint 22\n{header}"
        'BRK/B,B,"1,200",$10.00,"$12,000.00"\nbrk.b,B,(200),$10.00,($2000)\nCASH,A bank,3,$50,$150\n'
        "Z 01/17/2025 30.00 C,Call,1,$2,$200\nSPAXX**,Money market,,,$40.50\n"
        "Cash & Cash Investments,--,--,--,$9\n"
        'Account Total,--,--,--,"$10,399.50"\n'
        '"Brokerage products are not insured, and may lose value."\n'
    )
    holdings = read_holdings(path, options=FileOptions(account="joint"))
    assert holdings == Holdings({"BRK/B": 1000, "CASH": 3}, {"BRK/B": 10, "CASH": 50}, 49.5)
    assert "left out Z 01/17/2025 30.00 C (an option, worth 200.00)" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        "Ticker,Target Weight\na,35%\nb,60.5%\nCash,4.5%\nTotal,100%\n",
        "My targets;;\nSymbol;Allocation (%);Note\nA;35;\nB;60,5;core\n",
        "A,35%\nB,60.5%\n",
        "Ticker,Name,%\nA,a,35\nB,b,60.5\nCash,,4.5\n,,100\n",
        "Symbol,Weight,Target\nA,0.9,0.35\nB,0.1,0.605\n",
        "symbol,weight\nA,35\nB,60.5\nUSD,4.5\n",
    ],
)
def test_percentages(file, content):
    assert read_target(file(content)) == {"A": 0.35, "B": 0.605}


def test_limits_count_after_decompression(file, monkeypatch):
    monkeypatch.setattr(loader, "MOST_BYTES", 2**20)
    with pytest.raises(InputError, match="1 MB after decompression"):
        read_prices(file(gzip.compress(b"0" * 2**21)))
    monkeypatch.setattr(loader, "MOST_CELLS", 1000)
    scattered = "".join(
        f"{day:%Y-%m-%d},S{at},1\n" for at, day in enumerate(pd.date_range("2020", periods=40))
    )
    with pytest.raises(InputError, match="1,000 cells"):
        read_prices(file(f"date,symbol,close\n{scattered}"))


@pytest.mark.parametrize(
    ("name", "symbol", "last"),
    [
        ("alphavantage_TLT", "TLT", 158.77),
        ("german_ariva_DAX", "DAX", 13718.78),
        ("nasdaq_com_AAPL", "AAPL", 131.96),
        ("stooq_aapl_us_d", "AAPL", 123.603),
        ("yahoo_classic_SPY", "SPY", 378.769989),
        ("yfinance_flat_IAU", "IAU", 22.3),
        ("yfinance_multirow_DBC", "DBC", 25.771063),
    ],
)
def test_real_exports(name, symbol, last):
    assert read_prices(shared(f"data/exports/{name}.csv")).close[symbol].iloc[-1] == pytest.approx(last)


@pytest.mark.parametrize(
    ("content", "account"),
    [
        ("Symbol,Shares\nA,10\nB,-5\nCash:,7\nDate,Symbol,Name,Shares,Price\n2020-01-02,A,a,3,9\n", None),
        ("Symbol,Qty,Side,Value\nA,10,long,\nA Total,10,,\nB,5,short,\nTotal Cash,,,7\n", None),
        ("Symbol,Quantity,LevelOfDetail\nA,10,SUMMARY\nA,10,LOT\nB,-5,SUMMARY\nUSD,7,SUMMARY\n", None),
        ("Portfolio,Symbol,Shares,Change\nIRA,A,10,\n,B,-5,\n,Pending Activity,,$7\nTaxable,A,3,\n", "ira"),
        ("IRA\nSymbol,Shares\nA,10\nB,-5\nCash,7\nTaxable\nSymbol,Shares\nA,3\n", "ira"),
    ],
)
def test_only_positions_are_added_up(file, content, account):
    holdings = read_holdings(file(content), options=FileOptions(account=account))
    assert (holdings.shares, holdings.cash) == ({"A": 10, "B": -5}, 7)


def test_names_that_look_like_labels_are_kept(file):
    target = read_target(file("Fund,Allocation\nTotal Bond,50%\n*B,30%\nSUM,20%\nTotal,100%\n"))
    assert target == {"Total Bond": 0.5, "*B": 0.3, "SUM": 0.2}
    assert read_prices(file("Date,AAPL,NAV\n2020-01-02,1,2\n")).symbols == ["AAPL", "NAV"]


def test_a_workbook_with_several_sheets(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        for name, weight in (("old", 0.1), ("new", 0.2)):
            pd.DataFrame({"symbol": ["A"], "weight": [weight]}).to_excel(book, sheet_name=name, index=False)
    assert read_target(path, options=FileOptions(sheet="new")) == {"A": 0.2}
    for sheet in (None, "nosuch"):
        with pytest.raises(InputError, match="sheets old, new; choose one with --sheet"):
            read_target(path, options=FileOptions(sheet=sheet))
