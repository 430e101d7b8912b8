"""A broker's export of positions."""

import logging
import math
import re
from dataclasses import dataclass, field

from tradecost.data.files.layout import read_table
from tradecost.data.files.options import NO_OPTIONS, FileOptions, FilePath
from tradecost.data.files.table import Table, symbol_in
from tradecost.data.symbols import canonical
from tradecost.errors import InputError

CASH = re.compile(
    r"(?i)\W*(cash|(free|total|usd|us dollar|futures) cash|cash (and|&|balance|sweep|usd|investments|\().*|"
    r"(cur:)?(usd|eur|gbp|chf|cad|aud)|us dollars?|pending activity|money market|sweep|bargeld)\W*|\w+\*\*"
)
_AMOUNTS = {"shares": "share count", "price": "price", "value": "value"}
_OPTION = re.compile(r"-?[A-Z.]+ *\d{6}[CP][\d.]+|[A-Z.]+ \S*\d\S* [\d.]+ [CP]")


@dataclass
class Holdings:
    """Shares, the prices that the file gives, and the sum of its cash rows if it has any."""

    shares: dict[str, float] = field(default_factory=dict)
    prices: dict[str, float] = field(default_factory=dict)
    cash: float | None = None


def read_holdings(path: FilePath, *, options: FileOptions = NO_OPTIONS) -> Holdings:
    """Read one account. A symbol's lots are added up. Options and bonds are left out, with a warning."""
    table = _one_account(read_table(path, "shares", options))
    cells, descriptions = table.texts(table.require("symbol")), table.texts(table.find("description"))
    names = [symbol_in(cell) if cell.strip("-") else "" for cell in cells]
    counted = table.require("shares")
    _check_currency(table)
    amounts = (
        table.numbers(table.find(role), noun, names, optional=True).tolist()
        for role, noun in _AMOUNTS.items()
    )
    holdings, spellings = Holdings(), dict[str, str]()
    for row, (name, shares, price, value) in enumerate(zip(names, *amounts, strict=True)):
        # CASH and USD are tickers too, and a price tells them apart.
        if CASH.fullmatch(name or descriptions[row]) and not (abs(price - 1) > 1e-9 and abs(shares) > 0):
            amount = _first(value, shares * price, shares, price)
            if math.isnan(amount):
                raise table.error(row, f"the row {name or descriptions[row]} has no amount")
            holdings.cash = (holdings.cash or 0.0) + amount
        elif not name:
            raise table.error(row, "the symbol is missing")
        elif math.isnan(shares):
            cell = table.rows[row][counted]
            raise table.error(row, f"the share count of {name} must be a number, not {cell!r}")
        elif _OPTION.fullmatch(name) or _is_quoted_by_the_hundred(shares * price, value):
            logging.getLogger("tradecost").warning(
                "%s", table.error(row, f"{name} is an option or a bond, and is left out.")
            )
        else:
            symbol = spellings.setdefault(canonical(name), name)
            holdings.shares[symbol] = round(holdings.shares.get(symbol, 0.0) + shares, 12)
            price = _first(price, abs(value / shares) if shares and table.find("price") is None else math.nan)
            if not math.isnan(price) and not math.isclose(
                holdings.prices.setdefault(symbol, price), price, rel_tol=1e-3
            ):
                raise table.error(row, f"{symbol} has two different prices")
    return holdings


def _one_account(table: Table) -> Table:
    parts = zip(
        table.sections, *(table.texts(table.find(role)) for role in ("account", "account name")), strict=True
    )
    accounts = [" ".join(filter(None, own)) or section for section, *own in parts]
    names, wanted = list(dict.fromkeys(accounts)), (table.options.account or "").lower()
    if wanted == "all" or (len(names) < 2 and not (wanted and any(names))):
        return table
    exact = [name for name in names if wanted in (name.lower(), *name.lower().split())]
    matches = exact or [name for name in names if wanted in name.lower()]
    if not wanted or len(matches) != 1:
        listed = f"the accounts are {', '.join(map(repr, names))}"
        raise table.error(
            accounts.index(names[-1]), f"{listed}; choose one with --account, or give --account all"
        )
    return table.only([row for row, account in enumerate(accounts) if account == matches[0]])


def _check_currency(table: Table) -> None:
    if (
        len(
            currencies := sorted(
                {cell.upper() for cell in table.texts(table.find("currency")) if cell.isalpha()}
            )
        )
        > 1
    ):
        raise InputError(f"{table.source} has {' and '.join(currencies)}, and an account has one currency")


def _is_quoted_by_the_hundred(product: float, value: float) -> bool:
    return any(abs(value - product * size) < 0.05 * abs(value) for size in (100, 0.01))


def _first(*amounts: float) -> float:
    return next((amount for amount in amounts if not math.isnan(amount)), math.nan)
