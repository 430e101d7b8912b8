"""A simulated paper account, and the fixtures that hand one to a test."""

import json
import multiprocessing
import os
import runpy
import sys
import threading
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from pandas.tseries.offsets import BDay

from tests.support import frame
from tradecost.brokers.alpaca import TradingApi
from tradecost.brokers.alpaca.transport import RefusedError, Transport
from tradecost.optim import Portfolio
from tradecost.runs import Settings, paper_run
from tradecost.testing import AlpacaSimulator
from tradecost.testing.account import HttpError

PRICES = {"A": 101.3, "B": 47.9, "C": 23.7, "D": 61.1, "X": 13.3}
WEIGHTS = {"A": 0.1, "B": 0.1, "C": 0.45, "D": 0.35}
TODAY = "2021-03-10"


def _main(arguments, environment, output):
    os.environ.update(environment)
    sys.argv[1:] = arguments
    with output.open("w") as sys.stdout:
        runpy.run_module("tradecost", run_name="__main__")


class Paper:
    """An account in A and B whose target is mostly C and D, so a rebalance is two sells and two buys."""

    def __init__(self, simulator, folder, weights):
        self.alpaca, self.account, self.conditions = simulator, simulator.account, simulator.conditions
        self.weights, self.folder, self.output = weights, folder, folder / "output.txt"
        self.settings = Settings(target=self.target(weights), state=folder / "state")
        self.connection = replace(simulator.connection, timeout=1)

    def target(self, weights, stem="target"):
        (path := self.folder / f"{stem}.csv").write_text(
            "symbol,weight\n" + "".join(f"{s},{w}\n" for s, w in weights.items())
        )
        return path

    def next_day(self):
        self.alpaca.set_time(f"{self.alpaca.now + BDay():%Y-%m-%d} 10:00")

    def run(self, **changes):
        return paper_run(self.settings.replace(**changes), self.connection)

    @property
    def orders(self):
        """What reached Alpaca from us."""
        orders = self.account.orders.values()
        return [(order.symbol, order.shares) for order in orders if order.client_id.startswith("tradecost")]

    def command(self, *words):
        """A `tradecost paper` command for this account, in a process that is yet to be started."""
        files = ["--target", str(self.settings.target), "--state", str(self.settings.state)]
        # The fork server imports the library once, which takes far longer than a run.
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["tests.conftest", "tradecost.cli", "alpaca.common.rest"])
        return context.Process(
            target=_main, args=(["paper", *words, *files], self.alpaca.environment, self.output), daemon=True
        )

    def assert_rebalanced(self, prices=PRICES):
        held = {symbol: shares for symbol, shares in self.account.positions.items() if symbol in self.weights}
        assert Portfolio(held, prices, self.account.cash).distance(self.weights) <= 0.025 + 0.01
        assert self.account.least_cash >= 0


class Crash(BaseException):
    pass


def crash_in(paper, monkeypatch, call, when=lambda: True, **settings):
    """Stop a run dead, as it is about to make a call of the trading API."""

    def stand_in(*arguments):
        if when():
            raise Crash
        return real(*arguments)

    real = getattr(TradingApi, call)
    with monkeypatch.context() as patch:
        patch.setattr(TradingApi, call, stand_in)
        with pytest.raises(Crash):
            paper.run(**settings)


def crash_after(paper, monkeypatch, orders, **settings):
    crash_in(paper, monkeypatch, "submit", lambda: len(paper.orders) == orders, **settings)


def answer_without_http(alpaca, monkeypatch):
    """Hand requests straight to the simulator's endpoints, unless a fault is due. HTTP is half of a run."""

    def request(transport, method, path, data, api_version="v2", **options):
        if transport._connection.data_url != alpaca.url or any(each.times for each in server.injections):
            return real(transport, method, path, data, api_version=api_version, **options)
        arguments = {name: str(value) for name, value in (data or {}).items() if value is not None}
        try:
            return server.endpoints.answer(method.upper(), f"/{api_version}{path}", arguments)
        except HttpError as error:
            raise RefusedError(f"{method.upper()} {path}", error.body["message"], error.status) from None

    real, server = Transport._request, alpaca._server
    monkeypatch.setattr(Transport, "_request", request)


@contextmanager
def open_paper(folder, prices=PRICES, weights=WEIGHTS, held=(("A", 500), ("B", 1000)), cash=300, days=15):
    close = frame("2021-03-01", **{symbol: [price] * days for symbol, price in prices.items()})
    with AlpacaSimulator(close, cash=cash) as simulator:
        simulator.account.positions.update(held)
        simulator.set_time(f"{TODAY} 10:00")
        yield Paper(simulator, folder, weights)


@contextmanager
def open_webhook():
    """A server with a `url`. It gives its `replies`, each a status and headers, and then its usual `status`.

    It keeps the method and headers of all `calls`, and the bodies that it accepted as `events`.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"] or 0))
            status, headers = server.replies.pop(0) if server.replies else (server.status, {})
            server.calls.append((self.command, self.headers))
            if body and status < 300:
                server.events.append(json.loads(body))
            self.send_response_only(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()

        def do_GET(self):
            self.do_POST()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.events, server.calls, server.replies, server.status = [], [], [], 200
        server.url = f"http://127.0.0.1:{server.server_port}/token"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def make_paper(tmp_path_factory, monkeypatch):
    def make(*arguments, http=True, **options):
        paper = stack.enter_context(open_paper(tmp_path_factory.mktemp("paper"), *arguments, **options))
        if not http:
            answer_without_http(paper.alpaca, monkeypatch)
        return paper

    with ExitStack() as stack:
        yield make


@pytest.fixture
def paper(make_paper):
    return make_paper()


@pytest.fixture(scope="session")
def usual_orders(tmp_path_factory):
    """The orders of a run in which nothing goes wrong."""
    with open_paper(tmp_path_factory.mktemp("paper")) as undisturbed:
        undisturbed.run()
    assert [shares > 0 for _, shares in undisturbed.orders] == [False, False, True, True]
    return undisturbed.orders
