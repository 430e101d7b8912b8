"""Downloading daily prices, splits and dividends from Alpaca or Yahoo into a price file."""

import datetime as dt
import io
import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import pandas as pd

from tradecost.brokers import AlpacaConnection
from tradecost.brokers.alpaca import NEW_YORK, MarketDataApi
from tradecost.core import by_canonical
from tradecost.data import Prices, undo_yahoo
from tradecost.errors import BrokerError, InputError, log
from tradecost.reports import csv_cell, write_whole

_ADJUSTED = ["Open", "Close", "Volume"]
"""The columns of the price file that are adjusted for splits and dividends."""
_AS_TRADED = ["Traded Close", "Dividend", "Split"]
_LISTING = re.compile(r"\.([A-Z]{2,}|[FLTV])$")
"""Matches the exchange suffix of a Yahoo symbol, such as `.TO` in `RY.TO`.

One letter usually means a share class, except F, L, T and V: Frankfurt, London, Tokyo and TSX Venture.
"""
_RATE_LIMIT = re.compile(r"rate.?limit|too many requests", re.IGNORECASE)
_RATE_LIMITED = "Yahoo's rate limit was reached, so nothing was saved; try again later, or with fewer symbols"


def save_prices(
    symbols: Sequence[str], path: Path, *, source: str, start: dt.date, end: dt.date | None
) -> pd.DataFrame:
    """Download the symbols' daily bars to `path`. If any symbol has no prices, nothing is written.

    The table that is returned has each symbol's first date, last date and number of bars.
    """
    if source not in ("alpaca", "yahoo"):
        raise InputError(f"source must be alpaca or yahoo, not {source!r}")
    # The download stops before today, because today's bar may be unfinished.
    before = min((end or dt.date.max - dt.timedelta(1)) + dt.timedelta(1), dt.datetime.now(NEW_YORK).date())
    names = sorted({symbol.strip().upper() for symbol in symbols})
    bars = (_from_alpaca if source == "alpaca" else _from_yahoo)(names, start, before)
    if missing := [name for name in names if name not in bars or bars[name].empty]:
        listed = ", ".join(missing)
        raise InputError(f"{source} has no prices of {listed} in that period, so nothing was saved")
    by_symbol = {csv_cell(name): _with_events(name, bars[name]) for name in names}
    table = pd.concat(by_symbol, names=["Symbol", "Date"]).reset_index()
    table["Date"] = table["Date"].dt.date
    columns = ["Date", "Symbol", *_ADJUSTED, *_AS_TRADED]
    write_whole(path, table[columns].to_csv(index=False, lineterminator="\n"))
    return table.groupby("Symbol").agg(first=("Date", "min"), last=("Date", "max"), bars=("Date", "size"))


def _with_events(symbol: str, bars: pd.DataFrame) -> pd.DataFrame:
    """Add to a symbol's downloaded bars the splits and dividends that the data source left out.

    If the splits and dividends contradict the prices, the saved file could not be read back. In that case
    only the adjusted prices are kept, with a warning.
    """
    bars = bars.reindex(columns=_ADJUSTED + _AS_TRADED)
    close, traded, dividends, splits = (bars[name].to_frame(symbol) for name in ("Close", *_AS_TRADED))
    try:
        prices = Prices(close, traded=traded, splits=splits, dividends=dividends)
    except InputError as error:
        log.warning("Only the adjusted prices of %s are saved: %s.", symbol, error)
        return bars[_ADJUSTED]
    for name, table in zip(_AS_TRADED, (prices.traded, prices.dividends, prices.splits), strict=True):
        if table is not None:
            bars[name] = table[symbol].to_numpy()
    return bars


def _from_alpaca(symbols: list[str], start: dt.date, before: dt.date) -> dict[str, pd.DataFrame]:
    names = by_canonical(symbols)
    with closing(MarketDataApi(AlpacaConnection.from_environment())) as api:
        found, raw = api.bars(names, start, before), api.bars(names, start, before, adjusted=False)
    for name in found.keys() & raw.keys():
        found[name]["traded close"] = raw[name]["close"]
    return {names[name]: bars.rename(columns=str.title) for name, bars in found.items()}


def _from_yahoo(symbols: list[str], start: dt.date, before: dt.date) -> dict[str, pd.DataFrame]:
    found = _download_yahoo(symbols, start=str(start), end=str(before), auto_adjust=True)
    # Yahoo adjusts even raw closes for every split up to today, so traded prices need the later splits too.
    tomorrow = dt.datetime.now(NEW_YORK).date() + dt.timedelta(1)
    raw = _download_yahoo(symbols, start=str(start), end=str(tomorrow), auto_adjust=False, actions=True)
    for symbol in found.keys() & raw.keys():
        found[symbol] = found[symbol].join(_as_traded(raw[symbol]))
    return found


def _as_traded(bars: pd.DataFrame) -> pd.DataFrame:
    own = bars.reindex(columns=["Close", "Adj Close", "Stock Splits", "Dividends", "Capital Gains"])
    close, adjusted, splits, dividends, gains = (own[name].to_frame("") for name in own)
    splits = splits.replace(0, 1)
    traded, dividends = undo_yahoo(close, adjusted, splits, dividends, gains)
    return pd.concat([traded, dividends, splits], axis=1).set_axis(_AS_TRADED, axis=1)


def _yahoo_symbol(symbol: str) -> str:
    """Spell a symbol as Yahoo does: a hyphen before a share class, a dot before an exchange (`BBD-B.TO`)."""
    # Yahoo spells the preferred share BAC.PRL as BAC-PL.
    symbol = re.sub(r"[./ -]PR([A-Z])$", r"-P\1", symbol)
    stem, exchange = symbol, ""
    if listing := _LISTING.search(symbol):
        stem, exchange = symbol[: listing.start()], listing[0]
    return re.sub(r"[./ ]", "-", stem) + exchange


def _download_yahoo(symbols: list[str], **query: object) -> dict[str, pd.DataFrame]:
    """Download bars with yfinance, and key them by the symbols as the user spelt them."""
    try:
        import yfinance
    except ImportError:
        raise InputError("yfinance is not installed: pip install 'tradecost[yfinance]'") from None
    names: dict[str, str] = {}
    for symbol in symbols:
        if (other := names.setdefault(_yahoo_symbol(symbol), symbol)) != symbol:
            raise InputError(f"{other} and {symbol} are the same symbol; give only one of them")
    with _captured_yfinance_log() as logged:
        try:
            table = yfinance.download(list(names), progress=False, **query)
        except Exception as error:
            if _RATE_LIMIT.search(repr(error)):
                raise BrokerError(_RATE_LIMITED) from None
            raise
    sent = set() if table is None or table.empty else names.keys() & set(table.columns.get_level_values(1))
    found = {names[each]: table.xs(each, axis=1, level=1).dropna(subset="Close") for each in sent}
    is_complete = len(found) == len(names) and not any(bars.empty for bars in found.values())
    if not is_complete and _RATE_LIMIT.search(logged.getvalue()):
        raise BrokerError(_RATE_LIMITED)
    if not found:
        raise BrokerError("Yahoo sent no prices; check the symbols and the connection")
    return found


@contextmanager
def _captured_yfinance_log() -> Iterator[io.StringIO]:
    """Capture yfinance's log, which is the only place where it says why a symbol failed to download."""
    logger, text = logging.getLogger("yfinance"), io.StringIO()
    level, handlers, propagate = logger.level, logger.handlers, logger.propagate
    logger.setLevel(logging.ERROR)
    logger.handlers, logger.propagate = [logging.StreamHandler(text)], False
    try:
        yield text
    finally:
        logger.setLevel(level)
        logger.handlers, logger.propagate = handlers, propagate
