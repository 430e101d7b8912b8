"""The format of Alpaca's replies: errors, numbers and times."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from tradecost.brokers.live import OrderRejectedError
from tradecost.testing.account import OrderForbiddenError
from tradecost.testing.conditions import Conditions

_SPECIAL_CODES = {"unique": 40010001, "cost basis": 40310000, "sold short": 42210000}
"""Alpaca's error codes that do not follow from the HTTP status, by a phrase of the error's message."""


class HttpError(Exception):
    """An error reply: an HTTP status, and a JSON body with Alpaca's message and numeric code."""

    def __init__(self, status: int, message: str, code: int | None = None) -> None:
        self.status = status
        self.body = {"message": message} | ({"code": code} if code else {})


def refusal(error: OrderRejectedError) -> HttpError:
    """Return the reply with which Alpaca refuses an order."""
    status, code = (403, 40310000) if isinstance(error, OrderForbiddenError) else (422, 42210000)
    special = (special for phrase, special in _SPECIAL_CODES.items() if phrase in str(error))
    return HttpError(status, str(error), next(special, code))


def with_unknown_field(reply: Mapping[str, Any], conditions: Conditions) -> Any:
    """Add a field that no client knows if `conditions.strange_replies` is set, as a later API might."""
    return {**reply, "added_next_year": {"values": [None]}} if conditions.strange_replies else reply


def as_strings(amounts: Mapping[str, float | None]) -> dict[str, Any]:
    """Write numbers as Alpaca's trading API does: as strings, with at most nine decimals."""
    return {name: None if x is None else f"{x:.9f}".rstrip("0").rstrip(".") for name, x in amounts.items()}


def utc(moment: datetime) -> str:
    """Write a time as Alpaca does: in UTC, in ISO format, ending in Z."""
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")
