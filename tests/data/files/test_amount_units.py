"""Holdings in pence or cents, and weights in percent, are converted or get a message."""

import pytest

from tradecost import InputError
from tradecost.data import FileOptions, read_holdings, read_prices, read_target


@pytest.mark.parametrize("unit", ["GBX", "GBp", "p", "ZAc", "ZAC", "ILA", "USX"])
def test_hundredths_wherever_they_are_named(file, unit):
    for text in (
        "Symbol,Shares,Price,Currency\nAAA,10,450,{}\n",
        "Symbol,Shares,Price ({})\nAAA,10,450\n",
        "Symbol,Shares,Price\nAAA,10,450 {}\n",
        "Symbol,Shares,Price,Value,Currency\nAAA,10,450,4500,{}\n",
        "Symbol,Shares,Price,Value,Currency\nAAA,10,450,45,{}\n",
    ):
        assert read_holdings(file(text.format(unit))).prices == {"AAA": 4.5}, text
    for text in (
        "Date,Symbol,Close,Currency\n2024-01-15,AAA,450,{}\n",
        "Date,Symbol,Close ({})\n2024-01-15,AAA,450\n",
        "Date,AAA ({})\n2024-01-15,450\n",
    ):
        assert read_prices(file(text.format(unit))).close.iloc[0].to_dict() == {"AAA": 4.5}, text


@pytest.mark.parametrize(
    "cash", ["Cash,30000,1,GBX\n", "Cash,300,1,GBP\n", "\nCurrency,Cash Balance\nGBX,30000\n"]
)
def test_cash_in_pence(file, cash):
    assert read_holdings(file(f"Symbol,Shares,Price,Currency\nAAA,10,450,GBX\n{cash}")).cash == 300


@pytest.mark.parametrize(("symbol", "unit"), [("AAA.L", "pence"), ("AAA.JO", "cents"), ("AAA.TA", "agorot")])
def test_a_market_that_quotes_in_hundredths(file, caplog, symbol, unit):
    assert read_holdings(file(f"Symbol,Shares,Price,Value\n{symbol},10,450,45\n")).prices == {symbol: 4.5}
    assert not caplog.messages
    assert read_holdings(file(f"Symbol,Shares,Price\n{symbol},10,450\n")).prices == {symbol: 450}
    assert f"mostly quotes in {unit}" in caplog.text


@pytest.mark.parametrize("ticker", ["GBX", "USX", "ILA", "P"])
def test_a_ticker_is_no_unit(file, ticker):
    assert read_holdings(file(f"Symbol,Shares,Price\n{ticker},10,2.5\n")).prices == {ticker: 2.5}
    assert read_prices(file(f"Date,{ticker},KO\n2024-01-15,2.5,60\n")).close[ticker].tolist() == [2.5]


def test_a_balance_in_a_rare_currency_is_not_added(file):
    with pytest.raises(InputError, match="in TRY and USD"):
        read_holdings(file("Symbol,Shares,Price,Currency\nKO,10,60,USD\n\nCurrency,Cash Balance\nTRY,9000\n"))


def test_one_name_over_a_currency_and_its_amount(file):
    path = file("Symbol,Quantity,Price,Local value,,Note\nKO,10,60,USD,600,\nSAP,2,200,EUR,400,\n")
    assert read_holdings(path, options=FileOptions(currency="EUR")).shares == {"SAP": 2}


@pytest.mark.parametrize(("long", "short"), [(50, -50), (100, -100), (130, -30), (60, -40)])
def test_long_and_short_percentages(file, long, short):
    wanted = {"A": long / 100, "B": short / 100}
    assert read_target(file(f"symbol,weight\nA,{long}\nB,{short}\n")) == wanted
    assert read_target(file(f"date,A,B\n2024-01-15,{long},{short}\n")).iloc[0].to_dict() == wanted


def test_weights_that_cancel_but_are_too_large_for_fractions(file, caplog):
    with pytest.raises(InputError, match="60 times the account; write the weights with a percent sign"):
        read_target(file("symbol,weight\nA,30\nB,-30\n"))
    assert read_target(file("symbol,weight\nA,4\nB,-4\n")) == {"A": 4, "B": -4}
    assert "8 times the account" in caplog.text


def test_two_companies_of_one_ticker_are_left_out(file, caplog):
    text = "Ticker,Name,Weight,Exchange\nKO,Coke,70%,NYSE\nMRK,Merck,20%,NYSE\nMRK,Merck KGaA,10%,Xetra\n"
    assert read_target(file(text)) == {"KO": pytest.approx(0.7)}
    assert "MRK (a ticker of several companies, weight 20.00%)" in caplog.text


@pytest.mark.parametrize("description", ["JPY", "Japanese Yen", "Cash JPY"])
def test_cash_whose_currency_is_only_in_its_description_is_not_added(file, description):
    rows = f"Symbol,Name,Shares,Price,Value\nKO,,1,60,60\nCash,USD,,,100\nCash,{description},,,5e5\n"
    with pytest.raises(InputError, match="in JPY and USD"):
        read_holdings(file(rows))
    assert read_holdings(file(rows), options=FileOptions(currency="USD")).cash == 100


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Shares,Price (p),Value\nVOD,1000,70,70000\nCash,,,50000\nTotal,,,120000\n",
        "Symbol,Shares,Price,Value,Currency\nVOD,1000,70,70000,GBX\nCash,,,50000,\n",
        "Symbol,Shares,Price (p),Value\nVOD,1000,70,70000\nCash,50000\n",
        "Symbol,Shares,Price,Value,Currency\nVOD,1000,70,700,GBX\nCash,,,500,GBX\n",
    ],
)
def test_cash_is_in_the_unit_of_the_stocks_values(file, caplog, text):
    holdings = read_holdings(file(text))
    assert (holdings.prices, holdings.cash) == ({"VOD": 0.7}, 500)
    assert "like the values of the stocks" in caplog.text


def test_a_balance_beside_values_in_pence_gets_a_warning(file, caplog):
    read_holdings(file("Cash Balance:,50000\n\nSymbol,Shares,Price (p),Value\nVOD,1000,70,70000\n"))
    assert "the values are in hundredths" in caplog.text


def test_one_company_on_two_exchanges(file):
    with pytest.raises(InputError, match="more than one weight"):
        read_target(file("Ticker,Weight,Exchange\nIBM,0.3,NYSE\nIBM,0.2,ARCA\n"))
    rows = "Symbol,Name,Shares,Price,Exchange\nVWCE,All-World,10,99,XETRA\nVWCE,All-W.,5,99,Tradegate\n"
    assert read_holdings(file(rows)).shares == {"VWCE": 15}


def test_a_fund_of_bonds_without_a_value_is_a_stock(file):
    rows = "Symbol,Name,Shares,Price\nIE000SIZJ2B2,iShares iBonds Dec 26 Term Corp,100,5.2\n"
    assert read_holdings(file(rows)).shares == {"IE000SIZJ2B2": 100}
