"""A file past a limit is refused before its rows are read, whatever its shape."""

import gzip

import openpyxl
import pandas as pd
import pytest

from tests.data.files.saving import cases
from tradecost import InputError
from tradecost.data import read_holdings, read_prices, read_target
from tradecost.data.files.sheets import loader, pivot_limit

PRICES = "Date,A,B\n" + "".join(f"{day:%Y-%m-%d},1.5,2.5\n" for day in pd.date_range("2020", periods=332))


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    for name, limit in (("MOST_BYTES", 2**20), ("MOST_CELLS", 1000), ("MOST_ROWS", 500)):
        monkeypatch.setattr(loader, name, limit)
    monkeypatch.setattr(pivot_limit, "_QUICK_TO_READ", 10)


@pytest.fixture
def no_rows_are_read(monkeypatch):
    monkeypatch.setattr(loader.Sheet, "__init__", lambda *_, **__: pytest.fail("the rows were read"))


TOO_LARGE = {
    "narrow rows": (PRICES + "2021-01-01,1.5,2.5\n", "1,000 cells"),
    "semicolons": ("Symbol;Shares;Price\n" + "A;1;2\n" * 400, "1,000 cells"),
    "old line ends": ("Symbol,Shares,Price\r" + "A,1,2\r" * 400, "1,000 cells"),
    "one row": ("Symbol" + ",A" * 1001, "1,000 cells"),
    "one column": ("A\n" * 600, "500 rows"),
    "empty lines": ("\n" * 600, "500 rows"),
    "short rows under a wide header": ("Date" + ",A" * 99 + "\n" + "2020-01-01\n" * 20, "1,000 cells"),
    "short rows under an unknown header": ("When" + ",A" * 99 + "\n" + "2020-01-01\n" * 20, "1,000 cells"),
    "short rows under a late header": ("x\n" * 200 + "Date" + ",A" * 99 + "\n" + "1\n" * 20, "1,000 cells"),
    "one long line": ("A " * 600_000, "1 MB"),
}


@cases(TOO_LARGE)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_text(file, no_rows_are_read, case, encoding):
    path = file(gzip.compress(case[0].encode(encoding), 1))
    for read in (read_prices, read_holdings, read_target):
        with pytest.raises(InputError, match=f"too large: the limit is {case[1]}"):
            read(path)


def test_a_table_whose_separator_comes_too_late_to_be_found(file, no_rows_are_read, monkeypatch):
    monkeypatch.setattr(loader, "_MOST_SYMBOLS", 200)
    with pytest.raises(InputError, match="200 rows where the first lines have one column"):
        read_holdings(file("x\n" * 150 + "Symbol;Shares\n" + "A;1\n" * 100))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_file_just_within_the_limits_is_read(file, end, encoding):
    assert read_prices(file(PRICES.replace("\n", end).encode(encoding))).close.shape == (332, 2)


@pytest.mark.parametrize(("read", "name"), [(read_prices, "Close"), (read_target, "Weight")])
def test_rows_that_spread_to_too_many_cells(file, no_rows_are_read, read, name):
    rows = (f"{day:%d/%m/%Y};S{at};1\n" for at, day in enumerate(pd.date_range("2020", periods=32)))
    with pytest.raises(InputError, match="1,000 cells"):
        read(file(f"My list\nDate;Ticker;{name}\n{''.join(rows)}"))


def test_rows_that_spread_under_an_unnamed_index(file, no_rows_are_read):
    rows = (f"{day:%Y-%m-%d},S{at},1\n" for at, day in enumerate(pd.date_range("2020", periods=32)))
    with pytest.raises(InputError, match="1,000 cells"):
        read_prices(file(f",Symbol,Close\n{''.join(rows)}"))


def test_parquet_rows_that_spread_to_too_many_cells(tmp_path, no_rows_are_read):
    rows = {"Close": 1, "Date": pd.date_range("2020", periods=32), "Symbol": [f"S{at}" for at in range(32)]}
    pd.DataFrame(rows).to_parquet(tmp_path / "long.parquet")
    with pytest.raises(InputError, match="1,000 cells"):
        read_prices(tmp_path / "long.parquet")


def test_one_huge_cell(file, no_rows_are_read, monkeypatch):
    monkeypatch.setattr(loader, "MOST_BYTES", 2**28)
    with pytest.raises(InputError, match="characters in a cell"):
        read_holdings(file(gzip.compress(b"Symbol,Shares\n" + b"A " * loader.CHUNK, 1)))


def test_the_commas_of_a_long_note_are_no_columns(file):
    note = "Note: " + "this and that, " * 50
    assert len(read_prices(file(f"{note}\n" + "\n".join(PRICES.split("\n")[:101]))).close) == 100


def test_a_workbook_with_a_far_row(tmp_path, no_rows_are_read):
    book = openpyxl.Workbook()
    book.active["A1000000"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="500 rows"):
        read_holdings(tmp_path / "far.xlsx")


def test_times_of_day_do_not_spread_the_rows(file):
    rows = "".join(f"2020-01-02 16:00:{at:02},S{at},1\n" for at in range(50))
    assert read_prices(file(f"Date,Symbol,Close\n{rows}")).close.shape == (1, 50)


def test_a_workbook_with_a_far_cell(tmp_path, no_rows_are_read):
    book = openpyxl.Workbook()
    for cell in ("A1", "A2", "ZZ3"):
        book.active[cell] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="1,000 cells"):
        read_holdings(tmp_path / "far.xlsx")


@pytest.mark.parametrize(
    ("cells", "limit"), [(["A" * 2**13] * 200, "1 MB"), ([list(range(20))] * 100, "1,000 cells")]
)
def test_parquet_that_grows_as_it_is_read(tmp_path, no_rows_are_read, cells, limit):
    pd.DataFrame({"Symbol": cells}).to_parquet(tmp_path / "small.parquet")
    with pytest.raises(InputError, match=limit):
        read_holdings(tmp_path / "small.parquet")
