"""Blank cells that exports have for a reason, and a company that changes its listing."""

from tradecost.data import read_holdings, read_target


def test_an_isin_stands_in_for_a_blank_ticker(file):
    rows = "Symbol,ISIN,Shares,Price\nKO,US1912161007,10,60\n,IE00B4L5Y983,5,90\n"
    assert read_holdings(file(rows)).shares == {"KO": 10, "IE00B4L5Y983": 5}


def test_lots_under_a_merged_symbol_cell_add_up(file):
    rows = "Symbol,Date Acquired,Shares,Price\nKO,2020-01-06,10,60\n,2021-03-01,4,60\nPEP,2020-01-06,2,150\n"
    assert read_holdings(file(rows)).shares == {"KO": 14, "PEP": 2}


def test_a_dash_is_no_cash(file):
    assert read_holdings(file("Symbol,Shares,Price,Value\nKO,10,60,600\nCash,,,--\n")).cash == 0


def test_a_worthless_stock_needs_no_weight(file):
    assert read_target(file("Ticker,Market Value,Weight\nKO,600,100%\nDEAD,0,-\n")) == {"KO": 1}


def test_a_dated_target_keeps_a_company_that_changed_its_name_and_exchange(file):
    rows = "Date,Ticker,Name,Exchange,Weight\n2020-01-06,A,Old,NYSE,1\n2021-01-04,A,New,NASDAQ,1\n"
    assert read_target(file(rows))["A"].tolist() == [1, 1]
