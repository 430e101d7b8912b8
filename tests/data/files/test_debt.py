"""What has to be sold first is no cash, however near to par it is."""

import pytest

from tests.data.files.saving import cases
from tradecost.data import read_holdings

LAYOUTS = {
    "below par": "Symbol,Description,Quantity,Value\nKO,Coca-Cola,10,600\n{},5000,4990\n",
    "at par": "Symbol,Description,Quantity,Value\nKO,Coca-Cola,10,600\n{},5000,5000\n",
    "at 1": "Symbol,Description,Quantity,Price,Value\nKO,Coca-Cola,10,60,600\n{},5000,1,5000\n",
}
ISSUES = [
    "912796AA1,",
    ",Cash Management Bill 03/06/25",
    "313385AA1,FEDERAL HOME LOAN DISC NT",
    "12345XAA1,FIRST BANK 4.9% 03/06/2026 FDIC INSURED",
    "T27,UK GILT 0.375% 2027",
    ",Govt of Canada 2% Sep 2027",
    "B 0 03/06/25,",
]
KINDS = [",Treasury bill", ",US Treasury STRIPS", ",6 month fixed deposit", ",Festgeld", ",Reverse repo"]
SWEEPS = [
    "ABCXX,T-Bill Institutional",
    ",Treasury Bill Money Market",
    ",Insured Deposit 4.1% APY as of 03/06/2025",
    ",Savings 4.1%",
    "12345H101,Government Cash Reserves",
]


@cases(LAYOUTS)
def test_debt_is_left_out_and_named(file, caplog, case):
    for row in ISSUES + KINDS:
        caplog.clear()
        holdings = read_holdings(file(case.format(row)))
        assert (holdings.shares, holdings.cash, "(a bond" in caplog.text) == ({"KO": 10}, None, True), row


@pytest.mark.parametrize("row", ISSUES)
def test_a_price_for_100_of_face_value_is_no_shares_price(file, row):
    text = f"Symbol,Description,Quantity,Price\nKO,Coca-Cola,10,60\n{row},5000,99.8\n"
    assert read_holdings(file(text)).shares == {"KO": 10}


@pytest.mark.parametrize("row", SWEEPS)
def test_a_sweep_is_cash(file, caplog, row):
    assert [read_holdings(file(LAYOUTS[name].format(row))).cash for name in ("at par", "at 1")] == [5000] * 2
    assert not caplog.messages


def test_a_row_that_only_its_price_makes_cash_gets_a_warning(file, caplog):
    assert read_holdings(file(LAYOUTS["at par"].format(",Stable Value"))).cash == 5000
    assert "Stable Value has no symbol and costs 1, so it is read as cash" in caplog.text
    assert read_holdings(file(LAYOUTS["below par"].format(",Kingdom of Spain"))).cash is None


def test_a_fund_of_bills_and_a_listed_note_are_stocks(file):
    rows = "BIL,1-3 Month T-Bill ETF,10,915\nTBB,AT&T 5.35% Notes due 11/01/2066,10,230\n"
    assert read_holdings(file(f"Symbol,Description,Quantity,Value\n{rows}")).shares == {"BIL": 10, "TBB": 10}


def test_an_option_is_known_by_its_description(file, caplog):
    text = (
        "Symbol,Description,Quantity,Price,Value\nKO,Coca-Cola,10,60,600\n,PUT (KO) MAR 21 25 $55,1,2,170\n"
    )
    assert read_holdings(file(text)).shares == {"KO": 10}
    assert "(an option, worth 170.00)" in caplog.text
