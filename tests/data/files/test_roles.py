import pytest

from tradecost.data import FileOptions, inspect_file

HOLDINGS = "Symbol,Quantity,Price,Close,Value\nKO,10,40,60,600\nPEP,5,150,170,850\n"


def only_table(path, **options):
    [table] = inspect_file(path, FileOptions(**options), "holdings").context.tables
    return table


def test_the_price_is_the_column_that_gives_the_value(file):
    table = only_table(file(HOLDINGS))
    assert (table.header[table.roles["price"]], table.roles.are_amounts_proven) == ("Close", True)


def test_the_users_column_beats_the_arithmetic(file):
    table = only_table(file(HOLDINGS), column={"price": "Price"})
    assert (table.header[table.roles["price"]], table.roles.are_amounts_proven) == ("Price", False)


def test_roles_are_resolved_once(file):
    table = only_table(file(HOLDINGS))
    with pytest.raises(RuntimeError, match="already resolved"):
        table.freeze_roles(table.roles)
    with pytest.raises(KeyError):
        table.roles["weight"]
