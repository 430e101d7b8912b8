"""The endpoints of Alpaca's market data API: bars, latest prices and corporate actions."""

import re
import uuid
from collections.abc import Callable, Mapping
from datetime import date, datetime, time
from fractions import Fraction
from typing import Any

from tradecost.brokers.alpaca import NEW_YORK
from tradecost.brokers.live import CorporateAction
from tradecost.testing.alpaca.replies import HttpError, utc, with_unknown_field
from tradecost.testing.exchange import DAILY_VOLUME
from tradecost.testing.venue import SimulatedVenue


class DataEndpoints:
    """Answers market data requests from the venue. `routes` maps a request's pattern to its handler."""

    def __init__(self, venue: SimulatedVenue) -> None:
        self._venue, self._exchange, self._conditions = venue, venue.exchange, venue.conditions
        self.routes: dict[str, Callable[..., Any]] = {
            "GET /v2/stocks/bars": self._bars,
            "GET /v2/stocks/(trades|quotes)/latest": self._latest,
            "GET /v1/corporate-actions": self._corporate_actions,
        }

    def _bars(self, query: Mapping[str, str]) -> Any:
        """Return a page of daily bars. As at Alpaca, today's bar is included, and symbols share a page."""
        today, adjusted = str(self._exchange.last_day), query.get("adjustment", "raw") != "raw"
        start, end = (date.fromisoformat(query.get(name, today)[:10]) for name in ("start", "end"))
        history = {s: self._exchange.history(s, start, end, adjusted=adjusted) for s in _symbols(query)}
        rows = [(symbol, *bar) for symbol in sorted(history) for bar in history[symbol]]
        begin = int(query.get("page_token", 0))
        stop = begin + min(int(query.get("limit", 1000)), self._conditions.bars_a_page)
        bars: dict[str, list[Any]] = {}
        for symbol, day, first, last in rows[begin:stop]:
            stamp = utc(datetime.combine(day, time(), NEW_YORK))
            prices = {"o": first, "h": max(first, last), "l": min(first, last), "c": last, "vw": last}
            bars.setdefault(symbol, []).append({"t": stamp, "v": DAILY_VOLUME, "n": 1000} | prices)
        return {"bars": bars, "next_page_token": str(stop) if stop < len(rows) else None}

    def _latest(self, query: Mapping[str, str], kind: str) -> Any:
        if (delayed := query.get("feed") == "delayed_sip") and not self._conditions.delayed_sip:
            raise HttpError(403, "subscription does not permit querying recent SIP data")
        found = {}
        for symbol in _symbols(query):
            if trade := self._venue.last_trade(symbol, delayed=delayed):
                quote = {"bp": trade.price, "ap": trade.price, "bs": 100, "as": 100, "bx": "V", "ax": "V"}
                fields = {"p": trade.price, "s": 100, "i": 1, "x": "V"} if kind == "trades" else quote
                fields |= {"t": utc(trade.time), "c": ["@"], "z": "C"}
                found[symbol] = with_unknown_field(fields, self._conditions)
        return {kind: found}

    def _corporate_actions(self, query: Mapping[str, str]) -> Any:
        today = str(self._exchange.now.date())
        start, end = (date.fromisoformat(query.get(name, today)) for name in ("start", "end"))
        listed = self._venue.corporate_actions(_symbols(query) if "symbols" in query else None, start, end)
        listed.sort(key=lambda action: action.day, reverse=query.get("sort") == "desc")
        rows = [(re.sub("[ -]", "_", action.kind), _announcement(action)) for action in listed]
        rows = [(kind, terms) for kind, terms in rows if kind in query.get("types", kind).split(",")]
        if not 1 <= (limit := int(query.get("limit", 100))) <= 1000:
            raise HttpError(400, "invalid limit: it must be from 1 to 1000")
        begin = int(query.get("page_token", 0))
        stop = begin + limit
        actions: dict[str, list[Any]] = {}
        for kind, terms in rows[begin:stop]:
            actions.setdefault(f"{kind}s", []).append(with_unknown_field(terms, self._conditions))
        return {"corporate_actions": actions, "next_page_token": str(stop) if stop < len(rows) else None}


def _announcement(action: CorporateAction) -> dict[str, Any]:
    """Write a corporate action as Alpaca's JSON, in which each kind of action has its own field names."""
    symbol, day = action.symbol, str(action.day)
    terms: dict[str, Any]
    match action.kind, list(action.shares.items()):
        case "forward split" | "reverse split", [(_, ratio)]:
            after, before = Fraction(ratio).limit_denominator(10**6).as_integer_ratio()
            terms = {"ex_date": day, "symbol": symbol, "new_rate": after, "old_rate": before}
        case "stock dividend", [(_, ratio)]:
            terms = {"ex_date": day, "symbol": symbol, "rate": round(ratio - 1, 15)}
        case "spin-off", [_, (new, rate)]:
            terms = {"ex_date": day, "source_symbol": symbol, "source_rate": 1}
            terms |= {"new_symbol": new, "new_rate": rate}
        case "unit split", [(new, rate), (other, other_rate)]:
            terms = {"effective_date": day, "old_symbol": symbol, "old_rate": 1, "new_symbol": new}
            terms |= {"new_rate": rate, "alternate_symbol": other, "alternate_rate": other_rate}
        case "name change", [(new, _)]:
            terms = {"old_symbol": symbol, "new_symbol": new}
        case _:
            terms = {"effective_date": day, "acquiree_symbol": symbol, "rate": action.cash}
    named = ["old_symbol", "new_symbol"] if action.kind == "reverse split" else terms
    cusips = {name.replace("symbol", "cusip"): "000000000" for name in named if name.endswith("symbol")}
    return {"id": str(uuid.uuid5(uuid.NAMESPACE_OID, repr(action))), "process_date": day} | cusips | terms


def _symbols(query: Mapping[str, str]) -> list[str]:
    symbols = query["symbols"].split(",")
    for symbol in symbols:
        if not re.fullmatch(r"[A-Z0-9.]+", symbol):
            raise HttpError(400, f"invalid symbol: {symbol}")
    return symbols
