"""An account gets its own cash, and no other's."""

import time

import pytest

from tradecost import InputError
from tradecost.data import FileOptions, read_holdings

POSITIONS = "Account,Symbol,Quantity,Price\n"
BALANCES = "\nAccount,Cash Balance\n"
TWO_ACCOUNTS = [
    ("555-100200", "555-300400"),
    ("70012", "700123"),
    ("U7001234", "U7001234F"),
    ("7001234-1", "7001234-2"),
    ("7001234 TFSA", "7001234 RRSP"),
    ("7001234 CAD", "7001234 USD"),
    ("...4321", "...54321"),
    ("IRA ...321", "Roth ...321"),
    ("SEP IRA", "IRA"),
    ("Kim 403(b)", "Lee 403(b)"),
    ("Joint", "Joint 2"),
    ("ISA", "Stocks ISA"),
    ("Cash Account", "Margin Account"),
    ("Trust 2019-01-01", "Trust 2021-01-01"),
]


@pytest.fixture
def read(file):
    return lambda text, account=None: read_holdings(file(text), options=FileOptions(account=account))


@pytest.mark.parametrize(("own", "other"), [*TWO_ACCOUNTS, *(pair[::-1] for pair in TWO_ACCOUNTS)])
def test_another_accounts_cash_is_not_counted(read, caplog, own, other):
    held, both = f"{POSITIONS}{own},KO,10,60\n", f"{BALANCES}{own},300\n{other},7000\n"
    assert read(f"{held}{other},PEP,5,150\n{both}", own).cash == read(held + both, own).cash == 300
    assert not caplog.messages
    assert read(f"{held}{BALANCES}{other},7000\n", own).cash is None
    assert "may be another account's" in caplog.text


def test_two_names_in_one_table_are_two_accounts(read):
    text = f"{POSITIONS}Kim 70012,KO,10,60\n{BALANCES}Kim 70012,300\nLee 70012,7000\n"
    assert read(text).cash == 300


@pytest.mark.parametrize(
    ("held", "cash"),
    [
        ("7001-2345", "70012345"),
        ("70012345", "XXXX2345"),
        ("70012345 Roth IRA", "Roth IRA ...345"),
        ("70012345 Roth IRA", "roth ira"),
        ("70012345", "Brokerage account 70012345"),
    ],
)
def test_one_account_in_two_spellings(read, held, cash):
    text = f"{POSITIONS}{held},KO,10,60\n80098761,PEP,5,150\n{BALANCES}{cash},300\n80098761,7000\n"
    assert read(text, held).cash == 300


def test_a_whole_name_chooses_before_a_part_of_one(read):
    text = "".join(
        f"Account: {name}\nSymbol,Quantity,Price\nKO,10,60\nCash,{cash},1\n\n"
        for name, cash in (("Roth IRA", 7000), ("IRA", 300))
    )
    assert read(text, "ira").cash == 300
    with pytest.raises(InputError, match="choose one with --account"):
        read(text, "ir")


def test_pooled_accounts_are_named(read, caplog):
    holdings = read(f"{POSITIONS}IRA,KO,10,60\nJoint,KO,5,60\n{BALANCES}IRA,300\nJoint,300\n", "all")
    assert (holdings.shares, holdings.cash) == ({"KO": 15}, 600)
    assert "the accounts 'IRA', 'Joint' are pooled" in caplog.text


def test_one_account_is_not_pooled(read, caplog):
    assert read(f"{POSITIONS}IRA,KO,10,60\n{BALANCES}IRA,300\n", "all").cash == 300
    assert not caplog.messages


def test_the_time_to_read_grows_with_the_rows_and_no_faster(read):
    def seconds(count):
        rows = "".join(f"{70000 + at},S{at},1,5\nTotal,,,\n" for at in range(count))
        text = POSITIONS + rows + BALANCES + "".join(f"No. {70000 + at},2\n" for at in range(count))
        start = time.process_time()
        assert read(text, "all").cash == 2 * count
        return time.process_time() - start

    assert seconds(1500) < 25 * seconds(150)
