"""Translating Alpaca's JSON replies into the engine's values.

Only the fields that the engine needs are read, so Alpaca can add or drop the others without harm.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from typing import Any
from zoneinfo import ZoneInfo

from tradecost.brokers import live
from tradecost.errors import InputError

NEW_YORK = ZoneInfo("America/New_York")

_STATUSES = {
    "pending_cancel": live.OrderStatus.CANCELLING,
    "filled": live.OrderStatus.FILLED,
    "canceled": live.OrderStatus.CANCELLED,
    "expired": live.OrderStatus.EXPIRED,
    "rejected": live.OrderStatus.REJECTED,
    "replaced": live.OrderStatus.REPLACED,
}
_BLOCKS = ("account_blocked", "trading_blocked", "trade_suspended_by_user")


@contextmanager
def parsing(subject: str) -> Iterator[None]:
    """Turn a failure to parse Alpaca's reply into `UnansweredError`, since the request may have worked."""
    try:
        yield
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, ZeroDivisionError) as error:
        why = f"Alpaca's reply about {subject} was malformed ({type(error).__name__})"
        raise live.UnansweredError(why) from None


def moment(text: str) -> datetime:
    """One of Alpaca's ISO timestamps as a time in New York."""
    return datetime.fromisoformat(text).astimezone(NEW_YORK)


def amount(value: Any) -> float:
    """A finite number from a JSON field, which Alpaca often sends as a string."""
    if not math.isfinite(result := float(value)):
        raise ValueError(value)
    return result


def parse_clock(raw: Any) -> live.MarketClock:
    """The market clock in a reply to `GET /clock`."""
    times = (moment(raw[name]) for name in ("next_open", "next_close"))
    return live.MarketClock(moment(raw["timestamp"]), raw["is_open"] is True, *times)


def parse_hours(raw: Any) -> live.MarketHours:
    """The trading hours in one row of a reply to `GET /calendar`."""
    day = date.fromisoformat(raw["date"])
    times = (time.fromisoformat(raw[name]) for name in ("open", "close"))
    return live.MarketHours(*(datetime.combine(day, at, NEW_YORK) for at in times))


def parse_account(raw: Any) -> live.AccountSummary:
    """The cash and trading permissions in a reply to `GET /account`."""
    block = next((flag for flag in _BLOCKS if raw.get(flag)), None)
    return live.AccountSummary(str(raw["id"]), amount(raw["cash"]), block, bool(raw.get("shorting_enabled")))


def parse_position(raw: Any) -> live.Position:
    """One row of a reply to `GET /positions`, with negative shares for a short position."""
    shares = -abs(amount(raw["qty"])) if raw.get("side") == "short" else amount(raw["qty"])
    return live.Position(shares, amount(raw.get("current_price") or 0), _is_stock(raw))


def parse_asset(raw: Any) -> live.Asset:
    """Whether one of Alpaca's assets can be traded, traded in fractions, and sold short."""
    # Alpaca allows short sales only of stocks that are easy to borrow. Its API has used two fields for that.
    hard = raw.get("borrow_status") == "hard_to_borrow" or raw.get("easy_to_borrow") is False
    tradable = bool(raw["tradable"]) and raw.get("status") != "inactive"
    return live.Asset(tradable, bool(raw.get("fractionable")), bool(raw.get("shortable")) and not hard)


def parse_order(raw: Any) -> live.OrderReport:
    """One of Alpaca's orders, with negative shares for a sale."""
    sign = -1 if raw.get("side") == "sell" else 1
    shares, filled = amount(raw.get("qty") or 0), amount(raw.get("filled_qty") or 0)
    limit = amount(raw.get("limit_price") or raw.get("stop_price") or 0)
    limit *= 100 if raw.get("asset_class") == "us_option" else 1
    reserved = amount(raw.get("notional") or 0) or (shares - filled) * limit or None
    return live.OrderReport(
        id=raw["id"],
        client_id=raw.get("client_order_id") or "",
        symbol=raw.get("symbol") or "",
        status=_STATUSES.get(str(raw["status"]), live.OrderStatus.WORKING),
        status_text=str(raw["status"]),
        shares=sign * shares,
        filled=sign * filled,
        price=amount(raw["filled_avg_price"]) if filled else 0.0,
        reserved=reserved if sign > 0 else 0.0,
        submitted=moment(raw["submitted_at"]) if raw.get("submitted_at") else None,
        filled_at=moment(raw["filled_at"]) if raw.get("filled_at") else None,
        is_stock=_is_stock(raw),
    )


def _is_stock(raw: Any) -> bool:
    return bool(raw.get("asset_class", "us_equity") == "us_equity")
