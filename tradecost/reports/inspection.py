"""The output of `tradecost inspect`: which tables, columns and rows of a file were read, and as what."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from tradecost.data import Holdings, Inspection, Prices
from tradecost.reports.console import show, table
from tradecost.reports.numbers import shares_text

_MOST_ROWS = 60
_MOST_TABLES = 12
_AMOUNTS = {"weights": ("Weight", ".2%"), "last_close": ("Last close", ",g"), "alpha": ("Alpha", "g")}
"""The column heading and the number format for each kind of value that a file can give by symbol."""


def inspection_document(found: Inspection) -> dict[str, Any]:
    """The JSON document of `tradecost inspect`."""
    reading = found.context
    tables = [
        {
            "file": own.source,
            "sheet": own.sheet.name,
            "line": own.line,
            "rows": len(own.rows),
            "columns": {role: own.header[at] for role, at in own.roles.items() if at is not None},
        }
        for own in reading.tables
    ]
    rows = {
        name: sorted(getattr(reading, name), key=lambda skip: skip.line)
        for name in ("as_cash", "left_out", "skipped")
    }
    return {
        "kind": found.kind,
        "currency": reading.currency or None,
        "tables": tables,
        **{name: list(map(asdict, skips)) for name, skips in rows.items()},
        "read": _summary(found.result),
        "refusal": found.refusal and str(found.refusal),
    }


def show_inspection(found: Inspection) -> None:
    """Print a file's tables, the role of each column, the rows that were set aside, and what was read."""
    document, reading = inspection_document(found), found.context
    currency = f", in {reading.currency}" if reading.currency.strip("$") else ""
    show(f"{reading.path} is read as {found.kind}{currency}. --kind reads it as something else.")
    for own in document["tables"][:_MOST_TABLES]:
        file = "" if own["file"] == str(reading.path) else f" of {own['file']}"
        sheet = f" of the sheet {own['sheet']}" if own["sheet"] else ""
        show(f"The table on line {own['line'] or 1}{sheet}{file} has {own['rows']:,} rows.")
        columns = [[role, name or "(unnamed)"] for role, name in own["columns"].items()]
        show(table(["Role", "Column"], columns, left=2))
    if skips := [*reading.as_cash, *reading.left_out, *reading.skipped[:_MOST_ROWS]]:
        rows = []
        for skip in sorted(skips, key=lambda skip: skip.line):
            amount = _number(skip.value, ",.2f") or _number(skip.weight, ".2%")
            rows.append([str(skip.line or ""), skip.label, skip.why, amount])
        show(table(["Line", "Set aside", "Why", "Amount"], rows, left=3))
    if (more := len(reading.skipped) - _MOST_ROWS) > 0:
        show(f"{more:,} more rows were skipped; --json lists them.")
    _show_summary(document["read"])


def _summary(result: object) -> dict[str, Any]:
    """Summarise the holdings, weights, prices or scores read from a file, keeping only the last date's."""
    if isinstance(result, Holdings):
        return asdict(result)
    if isinstance(result, Mapping):
        return {"weights": dict(result)}
    if isinstance(result, Prices):
        last_close = result.close.ffill().iloc[-1].to_dict()
        return _date_range(result.close.index, result.symbols) | {"last_close": last_close}
    if not isinstance(result, pd.DataFrame):
        return {}
    if isinstance(result.index, pd.DatetimeIndex):
        last = result.sort_index().iloc[-1]
        return _date_range(result.index, list(result.columns)) | {"weights": last[last != 0].to_dict()}
    span = _date_range(pd.Index(result.get("date", [])).unique(), list(result["symbol"].unique()))
    name, key = ("weight", "weights") if "weight" in result else ("alpha", "alpha")
    latest = result[result["date"] == result["date"].max()] if "date" in result else result
    return span | {key: dict(zip(latest["symbol"], latest[name], strict=True))}


def _date_range(days: pd.Index, symbols: list[str]) -> dict[str, Any]:
    ends = {"first": days.min().date(), "last": days.max().date()} if len(days) else {}
    return {"symbols": symbols, "dates": len(days), **ends}


def _show_summary(read: Mapping[str, Any]) -> None:
    if read.get("dates"):
        dates = f"{read['dates']:,}, from {read['first']} to {read['last']}"
        show(f"Symbols: {len(read['symbols']):,}. Dates: {dates}.")
    if "shares" in read:
        rows = (
            [s, shares_text(held), _number(read["prices"].get(s), ",g")] for s, held in read["shares"].items()
        )
        show(table(["Symbol", "Shares", "Price"], rows))
        show(f"Cash: {_number(read['cash'], ',.2f') or 'none is stated'}.")
    for key, (name, form) in _AMOUNTS.items():
        if amounts := list(read.get(key, {}).items()):
            show(table(["Symbol", name], ([s, format(each, form)] for s, each in amounts[:_MOST_ROWS])))
            if len(amounts) > _MOST_ROWS:
                show(f"And {len(amounts) - _MOST_ROWS:,} more.")
    if read.get("weights"):
        show(f"The weights sum to {sum(read['weights'].values()):.2%}.")


def _number(amount: float | None, form: str) -> str:
    return "" if amount is None else format(amount, form)
