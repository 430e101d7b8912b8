"""Alpaca as a `Venue`: each method is a request to Alpaca's REST API, and a translation of the reply."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any
from urllib.parse import quote

from tradecost.brokers import live
from tradecost.brokers.alpaca import replies
from tradecost.brokers.alpaca.connection import AlpacaConnection
from tradecost.brokers.alpaca.market_data import MarketDataApi
from tradecost.brokers.alpaca.replies import NEW_YORK, parsing
from tradecost.brokers.alpaca.transport import RefusedError, Transport

ALPACA_RULES = live.VenueRules(
    zone=NEW_YORK,
    least_buy=1.0,
    share_step=Decimal("1e-9"),
    tick_size=lambda price: Decimal("0.01" if price >= 1 else "0.0001"),
)

_INTENTS = {
    live.OrderSide.SELL: "sell_to_close",
    live.OrderSide.SHORT: "sell_to_open",
    live.OrderSide.COVER: "buy_to_close",
}
_PAGE = 500
_FEW_ASSETS = 20


class AlpacaVenue:
    """Implements `live.Venue`, which documents each method, with Alpaca's trading and market data APIs."""

    name = "Alpaca"
    rules = ALPACA_RULES

    def __init__(self, connection: AlpacaConnection) -> None:
        self._http, self._data = Transport(connection, connection.url), MarketDataApi(connection)
        self.latest_prices, self.daily_bars = self._data.latest, self._data.bars
        self.corporate_actions = self._data.actions

    def close(self) -> None:
        self._http.close()
        self._data.close()

    @parsing("the clock")
    def clock(self) -> live.MarketClock:
        return replies.parse_clock(self._http.get("/clock"))

    @parsing("the calendar")
    def calendar(self, start: date, end: date) -> list[live.MarketHours]:
        days = map(replies.parse_hours, self._http.get("/calendar", start=str(start), end=str(end)))
        return [hours for hours in days if start <= hours.open.date() <= end]

    @parsing("the account")
    def account(self) -> live.AccountSummary:
        return replies.parse_account(self._http.get("/account"))

    @parsing("the positions")
    def positions(self) -> dict[str, live.Position]:
        return {raw["symbol"]: replies.parse_position(raw) for raw in self._http.get("/positions")}

    @parsing("an asset")
    def assets(self, symbols: Collection[str]) -> dict[str, live.Asset]:
        found = {}
        if len(symbols) > _FEW_ASSETS:
            listed = self._find("/assets", status="active", asset_class="us_equity") or []
            found = {raw["symbol"]: raw for raw in listed}
        for symbol in symbols:
            found[symbol] = found.get(symbol) or self._find(f"/assets/{quote(symbol, safe='')}")
        return {symbol: replies.parse_asset(found[symbol]) for symbol in symbols if found[symbol]}

    @parsing("the orders")
    def orders(self, which: live.OrderFilter, since: datetime | None = None) -> list[live.OrderReport]:
        orders: dict[str, live.OrderReport] = {}
        before, limit = None, 50 if which == "closed" else _PAGE
        while True:
            raw = self._http.get(
                "/orders", status=which, limit=limit, direction="desc", before_order_id=before
            )
            page = [order for order in map(replies.parse_order, raw) if order.id not in orders]
            orders |= {order.id: order for order in page}
            if len(raw) < limit or (since and page and page[-1].submitted and page[-1].submitted < since):
                return list(orders.values())
            if not page:
                raise live.UnansweredError("Alpaca's list of orders repeats itself")
            before, limit = page[-1].id, _PAGE

    @parsing("an order")
    def order(self, client_id: str) -> live.OrderReport | None:
        if (raw := self._find("/orders:by_client_order_id", client_order_id=client_id)) is None:
            return None
        order = replies.parse_order(raw)
        while order.status == live.OrderStatus.REPLACED and raw.get("replaced_by"):
            new = replies.parse_order(raw := self._http.get(f"/orders/{raw['replaced_by']}"))
            filled = order.filled + new.filled
            price = (order.filled * order.price + new.filled * new.price) / filled if filled else 0.0
            shares = order.filled + new.shares
            order = replace(new, client_id=client_id, shares=shares, filled=filled, price=price)
        return order

    @parsing("an order")
    def submit(self, request: live.OrderRequest) -> live.OrderReport:
        body = {
            "client_order_id": request.client_id,
            "symbol": request.symbol,
            "side": "buy" if request.shares > 0 else "sell",
            "type": "limit" if request.limit else "market",
            "time_in_force": "day",
        }
        if request.notional:
            body["notional"] = f"{request.notional:.2f}"
        else:
            body["qty"] = f"{self.rules.quantity(request.shares):f}"
        if request.limit:
            decimals = -self.rules.tick_size(request.limit).adjusted()
            body["limit_price"] = f"{request.limit:.{decimals}f}"
        if intent := _INTENTS.get(request.side):
            # Told that a sale closes a position, Alpaca rejects it if the shares are gone, and never shorts.
            body["position_intent"] = intent
        try:
            return replies.parse_order(self._http.post("/orders", body))
        except RefusedError as error:
            # Alpaca reports a repeated id only in words: "client_order_id must be unique".
            kind = live.DuplicateOrderError if "unique" in error.reason else live.OrderRejectedError
            raise kind(error.reason) from None

    def cancel(self, order_id: str) -> None:
        with suppress(RefusedError, live.UnansweredError):
            self._http.delete(f"/orders/{order_id}")

    def _find(self, path: str, **params: str) -> Any:
        """GET a resource, or return None if Alpaca answers that it does not exist."""
        try:
            raw = self._http.get(path, **params)
        except RefusedError as error:
            if error.status == 404:
                return None
            raise
        if raw is None:
            raise live.UnansweredError(f"Alpaca's reply to GET {path} was empty")
        return raw
