"""Telling whether a price table's headers are fields (`Open`, `Close`) or symbols (`SPY`, `TLT`).

OPEN, LOW and NAV are also tickers, so the numbers under the headers sometimes have to decide.
"""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tradecost.data.files.cells import parse_number
from tradecost.data.files.context import ReadContext
from tradecost.data.files.sheets import Table
from tradecost.data.files.vocabulary import columns
from tradecost.errors import InputError

CLOSES = ("adjusted close", "close")
FIELDS = (*CLOSES, "adjusted open", "open", "volume")
LONGEST_TICKER = 4
"""Field names of up to four letters, like NAV, LOW and OPEN, may be tickers. Longer ones are not."""

SymbolFields = dict[int, tuple[str, str]]
"""For each column's index, its symbol and the name of its field, such as ("SPY", "Close")."""

_OF_A_BAR = (*FIELDS, "high", "low")
_TICKER = re.compile(r"[A-Za-z.-]{1,5}|\d{4,6}(\.[A-Za-z]{1,2})?")
_WIDEST_DAY = 1.25
"""The largest ratio of high to low on an ordinary day. Columns further apart are different symbols."""
_MOST_FIELDS = 12
_INITIALS = {"t": "date", "o": "open", "h": "high", "l": "low", "c": "close", "v": "volume"}
_STACKED = re.compile(r"\((?P<name>[^,']*), (?P<symbol>[^']+)\)")
_EVENTS = "dividends|stock[ ._]splits|capital[ ._]gains"
_FIELD = f"(?P<name>adj[a-z.]*[ ._]?close|adjusted|close|open|high|low|volume|{_EVENTS})"
_SYMBOL = r"(?P<symbol>[^'\"]+?)"
_JOINED = [
    re.compile(form, re.IGNORECASE)
    for first, second in ((_SYMBOL, _FIELD), (_FIELD, _SYMBOL))
    for form in (
        rf"[(\[]['\"]?{first}['\"]?, ?['\"]?{second}['\"]?[)\]]",
        rf"{first} ?[(\[]{second}[)\]]",
        rf"{first}(?: - |[ ._:|-]){second}",
    )
]


def stacked_labels(names: Mapping[int, str]) -> SymbolFields | None:
    """Each column's symbol and field, from a header that had two rows.

    Returns None unless all columns are named like `(Close, SPY)`.
    """
    labels = _labels(names, _STACKED)
    return labels if any(columns.is_known(name) for _, name in labels.values()) else None


def joined_labels(names: Mapping[int, str]) -> SymbolFields | None:
    """Each column's symbol and field, if all are named like `SPY.Close` or `('Close', 'SPY')`. Else None."""
    if any(map(columns.is_known, names.values())):
        return None
    return next(filter(None, (_labels(names, form) for form in _JOINED)), None)


def without_count(name: str) -> str:
    """A header without the counter that pandas adds to a repeated name: `Close.1` becomes `Close`."""
    return re.sub(r"(?<=[A-Za-z])\.\d+$", "", name)


def has_initials(header: Sequence[str]) -> bool:
    """Whether a header has `o`, `h`, `l` and `c`, which may be a bar's fields or four tickers."""
    return set("ohlc") <= {name.lower() for name in header} and len(header) <= _MOST_FIELDS


def expand_initials(header: list[str], bar: list[str]) -> list[str] | None:
    """Rename the headers `o,h,l,c` to open, high, low and close, if the numbers in the row `bar` fit those
    meanings. Otherwise return None, since the letters may be tickers.
    """
    if not has_initials(header):
        return None
    cells = dict(zip(map(str.lower, header), bar, strict=False))
    first, high, low, last = (
        each.value("point") if (each := parse_number(cells.get(name, ""))) else np.nan for name in "ohlc"
    )
    is_a_bar = 0 < low <= min(first, last) and max(first, last) <= high < _WIDEST_DAY * low
    return [_INITIALS.get(name.lower(), name) for name in header] if is_a_bar else None


def names_bar_fields(header: Sequence[str]) -> bool:
    """Whether a price table's headers are fields like `Open` and `Close`, and include a close.

    If most headers are tickers, NAV and LAST count as tickers too.
    """
    closes = _closes(header)
    if not closes or _has_a_long_name(closes):
        return bool(closes)
    return _are_mostly_fields(header[1:])


def has_bar_fields(table: Table) -> bool:
    """Whether a price table's columns are one symbol's open, close and so on, rather than several symbols.

    If all headers could be tickers, as OPEN and LOW can, the numbers must also look like one day's prices.
    """
    if any(table.named(role) is not None for role in CLOSES):
        return True
    if not names_bar_fields(table.header):
        return False
    if _has_a_long_name(_fields_among(table.header)):
        return True
    found = {role: columns.find(table.header, role) for role in ("close", "open", "high", "low")}
    prices = pd.DataFrame({role: table.loose_numbers(at) for role, at in found.items() if at is not None})
    prices = prices.where(prices > 0)
    if "low" in prices and "high" not in prices and (prices["low"] > prices.min(axis=1)).any():
        return False
    return not (prices.max(axis=1) / prices.min(axis=1)).median() > _WIDEST_DAY


def lacks_only_a_close(header: Sequence[str]) -> bool:
    """Whether the headers are clearly fields, like `Open, High, Low` or `Bid, Ask`, but none is a close."""
    fields = _fields_among(header)
    is_quotes = {"bid", "ask"} <= set(map(columns.plain, header))
    is_bars = (
        len(fields) > 1 if _has_a_long_name(fields) else len(fields) > 2 and _are_mostly_fields(header[1:])
    )
    return (is_quotes or is_bars) and len(header) <= _MOST_FIELDS and not _closes(header)


def field_columns(table: Table, wanted: Sequence[str]) -> dict[str, int]:
    """The column of each `wanted` field, such as "open" or "volume", that a price table has.

    Raises InputError if there is no close, if a field has two columns, or if the header is shifted.
    """
    fields = {field: at for field in wanted if (at := table.roles[field]) is not None}
    if not fields.keys() & CLOSES:
        raise table.no_column("close")
    names = [columns.plain(without_count(name)) for name in table.header]
    if any(names.count(names[at]) > 1 and table.named(field) is None for field, at in fields.items()):
        raise InputError(
            f"{table.source} has several columns of closes, opens or events; name each for its symbol"
        )
    high, low = (table.loose_numbers(table.roles[role]) for role in ("high", "low"))
    if 2 * np.sum(high < low) > len(table.rows):
        cause = "most highs are under their lows, so the header does not match the columns"
        raise InputError(f"{table.source}: {cause}; correct the header")
    return fields


def check_are_symbols(context: ReadContext, close: pd.DataFrame) -> None:
    """Refuse four adjacent columns that were read as symbols, but move like an open, high, low and close."""
    if close.shape[1] > _MOST_FIELDS or context.options.column.get("close") == "":
        return
    for start in range(close.shape[1] - 3):
        if _are_a_days_prices((four := close.iloc[:, start : start + 4]).dropna().to_numpy()):
            raise InputError(
                f"{context.path}: {', '.join(four.columns)} look like one symbol's bars; "
                "name the close with --column close=NAME, or give --column close= if they are symbols"
            )


def _are_a_days_prices(prices: np.ndarray) -> bool:
    """Whether four columns behave like an open, high, low and close: one is always highest, one always
    lowest, and the other two often swap places.
    """
    if not len(prices) or (prices <= 0).any():
        return False
    low, one, other, high = prices[:, prices.sum(axis=0).argsort()].T
    is_bounded = (low == prices.min(axis=1)).all() and (high == prices.max(axis=1)).all()
    changes = np.count_nonzero(np.diff(one > other))
    return bool(is_bounded and changes >= max(3, len(prices) / 4) and np.median(high / low) < _WIDEST_DAY)


def _labels(names: Mapping[int, str], form: re.Pattern[str]) -> SymbolFields:
    """Split headers like `SPY.Close` into symbol and field, with the regular expression `form`. Empty unless
    every header matches.
    """
    parts = {at: found for at, name in names.items() if (found := form.fullmatch(name))}
    labels = {at: (found["symbol"], found["name"]) for at, found in parts.items()}
    return labels if len(labels) == len(names) else {}


def _closes(header: Sequence[str]) -> list[str]:
    return [header[at] for role in CLOSES if (at := columns.find(header, role)) is not None]


def _fields_among(names: Sequence[str]) -> list[str]:
    return [name for name in names if columns.role_of(name) in _OF_A_BAR]


def _are_mostly_fields(names: Sequence[str]) -> bool:
    fields = _fields_among(names)
    return sum(bool(_TICKER.fullmatch(name)) for name in names if name not in fields) < len(fields)


def _has_a_long_name(names: Sequence[str]) -> bool:
    return any(len(name) > LONGEST_TICKER for name in names)
