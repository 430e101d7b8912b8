"""Daily bars, latest prices and corporate actions from Alpaca's market data API."""

import re
from collections.abc import Collection, Iterator
from datetime import date, datetime, timedelta
from functools import partial
from typing import Any

import pandas as pd

from tradecost.brokers.alpaca.connection import AlpacaConnection
from tradecost.brokers.alpaca.corporate_actions import KINDS, actions_in
from tradecost.brokers.alpaca.replies import amount, moment, parsing
from tradecost.brokers.alpaca.transport import RefusedError, Transport
from tradecost.brokers.live import MAX_PRICE_AGE, CorporateAction, LatestPrice
from tradecost.errors import BrokerError, InputError, log

_SYMBOLS_A_REQUEST = 200
_WIDEST_SPREAD = 0.02
_RECENT = timedelta(seconds=30)
_BAR_FIELDS = {"o": "open", "h": "high", "l": "low", "c": "close", "v": "volume"}


class MarketDataApi:
    """A client of Alpaca's market data API. Call `close` to release its HTTP connections."""

    def __init__(self, connection: AlpacaConnection) -> None:
        self._http = Transport(connection, connection.data_url)
        self.close = self._http.close

    @parsing("daily bars")
    def bars(
        self, symbols: Collection[str], start: date, before: date, *, adjusted: bool = True
    ) -> dict[str, pd.DataFrame]:
        """Fetch each symbol's daily bars from the date `start` to the day before the date `before`."""
        rows: dict[str, list[Any]] = {}
        adjustment = "all" if adjusted else "raw"
        # The query has no `end`, because Alpaca's free plan refuses one within the last 15 minutes.
        query = {"timeframe": "1Day", "start": str(start), "adjustment": adjustment, "limit": 10_000}
        for page in self._pages("/stocks/bars", symbols, **query):
            for symbol, bars in (page.get("bars") or {}).items():
                rows.setdefault(symbol, []).extend(bars or [])
        frames = {symbol: _frame(bars, before) for symbol, bars in rows.items() if bars}
        return {symbol: frame for symbol, frame in frames.items() if len(frame)}

    def latest(self, symbols: Collection[str], now: datetime) -> dict[str, LatestPrice]:
        """Each symbol's last trade, or a newer price from another source if that trade is old.

        Alpaca's free feed sees only one exchange's trades. So a trade older than 30 seconds gives way to the
        middle of a newer, narrow quote, and a price older than 30 minutes to a trade from the delayed feed.
        """
        prices = self._trades(symbols)
        delayed_trades = partial(self._trades, feed="delayed_sip")
        for source, age in ((self._quotes, _RECENT), (delayed_trades, MAX_PRICE_AGE)):
            stale = [symbol for symbol in symbols if symbol not in prices or prices[symbol].time < now - age]
            try:
                found = source(stale)
            except (RefusedError, InputError):
                continue  # The user's Alpaca plan lacks this price feed. Stale prices are reported later.
            except BrokerError as error:
                log.warning("Going on without a second source of prices: %s.", error)
                continue
            prices |= {s: new for s, new in found.items() if s not in prices or new.time > prices[s].time}
        return prices

    @parsing("corporate actions")
    def actions(self, symbols: Collection[str], start: date, end: date) -> list[CorporateAction]:
        """The corporate actions that Alpaca processes from `start` to `end`, whatever their ex-dates."""
        query = {"types": ",".join(KINDS), "start": str(start), "end": str(end), "limit": 1000}
        pages = self._pages("/corporate-actions", symbols, version="v1", **query)
        return [action for page in pages for action in actions_in(page.get("corporate_actions") or {})]

    @parsing("the latest prices")
    def _trades(self, symbols: Collection[str], **query: str) -> dict[str, LatestPrice]:
        trades = ((s, amount(raw["p"]), raw["t"]) for s, raw in self._latest("trades", symbols, **query))
        return {
            symbol: LatestPrice(price, moment(time), price) for symbol, price, time in trades if price > 0
        }

    @parsing("the latest quotes")
    def _quotes(self, symbols: Collection[str]) -> dict[str, LatestPrice]:
        quotes = (
            (s, amount(raw["bp"]), amount(raw["ap"]), raw["t"]) for s, raw in self._latest("quotes", symbols)
        )
        return {
            symbol: LatestPrice((bid + ask) / 2, moment(time), ask)
            for symbol, bid, ask, time in quotes
            if 0 < bid <= ask <= bid * (1 + _WIDEST_SPREAD)
        }

    def _latest(self, kind: str, symbols: Collection[str], **query: str) -> Iterator[tuple[str, Any]]:
        for page in self._pages(f"/stocks/{kind}/latest", symbols, **query):
            yield from ((symbol, raw) for symbol, raw in (page.get(kind) or {}).items() if raw)

    def _pages(self, path: str, symbols: Collection[str], **query: Any) -> Iterator[Any]:
        # Alpaca rejects a whole request if one symbol is not a stock ticker, such as a right from a merger.
        ordered = sorted(symbol for symbol in symbols if re.fullmatch(r"[A-Z0-9.]+", symbol))
        for first in range(0, len(ordered), _SYMBOLS_A_REQUEST):
            batch = ",".join(ordered[first : first + _SYMBOLS_A_REQUEST])
            page = self._http.get(path, symbols=batch, **query)
            yield page
            while token := page.get("next_page_token"):
                page = self._http.get(path, symbols=batch, page_token=token, **query)
                yield page


def _frame(bars: list[Any], before: date) -> pd.DataFrame:
    """Alpaca's bars as a table by date. If a day has two bars, the first is used.

    Alpaca stamps a daily bar in UTC with New York's midnight, so the stamp's date is the session's.
    """
    by_day = {date.fromisoformat(bar["t"][:10]): bar for bar in reversed(bars)}
    days = sorted(day for day in by_day if day < before)
    rows = [[amount(by_day[day][key]) for key in _BAR_FIELDS] for day in days]
    return pd.DataFrame(rows, pd.DatetimeIndex(days), list(_BAR_FIELDS.values()), dtype=float)
