"""Daily prices and their events from Alpaca or Yahoo, saved as a price file."""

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

_COLUMNS = ["Open", "Close", "Volume"]
"""Adjusted."""
_AS_TRADED = ["Traded Close", "Dividend", "Split"]
_LISTING = re.compile(r"\.([A-Z]{2,}|[FLTV])$")
"""Yahoo's suffix for an exchange. Those of one letter are Frankfurt, London, Tokyo and TSX Venture."""
_RATE_LIMIT = re.compile(r"rate.?limit|too many requests", re.IGNORECASE)
_RATE_LIMITED = "Yahoo's rate limit was reached, so nothing was saved; try again later, or with fewer symbols"


def save_prices(
    symbols: Sequence[str], path: Path, *, source: str, start: dt.date, end: dt.date | None
) -> pd.DataFrame:
    """Write all of the symbols or none, and return each one's first and last date and its bars."""
    if source not in ("alpaca", "yahoo"):
        raise InputError(f"source must be alpaca or yahoo, not {source!r}")
    # Today's bar may be unfinished.
    before = min((end or dt.date.max - dt.timedelta(1)) + dt.timedelta(1), dt.datetime.now(NEW_YORK).date())
    names = sorted({symbol.strip().upper() for symbol in symbols})
    bars = (_from_alpaca if source == "alpaca" else _from_yahoo)(names, start, before)
    if missing := [name for name in names if name not in bars or bars[name].empty]:
        listed = ", ".join(missing)
        raise InputError(f"{source} has no prices of {listed} in that period, so nothing was saved")
    by_symbol = {csv_cell(name): _with_events(name, bars[name]) for name in names}
    table = pd.concat(by_symbol, names=["Symbol", "Date"]).reset_index()
    table["Date"] = table["Date"].dt.date
    write_whole(
        path, table[["Date", "Symbol", *_COLUMNS, *_AS_TRADED]].to_csv(index=False, lineterminator="\n")
    )
    return table.groupby("Symbol").agg(first=("Date", "min"), last=("Date", "max"), bars=("Date", "size"))


def _with_events(symbol: str, bars: pd.DataFrame) -> pd.DataFrame:
    """Events that the source left out are worked out. None are saved that would not read back."""
    bars = bars.reindex(columns=_COLUMNS + _AS_TRADED)
    close, traded, dividends, splits = (bars[name].to_frame(symbol) for name in ("Close", *_AS_TRADED))
    try:
        prices = Prices(close, traded=traded, splits=splits, dividends=dividends)
    except InputError as error:
        log.warning("Only the adjusted prices of %s are saved: %s.", symbol, error)
        return bars[_COLUMNS]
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
    found = _ask_yahoo(symbols, start=str(start), end=str(before), auto_adjust=True)
    # Yahoo divides by every split up to today, so undoing that needs those after `before` too.
    tomorrow = dt.datetime.now(NEW_YORK).date() + dt.timedelta(1)
    raw = _ask_yahoo(symbols, start=str(start), end=str(tomorrow), auto_adjust=False, actions=True)
    for symbol in found.keys() & raw.keys():
        found[symbol] = found[symbol].join(_as_traded(raw[symbol]))
    return found


def _as_traded(bars: pd.DataFrame) -> pd.DataFrame:
    own = bars.reindex(columns=["Close", "Adj Close", "Stock Splits", "Dividends", "Capital Gains"])
    close, adjusted, splits, dividends, gains = (own[name].to_frame("") for name in own)
    splits = splits.replace(0, 1)
    traded, dividends = undo_yahoo(close, adjusted, splits, dividends, gains)
    return pd.concat([traded, dividends, splits], axis=1).set_axis(_AS_TRADED, axis=1)


def _yahoos_spelling(symbol: str) -> str:
    """Yahoo has a hyphen before a share class, and a dot only before an exchange: `BBD-B.TO`."""
    symbol = re.sub(r"[./ -]PR([A-Z])$", r"-P\1", symbol)  # A preferred share, such as BAC.PRL.
    stem, exchange = symbol, ""
    if listing := _LISTING.search(symbol):
        stem, exchange = symbol[: listing.start()], listing[0]
    return re.sub(r"[./ ]", "-", stem) + exchange


def _ask_yahoo(symbols: list[str], **query: object) -> dict[str, pd.DataFrame]:
    """By the user's spelling."""
    try:
        import yfinance
    except ImportError:
        raise InputError("yfinance is not installed: pip install 'tradecost[yfinance]'") from None
    names: dict[str, str] = {}
    for symbol in symbols:
        if (other := names.setdefault(_yahoos_spelling(symbol), symbol)) != symbol:
            raise InputError(f"{other} and {symbol} are the same symbol")
    with _yahoos_complaints() as complaints:
        try:
            table = yfinance.download(list(names), progress=False, **query)
        except Exception as error:
            if _RATE_LIMIT.search(repr(error)):
                raise BrokerError(_RATE_LIMITED) from None
            raise
    sent = set() if table is None or table.empty else names.keys() & set(table.columns.get_level_values(1))
    found = {names[each]: table.xs(each, axis=1, level=1).dropna(subset="Close") for each in sent}
    is_whole = len(found) == len(names) and not any(bars.empty for bars in found.values())
    if not is_whole and _RATE_LIMIT.search(complaints.getvalue()):
        raise BrokerError(_RATE_LIMITED)
    if not found:
        raise BrokerError("Yahoo sent no prices; check the symbols and the connection")
    return found


@contextmanager
def _yahoos_complaints() -> Iterator[io.StringIO]:
    """`download` logs why a symbol failed, and goes on. We keep that text, and report the failure once."""
    logger, text = logging.getLogger("yfinance"), io.StringIO()
    level, handlers, propagate = logger.level, logger.handlers, logger.propagate
    logger.setLevel(logging.ERROR)
    logger.handlers, logger.propagate = [logging.StreamHandler(text)], False
    try:
        yield text
    finally:
        logger.setLevel(level)
        logger.handlers, logger.propagate = handlers, propagate
