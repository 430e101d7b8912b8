"""The endpoints of Alpaca's trading API: the clock, calendar, account, positions, assets and orders."""

import math
import uuid
from collections.abc import Callable, Mapping
from datetime import date
from functools import cache, partial
from typing import Any

from tradecost.brokers.alpaca import moment
from tradecost.testing.account import Account, SimulatedOrder
from tradecost.testing.alpaca.replies import HttpError, as_strings, utc, with_unknown_field
from tradecost.testing.venue import SimulatedVenue

_CLIENT_ID = "client_order_id"
_UNUSED_POSITION_FIELDS = ("change_today", "unrealized_pl", "unrealized_plpc", "unrealized_intraday_pl")


class TradingEndpoints:
    """Answers trading requests from the venue. `routes` maps a request's pattern to its handler.

    A handler takes the query, or the body of a POST, followed by any id in the request's path.
    """

    def __init__(self, venue: SimulatedVenue, account: Account) -> None:
        self._venue, self._account, self._conditions = venue, account, venue.conditions
        self._with_unknown_field = partial(with_unknown_field, conditions=venue.conditions)
        self.routes: dict[str, Callable[..., Any]] = {
            "GET /v2/clock": self._clock,
            "GET /v2/calendar": self._calendar,
            "GET /v2/account": self._summary,
            "GET /v2/positions": self._positions,
            "GET /v2/assets": self._assets,
            "GET /v2/assets/(.+)": self._asset,
            "GET /v2/orders": self._orders,
            "POST /v2/orders": self._submit,
            "GET /v2/orders:by_client_order_id": lambda query: self._order(self._find(query[_CLIENT_ID])),
            "GET /v2/orders/(.+)": lambda _, order_id: self._order(self._find(order_id)),
            "DELETE /v2/orders/(.+)": lambda _, order_id: self._account.cancel(self._find(order_id)),
        }

    def _clock(self, query: Mapping[str, str]) -> Any:
        clock = self._venue.clock()
        times = {"timestamp": clock.now, "next_open": clock.next_open, "next_close": clock.next_close}
        return {"is_open": clock.is_open} | {name: at.isoformat() for name, at in times.items()}

    def _calendar(self, query: Mapping[str, str]) -> Any:
        start, end = (date.fromisoformat(query[name][:10]) for name in ("start", "end"))
        return [
            {"date": f"{hours.open:%Y-%m-%d}", "open": f"{hours.open:%H:%M}", "close": f"{hours.close:%H:%M}"}
            | {"session_open": "0400", "session_close": "2000", "settlement_date": f"{hours.open:%Y-%m-%d}"}
            for hours in self._venue.calendar(start, end)
        ]

    def _summary(self, query: Mapping[str, str]) -> Any:
        summary, account = self._venue.account(), self._account
        amounts = {"cash": summary.cash, "equity": account.equity, "buying_power": account.buying_power}
        blocks = {"trading_blocked": bool(summary.block), "account_blocked": False}
        flags = blocks | {"shorting_enabled": summary.can_short}
        identity = {"id": summary.id, "account_number": "PA0000000000", "status": "ACTIVE", "multiplier": "2"}
        return self._with_unknown_field(identity | flags | as_strings(amounts))

    def _positions(self, query: Mapping[str, str]) -> Any:
        def position(symbol: str, shares: float, price: float) -> Any:
            amounts = {"qty": shares, "market_value": shares * price, "cost_basis": shares * price}
            amounts |= dict.fromkeys(("current_price", "lastday_price", "avg_entry_price"), price)
            amounts |= dict.fromkeys((*_UNUSED_POSITION_FIELDS, "unrealized_intraday_plpc"), 0.0)
            facts = {"exchange": "NYSE", "asset_marginable": True, "side": "long" if shares > 0 else "short"}
            return self._with_unknown_field(_identity(symbol) | facts | as_strings(amounts))

        return [position(symbol, held.shares, held.price) for symbol, held in self._venue.positions().items()]

    def _assets(self, query: Mapping[str, str]) -> Any:
        assets = (self._asset(query, symbol) for symbol in self._venue.exchange.bars)
        return [asset for asset in assets if query.get("status") in (None, asset["status"])]

    def _asset(self, query: Mapping[str, str], symbol: str) -> Any:
        if not (asset := self._venue.assets([symbol]).get(symbol)):
            raise HttpError(404, f"asset not found for {symbol}", 40410000)
        status = "inactive" if symbol in self._venue.exchange.delisted else "active"
        return self._with_unknown_field(
            {"id": _identity(symbol)["asset_id"], "symbol": symbol, "name": symbol, "class": "us_equity"}
            | {"exchange": "NYSE", "status": status, "marginable": True, "shortable": True}
            | {"tradable": asset.tradable, "fractionable": asset.fractionable}
            | {"borrow_status": "easy_to_borrow" if asset.shortable else "hard_to_borrow"}
        )

    def _orders(self, query: Mapping[str, str]) -> Any:
        orders = self._account.visible_orders(query.get("status", "open"))
        if "before_order_id" in query:
            ids = [order.id for order in self._account.orders.values()]
            earlier = set(ids[: ids.index(query["before_order_id"])])
            orders = [order for order in orders if order.id in earlier]
        after = moment(query.get("after", "1900-01-01T00:00Z"))
        until = moment(query.get("until", "9000-01-01T00:00Z"))
        orders = [order for order in orders if after < order.submitted < until]
        orders = orders if query.get("direction") == "asc" else orders[::-1]
        return [self._order(order) for order in orders[: min(int(query.get("limit", 50)), 500)]]

    def _submit(self, body: Mapping[str, Any]) -> Any:
        kind, side = body["type"], {"buy": 1, "sell": -1}[body["side"]]
        if kind not in ("market", "limit") or body["time_in_force"] != "day":
            raise ValueError("only market and limit orders for the day")
        order = SimulatedOrder(symbol=body["symbol"], shares=0, submitted=self._venue.exchange.now)
        order.client_id = body.get(_CLIENT_ID) or order.client_id
        order.closes_position = body.get("position_intent", "").endswith("close")
        if kind == "limit":
            order.day_limit = _positive(body, "limit_price", 9)
        elif body.get("limit_price") is not None:
            raise ValueError("a market order takes no limit_price")
        if body.get("notional") is None:
            order.shares = side * _positive(body, "qty", 9)
        elif kind == "market" and side > 0 and body.get("qty") is None:
            order.notional = _positive(body, "notional", 2)
        else:
            raise ValueError("only a market buy without a qty takes a notional")
        return self._order(self._account.place(order))

    def _find(self, key: str) -> SimulatedOrder:
        if order := self._account.find(key):
            return order
        raise HttpError(404, "order not found", 40410000)

    def _order(self, order: SimulatedOrder) -> Any:
        status = "routing" if self._conditions.strange_replies and order.is_open else order.status
        limit, quantity = order.limit or order.day_limit, None if order.notional else abs(order.shares)
        return self._with_unknown_field(
            _identity(order.symbol)
            | {"id": order.id, "client_order_id": order.client_id, "replaced_by": order.replaced_by}
            | {"side": "buy" if order.shares > 0 else "sell", "status": status}
            | {"type": "limit" if limit else "market", "time_in_force": "gtc" if order.limit else "day"}
            | {"order_class": "simple", "extended_hours": False}
            | as_strings({"qty": quantity, "notional": order.notional, "filled_qty": abs(order.filled)})
            | as_strings({"filled_avg_price": order.price or None, "limit_price": limit})
            | dict.fromkeys(("created_at", "updated_at", "submitted_at"), utc(order.submitted))
            | {"filled_at": order.filled_at and utc(order.filled_at)}
        )


@cache
def _identity(symbol: str) -> dict[str, Any]:
    asset_id = uuid.uuid5(uuid.NAMESPACE_OID, symbol)
    return {"symbol": symbol, "asset_id": str(asset_id), "asset_class": "us_equity"}


def _positive(body: Mapping[str, Any], name: str, decimals: int) -> float:
    number = float(body[name])
    if not 0 < number < math.inf or round(number, decimals) != number:
        raise ValueError(f"{name} must be positive, with up to {decimals} decimals")
    return number
