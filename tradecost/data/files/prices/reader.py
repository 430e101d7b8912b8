"""Reading a price file, or a folder of them, into `Prices`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

import pandas as pd

from tradecost.data.files.cells import currencies
from tradecost.data.files.context import ReadContext
from tradecost.data.files.options import NO_OPTIONS, FileOptions, FilePath
from tradecost.data.files.prices.bars import bars_of
from tradecost.data.files.prices.corporate_actions import EVENT_FIELDS, Bars, may_hide_splits, with_events
from tradecost.data.files.prices.fast_path import read_plain_closes
from tradecost.data.files.prices.fields import FIELDS, check_are_symbols
from tradecost.data.files.prices.file_names import ENDINGS
from tradecost.data.files.sheets import check_cells
from tradecost.data.files.sheets.pivot_limit import check_pivot_size
from tradecost.data.files.vocabulary.exchanges import likely_currency
from tradecost.data.jumps import warn_of_implied_splits, warn_of_splits
from tradecost.data.prices import Prices
from tradecost.errors import InputError, log, prefixed

_TABLES = ("close", "open", "volume", "traded", "splits", "dividends")
_IMPLIED_SPLITS = "unlisted splits"
"""The key under which to keep the closes of a file with no split column, since they may be split-adjusted
already.
"""
_PRICE_ROLES = ("close", "adjusted close", "open", "volume")


def read_prices(path: FilePath, *, options: FileOptions = NO_OPTIONS, events: bool = True) -> Prices:
    """Read daily prices. Adjusted closes are preferred, and opens and volumes are adjusted to match.

    Args:
        path: A CSV, TSV, gzip, xlsx or Parquet file, or a folder with a file a symbol or a file a day.
        options: Answers for an ambiguous file, such as the order of day and month.
        events: Whether to also read traded prices, splits and dividends, where the file has them.

    Returns:
        Prices with a row a date and a column a symbol. Pence and cents are converted to whole units.

    Raises:
        InputError: If a file cannot be read, is ambiguous or too large, has intraday bars or several
            currencies, or has columns that contradict each other.
    """
    return prices_of(ReadContext(path, options), events=events)


def prices_of(context: ReadContext, *, events: bool = True) -> Prices:
    """Like `read_prices`, and records in `context` which tables were used and which symbols were left out."""
    path, wanted = Path(context.path), FIELDS + EVENT_FIELDS if events else FIELDS
    bars = _read_folder(context, wanted) if path.is_dir() else _read_bars(context, wanted)
    tables = {name: bars[name] for name in _TABLES if name in bars}
    if foreign := _in_other_currencies(context):
        tables = {name: table.drop(columns=foreign, errors="ignore") for name, table in tables.items()}
    if "traded" in tables and "splits" not in tables and _are_alike(tables["traded"], tables["close"]):
        del tables["traded"]
    with prefixed(f"{context.path}: "):
        prices = Prices(**tables)
    if _IMPLIED_SPLITS in bars and prices.splits is not None:
        warn_of_implied_splits(implied := prices.splits.filter(bars[_IMPLIED_SPLITS].columns))
        prices._unlisted_splits = _without_any_split(implied, path)
    _report_units(context, prices.symbols)
    for symbol in sorted({*bars["close"].columns} - {*prices.symbols, *foreign}):
        context.leave_out(0, symbol, "no prices")
    context.finish(_PRICE_ROLES)
    return prices


def _read_folder(context: ReadContext, wanted: Sequence[str]) -> Bars:
    parts: dict[Path, Bars] = {}
    symbols: set[str] = set()
    days: set[object] = set()
    for file in _files(Path(context.path)):
        own = ReadContext(file, context.options)
        parts[file] = _read_bars(own, wanted)
        symbols.update((close := parts[file]["close"]).columns)
        days.update(close.index.to_numpy().tolist())
        check_cells(context.path, len(symbols) * len(days))
        own.finish(_PRICE_ROLES)
        context.tables += own.tables
        context.currencies |= own.currencies
        context.in_pence |= own.in_pence
    is_by_day = len(days) == len(parts) > 1 and all(map(_is_one_plain_day, parts.values()))
    if not is_by_day:
        _check_a_file_a_symbol(parts)
    names = (*_TABLES, _IMPLIED_SPLITS)
    fields = {name: [part[name] for part in parts.values() if name in part] for name in names}
    axis: Literal["index", "columns"] = "index" if is_by_day else "columns"
    bars = {name: pd.concat(own, axis=axis, sort=True).sort_index() for name, own in fields.items() if own}
    if is_by_day:
        warn_of_splits(str(context.path), bars["close"])
    return bars


def _is_one_plain_day(bars: Bars) -> bool:
    """Whether a price file has a single day and a single kind of close, so that it can be joined to other
    days' files.

    Adjusted closes from different downloads cannot be joined, since each download is adjusted up to its own
    date.
    """
    return len(bars["close"]) == 1 and "traded" not in bars


def _check_a_file_a_symbol(parts: Mapping[Path, Bars]) -> None:
    sources: dict[str, Path] = {}
    for file, bars in parts.items():
        for symbol in bars["close"].columns:
            if (other := sources.setdefault(symbol, file)) != file:
                raise InputError(f"{other} and {file} both have prices of {symbol}; remove one, or join them")


def _in_other_currencies(context: ReadContext) -> list[str]:
    """The symbols whose prices are in another currency than `--currency` picks.

    Without that option, prices in several currencies raise InputError.
    """
    codes = context.currencies
    found, picked = currencies.distinct(codes.values()), context.picked_currency
    if len(found) > 1 and not picked:
        raise InputError(f"{context.path}: {currencies.several(found, 'prices')}")
    context.currency = picked or "".join(found)
    foreign = [symbol for symbol, code in codes.items() if not currencies.may_be(code, context.currency)]
    for symbol in foreign:
        context.leave_out(0, symbol, f"in {codes[symbol]}")
    return foreign


def _report_units(context: ReadContext, symbols: list[str]) -> None:
    if in_pence := sorted(context.in_pence.intersection(symbols)):
        names = ", ".join(in_pence[:5]) + (f" and {len(in_pence) - 5} more" if len(in_pence) > 5 else "")
        log.info("%s: the prices of %s are in pence or cents, and were divided by 100.", context.path, names)
    if context.options.column.get("currency") == "":
        return
    # Suffixes like `.DE` beside US tickers only get a warning: the user may have converted the prices.
    likely = {likely_currency(symbol, ""): symbol for symbol in symbols if symbol not in context.currencies}
    if len(found := currencies.distinct(likely)) > 1:
        log.warning(
            "%s: the markets suggest prices in %s, but all are read as one currency; "
            "a currency column settles it, or --column currency= if they are.",
            context.path,
            " and ".join(f"{code} ({likely[code]})" for code in found),
        )


def _without_any_split(implied: pd.DataFrame, path: Path) -> frozenset[str]:
    """The symbols whose closes may be split-adjusted, since their file neither lists nor implies a split.

    If all prices come from one file, and any symbol's closes jump at a split, all closes are taken to be
    unadjusted.
    """
    has_split = (implied != 1).any()
    is_proven = has_split.any() and not path.is_dir()
    return frozenset(() if is_proven else has_split.index[~has_split])


def _are_alike(traded: pd.DataFrame, close: pd.DataFrame) -> bool:
    """Whether the traded and adjusted closes are equal throughout, which suggests that both are adjusted."""
    return not (abs(traded - close) > 0).to_numpy().any()


def _files(path: Path) -> list[Path]:
    visible = [file for file in sorted(path.iterdir()) if not file.name.startswith((".", "~$"))]
    tables = (file for file in visible if file.is_file() and ENDINGS.sub("", file.name) != file.name)
    files = [file for file in tables if not file.name.lower().startswith("readme")]
    for other in sorted(set(visible) - set(files)):
        log.warning("%s is not a price file, and was not read.", other)
    if not files:
        raise InputError(f"{path} has no price files; their names must end in .csv, .xlsx or the like")
    return files


def _read_bars(context: ReadContext, wanted: Sequence[str]) -> Bars:
    path = Path(context.path)
    check_pivot_size(context)
    if (close := read_plain_closes(context)) is not None:
        check_are_symbols(context, close)
        warn_of_splits(str(path), close)
        return {"close": close}
    bars = bars_of(context, wanted)
    both = bars.get("adjusted close", pd.DataFrame()).dropna(axis=1, how="all").columns
    if wanted != FIELDS:
        is_open = may_hide_splits(bars)
        with prefixed(f"{path}: "):
            bars = with_events(bars)
        if is_open and "traded" in bars:
            bars[_IMPLIED_SPLITS] = bars["traded"]
    bars = _adjusted(bars, path)
    warn_of_splits(str(path), bars["close"].drop(columns=both))
    return bars


def _adjusted(bars: Bars, path: Path) -> Bars:
    """Replace the closes with the adjusted closes, and scale the opens and volumes to match."""
    raw = bars["close"] if "close" in bars else bars["adjusted close"]
    # A symbol whose adjusted closes are all missing keeps its plain closes.
    adjusted = bars.pop("adjusted close", raw.iloc[:, :0]).dropna(axis=1, how="all")
    unadjusted = raw.drop(columns=adjusted.columns, errors="ignore")
    if lost := int((adjusted.isna() & raw.reindex_like(adjusted).notna()).to_numpy().sum()):
        log.warning("%s: bars with a close but no adjusted close count as missing: %d.", path, lost)
    close = bars["close"] = adjusted.join(unadjusted)
    factor = close / raw
    if "adjusted open" in bars or "open" in bars:
        opens = bars.pop("adjusted open") if "adjusted open" in bars else bars["open"] * factor
        bars["open"] = opens.where(opens != 0)  # Some vendors write 0 for a missing open.
    if "volume" in bars:
        bars["volume"] /= factor.fillna(1)
    return bars
