"""A price in another unit or currency than the rest is converted, or gets a warning."""

import pandas as pd
import pytest

from tradecost.data import FileOptions, Prices, read_prices

DAYS = pd.bdate_range("2024-01-15", periods=3, name="Date")


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, **options):
        (path := tmp_path / "BP.csv").write_text(text, encoding="utf-8")
        return read_prices(path, options=FileOptions(**options))

    return write_and_read


@pytest.mark.parametrize("factor", [9, 12, 35, 70, 100, 1000, 1 / 13, 1 / 100])
def test_any_large_jump_in_a_file_gets_one_warning(read, caplog, factor):
    read(pd.DataFrame({"A": [4, None, 4.1 * factor], "B": 7}, DAYS).to_csv())
    assert [message.endswith(": A on 2024-01-17.") for message in caplog.messages] == [True]


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"Close": [480, 4.9, 495], "Adj Close": [240, 2.45, 247.5]}, "A close jumps"),
        ({"Close": [480, 4.9, 495], "Dividend": 0, "Split": 1}, "A close jumps"),
        ({"Close": [480, 4.9, 4.95], "Adj Close": [4.8, 4.9, 4.95]}, "is read as a split"),
        ({"Open": [480, 4.9, 495], "Close": 490}, "An open seems to be in another unit"),
        ({"Close": 4.9, "Dividend": [0, 7, 0]}, "A dividend is over a quarter"),
        ({"Close": 4.9, "Dividends": [0, 3, 0]}, "A dividend is over a quarter"),
    ],
)
def test_a_change_of_unit_in_any_column_gets_a_warning(read, caplog, columns, warning):
    read(pd.DataFrame(columns, DAYS).to_csv())
    assert any(warning in message and "BP on 2024-01-16" in message for message in caplog.messages)


def test_a_table_gets_the_warning_once(caplog):
    Prices(pd.DataFrame({"A": [480, 4.9, 5]}, DAYS)).until(DAYS[1]).adjusted()
    assert [message.endswith(": A on 2024-01-16.") for message in caplog.messages] == [True]


def test_a_crash_or_a_listed_split_gets_none(read, caplog):
    read(pd.DataFrame({"A": [100, 40, 41]}, DAYS).to_csv())
    read(pd.DataFrame({"Close": [1, 100, 101], "Split": [1, 0.01, 1]}, DAYS).to_csv())
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


@pytest.mark.parametrize(
    "text",
    [
        "Date,Symbol,Close,Currency\n2024-01-15,BP,450,GBX\n2024-01-15,VUSA,70,GBP\n",
        "Date,Symbol,Close,Currency\n2024-01-15,BP,450,GBp\n2024-01-15,VUSA,70,GBP\n",
        "Date,BP,VUSA\n2024-01-15,450p,\u00a370\n",
        "Date,BP (GBp),VUSA (GBP)\n2024-01-15,450,70\n",
        "Date,BP,VUSA\n,GBX,GBP\n2024-01-15,450,70\n",
        "Ticker,BP,VUSA\nCurrency,GBp,GBP\n2024-01-15,450,70\n",
    ],
)
def test_pence_become_pounds(read, text):
    assert read(text).close.iloc[0].to_dict() == {"BP": 4.5, "VUSA": 70}


@pytest.mark.parametrize(("name", "paid"), [("Dividend", 5), ("Dividend (GBP)", 0.05)])
def test_the_other_amounts_follow_the_close_unless_they_name_a_unit(read, name, paid):
    prices = read(f"Date,Open,Close (p),Volume,{name}\n2024-01-15,450,450,9,0\n2024-01-16,440,445,9,{paid}\n")
    tables = prices.open, prices.traded, prices.volume, prices.dividends
    assert [table["BP"].iloc[-1] for table in tables] == pytest.approx([4.4, 4.45, 9, 0.05])


@pytest.mark.parametrize(
    ("symbols", "column", "warns"),
    [("KO,SAP.DE", {}, True), ("KO,SAP.DE", {"currency": ""}, False), ("OR.PA,SAP.DE", {}, False)],
)
def test_markets_with_several_currencies_get_a_warning(read, caplog, symbols, column, warns):
    read(f"Date,{symbols}\n2024-01-15,60,140\n", column=column)
    assert ("prices in EUR (SAP.DE) and USD (KO)" in caplog.text) == warns
