"""Targets as funds publish them and people type them, and members and alpha scores."""

import pandas as pd
import pytest

from tests.data.files.saving import cases, every_way, saved
from tradecost import InputError
from tradecost.data import FileOptions, read_alpha, read_members, read_target

WEIGHTS = {"KO": 0.6, "BRK.B": 0.38}
FUND = (
    "Ticker,Name,Asset Class,Shares,Market Value,Weight\n"
    "KO,Cola,Equity,100,6000,60\nBRKB,B,Equity,10,3800,38\n"
)

SAME = {
    "cash by its class": f"{FUND}ZFUND,House fund,Money Market,150,150,1.5\nEUR,Euro,Cash,45,50,0.5\n",
    "cash without a ticker": f"{FUND},Agency obligations 12,,200,200,2\n",
    "cash by its name": f"{FUND}-,US DOLLAR,,150,150,1.5\nCash&Other,,,50,50,0.5\n",
    "futures": f"{FUND}USD,,,200,200,2\nESM5,S&P EMINI FUT JUN25,,1,0,--\n",
    "dust": f"{FUND}USD,,,200,200,2\nXX,Rights,Equity,1,0.1,<0.01\n",
    "the fund's own ticker": "Fund,Constituent Ticker,% of Fund,% Change\nQQ,KO UN,60,1\nQQ,BRK/B,38,2\n",
    "two weights": "Symbol,% of class,% of assets\nKO,100,60\nBRK.B,100,38\nCash,100,2\n",
    "a breakdown above": "Sector,Weight\nStaples,60%\nBanks,38%\nCash,2%\n\nTicker,Weight\nKO,60%\n"
    "BRK.B,38%\n",
    "the largest above": "Top\nTicker,Percent\nKO,60%\n\nAll\nName,Ticker,Weight\nc,KO,60%\nb,BRK.B,38%\n",
    "a table a class": "Equity\nName,Ticker,Weight\nc,KO,60%\n\nOther\nTicker,Weight\nBRK.B,38%\n",
    "groups with their sums": "Symbol,Weight\nUS Stocks,98%\nKO,60%\nBRK.B,38%\nCash,2%\n",
    "foreign cash": f"{FUND}KRW,South Korea Won,,200000,200,2\n",
    "cash at any price": f"{FUND}ZLIQ,Liquidity,Cash and/or Derivatives,2,200,2\n",
    "a swap and a bill": f"{FUND}123456789 TRS 050427,Chips,,1,100,1\n912797ZZ5,Bill 03/20/2027,,101,100,1\n",
    "futures without values": "Ticker,Name,Shares,Weight\nKO,Cola,1,60\nBRKB,B,1,38\n-,US DOLLAR,1,1.9\n"
    "IXTZ6,XAK TECH DEC26,1,-0.01\n",
    "dates of prices": "Ticker,Name,Shares,Price Date,Weight\nKO,Cola,1,2024-01-15,60\n"
    "BRKB,B,1,2024-01-16,38\nUSD,Cash,1,-,2\n",
    "a distance to a target": "Symbol,Weight,% to Target\nKO,60%,5%\nBRK.B,38%,9%\n",
    "what is and what should be": "Symbol,Actual %,Goal %\nKO,70,60\nBRK.B,30,38\n",
    "named groups with their sums": "Name,Symbol,Weight\nDrinks,,60%\nCola,KO,60%\nMixed,,38%\nB,BRK.B,38%\n",
    "one weight in two units": "Symbol,Weight,Model %\nKO,0.6,60\nBRK.B,0.38,38\n",
    "the rest of a fund": f"{FUND}Other,,,,200,2\n",
    "dust with a stock's ticker": f"{FUND}USD,,,200,200,2\nKO,Cola escrow,Equity,1,0,0.00\n",
    "German": "Emittententicker,Anlageklasse,Gewichtung (%)\nKO,Aktien,60\nBRKB,Aktien,38\nUSD,Geldmarkt,2\n",
}


@cases(SAME)
@every_way
def test_every_layout_gives_the_weights_however_it_is_saved(tmp_path, ways, case):
    for path in saved(tmp_path / "fund.csv", case, ways):
        found = {symbol.replace("/", "."): weight for symbol, weight in read_target(path).items()}
        assert found == WEIGHTS, path.read_bytes()


@pytest.mark.parametrize(
    "content",
    [
        f"{FUND}CASH,Pathward,Equity,4,200,2\n",
        "Symbol,Type,Weight\nKO,,60\nBRK.B,,38\nCASH,Stock,2\n",
        "Symbol,Sector,Weight\nKO,,60\nBRK.B,,38\nCASH,Financials,2\n",
        "Symbol,Name,Weight\nKO,,60\nBRK.B,,38\nCASH,Pathward Inc,2\n",
    ],
)
def test_a_stock_called_cash_stays(file, content):
    assert read_target(file(content)) == WEIGHTS | {"CASH": 0.02}


def test_a_typed_list_keeps_what_it_files_under_cash_or_futures(file):
    path = file(
        "Symbol,Category,Weight\nSGOV,Cash,40%\nES,Futures,30%\nBIL,Money market,20%\nZPAY,Options,10%\n"
    )
    assert read_target(path) == {"SGOV": 0.4, "ES": 0.3, "BIL": 0.2, "ZPAY": 0.1}


def test_a_fund_that_has_borrowed_a_little_is_scaled_to_the_account(file):
    path = file(FUND.replace("3800,38", "4100,41") + "USD,,,-100,-100,-1\n")
    assert read_target(path) == pytest.approx({"KO": 60 / 101, "BRK.B": 41 / 101})


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (f"{FUND},Private Rockets,Equity,4,200,2\n", "left out Private Rockets (no symbol, weight 2.00%)"),
        ("Symbol,Weight\nKO,60%\nBRK.B,38%\n\nTicker,Name,Weight\nKO,c,2%\n", "line 5: another table begins"),
        (FUND, "the weights sum to 98.00%"),
        ("Symbol,Weight\nKO,60%\nBRK.B,38%\nTotal,100%\n", "line 4: the total is not the 98.00%"),
        ("Symbol,Currency,Weight\nKO,USD,60%\nBRK.B,CHF,38%\n", "trade in CHF, USD"),
    ],
)
def test_what_is_missing_or_doubtful_is_named(file, caplog, content, warning):
    assert read_target(file(content)) == WEIGHTS
    assert warning in caplog.text


def test_a_currency_can_be_picked(file, caplog):
    path = file("Symbol,Currency,Weight\nKO,USD,60%\nROG,CHF,40%\n")
    assert read_target(path, options=FileOptions(currency="USD")) == {"KO": 0.6}
    assert "ROG (in CHF, weight 40.00%)" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Symbol,Name,Weight\nKO,Cola,60%\n,Berkshire,40%\n", "line 3: the symbol is missing"),
        ("Symbol,Weight\nKO,60%\n2024-01-15,40%\n", "line 3: .* no symbol"),
        ("Symbol,Mine %,Yours %\nKO,60,50\n", "weight could be in column 2"),
        ("Symbol,Weight,Model Weight\nKO,60%,50%\n", "weight could be in column 2"),
    ],
)
def test_a_doubtful_target_is_refused(file, content, message):
    with pytest.raises(InputError, match=message):
        read_target(file(content))


def test_a_funds_list_needs_no_order_for_its_one_date(file):
    path = file("Date,Ticker,Name,Shares,Weight\n06/12/2024,KO,Cola,1,60%\n06/12/2024,BRKB,B,1,38%\n")
    assert read_target(path) == WEIGHTS
    assert read_target(path, options=FileOptions(date_order="mdy")).index[0] == pd.Timestamp("2024-06-12")


def test_a_history_with_share_counts_keeps_its_dates(file):
    path = file("Date,Symbol,Name,Shares,Weight\n2024-01-15,KO,c,1,0.5\n2024-02-15,VT,w,1,0.5\n")
    assert read_target(path).to_dict("list") == {"KO": [0.5, 0], "VT": [0, 0.5]}


def test_scores_are_not_guessed_or_dropped_in_silence(file, caplog):
    with pytest.raises(InputError, match="alpha could be in column 2"):
        read_alpha(file("Ticker,Alpha 1M,Alpha 12M\nKO,1,2\n"))
    scores = read_alpha(
        file("Ticker,Alpha t-stat,Alpha 1Y\nKO,9,2\nVT,9,4\nMean,9,3\n\nTicker,Alpha\nXOM,1\n")
    )
    assert scores.to_dict("list") == {"symbol": ["KO", "VT"], "alpha": [2, 4]}
    assert "another table begins, with XOM" in caplog.text


def test_a_series_named_like_a_group_stays_on_every_date(file):
    rows = "".join(f"2024-0{month}-15,{name},0.5\n" for month in (1, 2) for name in ("Stocks", "Gold"))
    target = read_target(file(f"date,symbol,weight\n{rows}"))
    assert target.to_dict("list") == {"GOLD": [0.5, 0.5], "STOCKS": [0.5, 0.5]}


def test_two_spellings_are_one_symbol(file):
    target = read_target(file("date,symbol,weight\n2024-01-15,BRK.B,1\n2024-02-15,BRK-B,0.5\n"))
    assert target.to_dict("list") == {"BRK.B": [1, 0.5]}


def test_members_without_rows_are_refused(file):
    with pytest.raises(InputError, match="has no members"):
        read_members(file("Symbol,Weight,Sector,Market Cap\n"))


def test_a_date_with_only_cash_holds_nothing(file):
    target = read_target(file("date,symbol,weight\n2024-01-15,KO,1\n2024-02-15,Cash,1\n"))
    assert target["KO"].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("read", "content", "values"),
    [
        (read_alpha, "Date,Ticker,Alpha\n2024-01-15,KO,0.125\n2024-01-15,BRKB,-0.5\n", [0.125, -0.5]),
        (read_alpha, "KO,1.5%\nBRK.B,-2%\n", [0.015, -0.02]),
        (
            read_members,
            "Date,Ticker,Sector,Market Cap,Weight\n2024-01-15,KO,Staples,2.5B,60\n"
            "2024-01-15,BRKB,Banks,1 trillion,20\n"
            "2024-01-15,USD,Cash and/or Derivatives,,20\n",
            [0.75, 0.25],
        ),
    ],
)
@every_way
def test_members_and_scores_however_they_are_saved(tmp_path, ways, read, content, values):
    for path in saved(tmp_path / "file.csv", content, ways):
        table = read(path)
        assert table["symbol"].tolist() == ["KO", "BRK.B"]
        assert table["alpha" if read is read_alpha else "weight"].tolist() == pytest.approx(values)
        assert set(table.get("date", ())) <= {pd.Timestamp("2024-01-15")}
