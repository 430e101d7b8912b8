"""HTTP requests to Alpaca. Only this module imports alpaca-py, some of whose private attributes it uses."""

import json
import math
from collections import deque
from collections.abc import Mapping
from email.utils import parsedate_to_datetime
from functools import partial
from typing import Any

from tradecost.brokers.alpaca.connection import AlpacaConnection
from tradecost.brokers.live import UnansweredError, is_loopback
from tradecost.errors import BrokerError, InputError

_WINDOW = 60.0
_REQUESTS_A_WINDOW = 200
_PAUSES = (0.5, 1.0, 2.0, 4.0)
_MOST_THROTTLES = 8
_NO_REASON = "no reason given"


class RefusedError(BrokerError):
    """Alpaca received a request and refused it with an HTTP 4xx status, so the request had no effect."""

    def __init__(self, request: str, message: str, status: int) -> None:
        self.status, self.reason = status, f"{message} (HTTP {status})"
        super().__init__(f"Alpaca refused {request}: {self.reason}")


class Transport:
    """Sends requests to one host, with a timeout and within the rate limit. Only GET requests are retried."""

    def __init__(self, connection: AlpacaConnection, url: str) -> None:
        from alpaca.common.rest import RESTClient  # Imported late, because importing alpaca-py is slow.

        self._connection = connection
        self._limiter = _RateLimiter(connection)
        self._client = client = RESTClient(url, connection.key_id, connection.secret_key, raw_data=True)
        # By default alpaca-py has no timeout, and resends an order after an HTTP 504, which could double it.
        client._retry = 0
        session: Any = client._session
        session.request = partial(session.request, timeout=connection.timeout)
        hooks = session.hooks["response"]
        hooks.append(lambda reply, **_: self._limiter.record(reply.status_code, reply.headers))
        session.trust_env = not is_loopback(url)

    def close(self) -> None:
        self._client._session.close()

    def get(self, path: str, *, version: str = "v2", **params: object) -> Any:
        """Return the JSON at `path`, trying up to five times before raising `UnansweredError`."""
        for pause in _PAUSES:
            try:
                return self._request("get", path, params, api_version=version)
            except UnansweredError:
                self._connection.timer.sleep(pause)
        return self._request("get", path, params, api_version=version)

    def post(self, path: str, body: Mapping[str, str]) -> Any:
        """Send a POST exactly once. Even after an HTTP 429, the caller must find out whether it arrived."""
        return self._request("post", path, body, throttles=0)

    def delete(self, path: str) -> None:
        self._request("delete", path, None)

    def _request(
        self, method: str, path: str, data: object, *, throttles: int = _MOST_THROTTLES, **options: str
    ) -> Any:
        from alpaca.common.exceptions import APIError

        request = f"{method.upper()} {path}"
        self._limiter.wait()
        try:
            return getattr(self._client, method)(path, data, **options)
        except APIError as error:
            status, message = error.status_code, self._message(str(error))
        except (OSError, ValueError) as error:  # Network errors are OSErrors; bad JSON is a ValueError.
            raise UnansweredError(f"Alpaca did not answer {request} ({type(error).__name__})") from None
        if status == 429 and throttles:
            return self._request(method, path, data, throttles=throttles - 1, **options)
        if status >= 500 or status in (408, 429):
            raise UnansweredError(f"Alpaca answered {request} with HTTP {status}")
        # An HTTP 403 without Alpaca's JSON message comes from a proxy, so it says nothing about the keys.
        keys_refused = status == 401 or (status == 403 and path == "/account" and message != _NO_REASON)
        if method == "get" and keys_refused:
            raise InputError("Alpaca refused the keys; check APCA_API_KEY_ID and APCA_API_SECRET_KEY")
        raise RefusedError(request, message, status)

    def _message(self, body: str) -> str:
        try:
            message = str(json.loads(body)["message"])
        except (ValueError, KeyError, TypeError):
            return _NO_REASON
        return " ".join(self._connection.redact(message).split())[:300]


class _RateLimiter:
    """Delays requests to keep to the limit in the reply headers, or else to the free plan's 200 a minute."""

    def __init__(self, connection: AlpacaConnection) -> None:
        self._timer = connection.timer
        self._unreported: deque[float] = deque(maxlen=_REQUESTS_A_WINDOW)
        self._not_before = -math.inf
        self._throttled = 0

    def wait(self) -> None:
        """Sleep until the rate limit allows another request."""
        if len(self._unreported) == _REQUESTS_A_WINDOW:
            self._not_before = max(self._not_before, self._unreported[0] + _WINDOW + 1)
        if (wait := self._not_before - self._timer.monotonic()) > 0:
            self._timer.sleep(wait)

    def record(self, status: int, headers: Mapping[str, str]) -> None:
        """Work out from a reply's HTTP status and headers when the next request may be sent."""
        now, remaining = self._timer.monotonic(), headers.get("X-RateLimit-Remaining")
        if remaining is None:
            self._unreported.append(now)
        self._throttled = self._throttled + 1 if status == 429 else 0
        if self._throttled or remaining == "0":
            wait = max(_until_reset(headers), 2.0 ** (self._throttled - 1))
            self._not_before = now + min(wait, _WINDOW + 1)


def _until_reset(headers: Mapping[str, str]) -> float:
    """The seconds until Alpaca's rate limit resets, by its clock, since the local one may be wrong."""
    try:
        if "Retry-After" in headers:
            return float(headers["Retry-After"])
        return float(headers["X-RateLimit-Reset"]) - parsedate_to_datetime(headers["Date"]).timestamp()
    except (KeyError, ValueError):
        return 0.0
