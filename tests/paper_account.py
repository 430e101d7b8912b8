"""A simulated paper account, and the fixtures that hand one to a test."""

import json
import multiprocessing
import os
import runpy
import sys
import threading
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from pandas.tseries.offsets import BDay

from tests.direct_connection import Crash, DirectConnection
from tests.support import frame
from tradecost.optim import Portfolio
from tradecost.runs import Settings, paper_run
from tradecost.testing import AlpacaSimulator
from tradecost.testing.simulator import Simulator

PRICES = {"A": 101.3, "B": 47.9, "C": 23.7, "D": 61.1, "X": 13.3}
WEIGHTS = {"A": 0.1, "B": 0.1, "C": 0.45, "D": 0.35}
TODAY = "2021-03-10"

over_http = pytest.mark.parametrize("http", [True], ids=["over HTTP"])


def _main(arguments, environment, output):
    os.environ.update(environment)
    sys.argv[1:] = arguments
    with output.open("w") as sys.stdout:
        runpy.run_module("tradecost", run_name="__main__")


class Paper:
    """An account in A and B whose target is mostly C and D, so a rebalance is two sells and two buys."""

    def __init__(self, simulator, connection, folder, weights):
        self.alpaca, self.account, self.conditions = simulator, simulator.account, simulator.conditions
        self.weights, self.folder, self.output = weights, folder, folder / "output.txt"
        self.settings = Settings(target=self.target(weights), state=folder / "state")
        self.connection = connection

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
        """The symbol and shares of each order that the venue accepted from a run, oldest first."""
        orders = self.account.orders.values()
        return [(order.symbol, order.shares) for order in orders if order.client_id.startswith("tradecost")]

    def command(self, *words):
        """An unstarted process that runs a `tradecost paper` command on this account. It needs `http`."""
        files = ["--target", str(self.settings.target), "--state", str(self.settings.state)]
        # Importing the library takes far longer than a run, so a fork server does it once for all tests.
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["tests.conftest", "tradecost.cli", "alpaca.common.rest"])
        return context.Process(
            target=_main, args=(["paper", *words, *files], self.alpaca.environment, self.output), daemon=True
        )

    def assert_rebalanced(self, prices=PRICES):
        held = {symbol: shares for symbol, shares in self.account.positions.items() if symbol in self.weights}
        assert Portfolio(held, prices, self.account.cash).distance(self.weights) <= 0.025 + 0.01
        assert self.account.least_cash >= 0


def crash_in(paper, monkeypatch, call, when=lambda: True, **settings):
    """Stop a run as a killed process would stop, just before it calls the venue's method `call`."""

    def stand_in(*arguments):
        if when():
            raise Crash
        return real(*arguments)

    real = getattr(paper.connection, call)
    with monkeypatch.context() as patch:
        patch.setattr(paper.connection, call, stand_in)
        with pytest.raises(Crash):
            paper.run(**settings)


def crash_after(paper, monkeypatch, orders, **settings):
    """Stop a run as a killed process would stop, once the venue has accepted this many of its orders."""
    crash_in(paper, monkeypatch, "submit", lambda: len(paper.orders) == orders, **settings)


@contextmanager
def open_paper(
    folder, prices=PRICES, weights=WEIGHTS, held=(("A", 500), ("B", 1000)), cash=300, days=15, http=False
):
    """A `Paper` with constant prices. Runs call the venue in process, or with `http` over a socket."""
    close = frame("2021-03-01", **{symbol: [price] * days for symbol, price in prices.items()})
    with AlpacaSimulator(close, cash=cash) if http else nullcontext(Simulator(close, cash=cash)) as simulator:
        simulator.account.positions.update(held)
        simulator.set_time(f"{TODAY} 10:00")
        connection = replace(simulator.connection, timeout=1) if http else DirectConnection(simulator)
        yield Paper(simulator, connection, folder, weights)


@contextmanager
def open_webhook():
    """A webhook server with a `url`. It answers with its queued `replies` (status, headers), then `status`.

    It records the method and headers of each request in `calls`, and each accepted JSON body in `events`.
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
def make_paper(tmp_path_factory):
    """Makes a `Paper` from the arguments of `open_paper`."""

    def make(*arguments, **options):
        return stack.enter_context(open_paper(tmp_path_factory.mktemp("paper"), *arguments, **options))

    with ExitStack() as stack:
        yield make


@pytest.fixture
def http():
    """Whether the `paper` fixture goes over a socket. Override this fixture, or mark a test `@over_http`."""
    return False


@pytest.fixture
def paper(make_paper, http):
    return make_paper(http=http)


@pytest.fixture(scope="session")
def usual_orders(tmp_path_factory):
    """The orders of a run in which nothing goes wrong."""
    with open_paper(tmp_path_factory.mktemp("paper")) as undisturbed:
        undisturbed.run()
    assert [shares > 0 for _, shares in undisturbed.orders] == [False, False, True, True]
    return undisturbed.orders
