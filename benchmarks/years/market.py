"""The fault benchmark's world: a simulator that reports each order, a timer that kills runs, a webhook."""

import json
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import Any

import pandas as pd

from tradecost.testing import AlpacaSimulator
from tradecost.testing.account import SimulatedOrder


class Market(AlpacaSimulator):
    def __init__(self, close: pd.DataFrame, cash: float) -> None:
        super().__init__(close, cash=cash)
        self.on_arrival: list[Callable[[SimulatedOrder], None]] = []
        """Callbacks that get each order that the simulator accepts, before the order can fill."""
        self._place, self.account.place = self.account.place, self._watched_place

    def price(self, symbol: str) -> float:
        """The symbol's price now, or 0 if it has been delisted or renamed."""
        return self._exchange.price(symbol)

    def value(self, symbol: str) -> float:
        return self.account.positions.get(symbol, 0.0) * self._exchange.mark(symbol)

    def end_gaps(self) -> None:
        self._exchange.overrides.clear()

    def _watched_place(self, order: SimulatedOrder) -> SimulatedOrder:
        self._place(order)
        for watcher in self.on_arrival:
            watcher(order)
        return order


class Killed(BaseException):
    """Simulates a killed process: it is no `Exception`, so none of a run's error handling catches it."""


class MortalTimer:
    """A timer that kills the run at chosen readings. The client reads it before and after every request."""

    def __init__(self, market: Market, watch: Callable[[], None]) -> None:
        self._market, self._watch = market, watch
        self.kills: list[int] = []
        """For each coming kill, the number of timer readings that pass before it."""

    def monotonic(self) -> float:
        self._read()
        return self._market.monotonic()

    def sleep(self, seconds: float) -> None:
        self._read()
        self._market.sleep(seconds)

    def _read(self) -> None:
        self._watch()
        if self.kills:
            self.kills[0] -= 1
            if self.kills[0] < 0:
                del self.kills[0]
                raise Killed


class Inbox(HTTPServer):
    """A webhook that keeps the `events` it took, and answers 500 to the next `refusals` of them."""

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/"
        self.events: list[dict[str, Any]] = []
        self.refusals = self.refused = 0

    def clear(self) -> None:
        self.events, self.refused = [], 0

    def alerts(self, name: str, day: date) -> list[str]:
        events = (event for event in self.events if event["event"] in ("failed", "attention"))
        return [event["text"] for event in events if (event["name"], event["session"]) == (name, str(day))]


@contextmanager
def open_inbox() -> Iterator[Inbox]:
    with Inbox() as inbox:
        threading.Thread(target=inbox.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield inbox
        finally:
            inbox.shutdown()


class _Handler(BaseHTTPRequestHandler):
    server: Inbox

    def do_POST(self) -> None:
        event, inbox = json.loads(self.rfile.read(int(self.headers["Content-Length"]))), self.server
        self.send_response_only(500 if inbox.refusals else 204)
        if inbox.refusals:
            inbox.refusals, inbox.refused = inbox.refusals - 1, inbox.refused + 1
        else:
            inbox.events.append(event)
        self.end_headers()
