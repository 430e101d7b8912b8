"""The HTTP server of the Alpaca simulator: routing, API keys, the rate limit and injected faults."""

import json
import re
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from email.utils import formatdate
from enum import StrEnum
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from tradecost.brokers.live import OrderRejectedError
from tradecost.testing.alpaca.data_endpoints import DataEndpoints
from tradecost.testing.alpaca.replies import HttpError, refusal
from tradecost.testing.alpaca.trading_endpoints import TradingEndpoints
from tradecost.testing.simulator import Simulator
from tradecost.testing.venue import SimulatedVenue

KEY_ID, SECRET_KEY = "SIMULATED-KEY-ID", "SIMULATED-SECRET-KEY"


class Fault(StrEnum):
    """A way in which `AlpacaSimulator.inject` can make an HTTP request fail."""

    RATE_LIMIT = "rate_limit"
    """The request has no effect, and is answered with HTTP 429 (too many requests)."""
    HTML_500 = "html_500"
    """The request has no effect, and is answered with HTTP 500 and a page of HTML in place of JSON."""
    LOST_REQUEST = "lost_request"
    """The request has no effect, and the connection is closed without a reply."""
    LATE_504 = "late_504"
    """The request takes effect, but is answered with HTTP 504 (gateway timeout)."""
    HANG = "hang"
    """The request takes effect, but no reply comes, so the client has to time out."""


@dataclass
class Injection:
    """A fault that waits for matching requests. `AlpacaSimulator.inject` explains the fields."""

    fault: Fault | None
    action: Callable[[], object] | None
    request: str
    skip: int
    times: int


@dataclass
class Call:
    """A logged HTTP request. `status` and `reply` are the venue's answer, even if a fault then lost it."""

    method: str
    path: str
    arguments: dict[str, Any]
    status: int = 0
    reply: Any = None


class Server(ThreadingHTTPServer):
    """Serves a simulated venue on a free loopback port."""

    def __init__(self, simulator: Simulator) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.venue = venue = SimulatedVenue(simulator)
        self._routes = TradingEndpoints(venue, simulator.account).routes | DataEndpoints(venue).routes
        self.injections: list[Injection] = []
        self.log: deque[Call] = deque(maxlen=2000)
        self._used: dict[bool, tuple[int, int]] = {}

    def handle_error(self, request: Any, client_address: Any) -> None:
        """Print no traceback for a broken connection: tests kill clients and time them out on purpose."""

    def answer(self, call: Call) -> Any:
        """Carry out a request and return the JSON of its reply, or raise `HttpError`."""
        for pattern, endpoint in self._routes.items():
            if match := re.fullmatch(pattern, f"{call.method} {call.path}"):
                try:
                    with self.venue.current_account():
                        return endpoint(call.arguments, *match.groups())
                except OrderRejectedError as error:
                    raise refusal(error) from None
                except (KeyError, TypeError, ValueError) as error:
                    raise HttpError(422, f"invalid request: {error!r}", 40010001) from None
        raise HttpError(404, "endpoint not found")

    def next_injection(self, request: str) -> Injection | None:
        """Count a request against the waiting injections, and return the first one that is now due."""
        due = None
        for injection in self.injections:
            if injection.times and request.startswith(injection.request):
                injection.skip -= 1
                due = due or (injection if injection.skip < 0 else None)
        if due:
            due.times -= 1
        return due

    def count_request(self, path: str) -> dict[str, int]:
        """Count a request against its API's limit for this minute, and return the rate limit headers."""
        is_data = path.startswith(("/v2/stocks", "/v1"))
        minute = int(self.venue.exchange.now.timestamp() // 60)
        last_minute, used = self._used.get(is_data, (minute, 0))
        used = used + 1 if last_minute == minute else 1
        self._used[is_data] = minute, used
        limit = self.venue.conditions.requests_a_minute
        return {"Limit": limit, "Remaining": limit - used, "Reset": 60 * (minute + 1)}


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    wbufsize = -1  # Buffer the output, so that a reply's headers and body go out in one packet.
    server: Server

    def do_GET(self) -> None:
        server, url = self.server, urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        call = Call(self.command, unquote(url.path), json.loads(body) if body else dict(parse_qsl(url.query)))
        with server.venue.lock:
            injection = server.next_injection(f"{call.method} {call.path}")
            budget = server.count_request(call.path)
            fault = injection and injection.fault
            if budget["Remaining"] < 0 or fault == Fault.RATE_LIMIT:
                call.status, call.reply = 429, {"message": "too many requests"}
            elif fault not in (Fault.HTML_500, Fault.LOST_REQUEST):
                self._carry_out(call)
            server.log.append(call)
            if injection and injection.action:
                injection.action()
        if fault == Fault.HANG:
            self.rfile.read()  # This read blocks until the client times out and closes the connection.
        if fault in (Fault.HANG, Fault.LOST_REQUEST):
            self.close_connection = True
        elif fault in (Fault.HTML_500, Fault.LATE_504):
            self._reply(500 if fault == Fault.HTML_500 else 504, "text/html", "<h1>Server error</h1>", {})
        else:
            text = "" if call.reply is None else json.dumps(call.reply)
            self._reply(call.status, "application/json", text, budget)

    do_POST = do_DELETE = do_GET  # noqa: N815

    def log_message(self, format: str, *args: Any) -> None:
        """Print nothing. The base class would write a line to stderr for every request."""

    def _carry_out(self, call: Call) -> None:
        try:
            keys = self.headers["APCA-API-KEY-ID"], self.headers["APCA-API-SECRET-KEY"]
            if keys != (KEY_ID, SECRET_KEY) or self.server.venue.conditions.keys_revoked:
                raise HttpError(401, "unauthorized")
            call.reply = self.server.answer(call)
            call.status = 204 if call.reply is None else 200
        except HttpError as error:
            call.status, call.reply = error.status, error.body

    def _reply(self, status: int, kind: str, text: str, budget: dict[str, int]) -> None:
        content = text.encode()
        self.send_response_only(status)
        self.send_header("Date", formatdate(self.server.venue.exchange.now.timestamp(), usegmt=True))
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(content)))
        for name, value in budget.items():
            self.send_header(f"X-RateLimit-{name}", str(max(0, value)))
        self.end_headers()
        self.wfile.write(content)
