"""An index's members, and alpha scores for them."""

from os import PathLike

import pandas as pd

from tradecost.data.table import Table, read_table


def read_members(path: str | PathLike[str]) -> pd.DataFrame:
    """Read `symbol,weight,sector,market cap`, with or without a date. A row without a weight has none."""
    table = read_table(path)
    members = _keys(table)
    symbols, sector = list(members["symbol"]), table.require("sector")
    members["weight"] = table.numbers(table.require("weight"), "weight", symbols, optional=True)
    members["sector"] = [row[sector] for row in table.rows]
    members["market_cap"] = table.numbers(
        table.require("market cap", "marketcap", "market_cap"), "market cap", symbols, optional=True
    )
    return members


def read_alpha(path: str | PathLike[str]) -> pd.DataFrame:
    """Read `symbol,alpha`, with or without a date."""
    table = read_table(path)
    scores = _keys(table)
    return scores.assign(
        alpha=table.numbers(table.require("alpha", "score"), "alpha", list(scores["symbol"]))
    )


def _keys(table: Table) -> pd.DataFrame:
    keys = pd.DataFrame({"symbol": table.symbols(table.require("symbol", "ticker"))})
    if (dated := table.find("date")) is not None:
        keys["date"] = pd.DatetimeIndex(table.dates(dated))
    if (repeated := keys.duplicated()).any():
        row = int(repeated.to_numpy().argmax())
        raise table.error(row, f"{keys['symbol'][row]} already has a row")
    return keys
