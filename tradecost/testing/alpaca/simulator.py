"""The simulated venue served on a loopback port, where a real Alpaca client can reach it."""

import threading
from collections.abc import Callable
from typing import Self

from tradecost.brokers import AlpacaConnection
from tradecost.testing.alpaca.server import KEY_ID, SECRET_KEY, Call, Fault, Injection, Server
from tradecost.testing.simulator import Simulator


class AlpacaSimulator(Simulator):
    """A simulated Alpaca paper account, served over HTTP on loopback for the length of a `with` block.

    Any Alpaca client can use it, including alpaca-py. Its clock starts at 10:00 in New York on the last day
    of `prices`. Each symbol trades at the day's closing price throughout that day.

    Args:
        prices: Daily prices, or a DataFrame of closes with a column for each symbol.
        cash: The account's starting cash. It starts without positions.
        costs: The fees charged on each order. By default there are none, as on Alpaca's paper service.
        early_closes: Dates on which the market closes at 13:00 instead of 16:00.
        running: Whether the clock advances in real time. Otherwise only `set_time` and `sleep` move it.
    """

    def __enter__(self) -> Self:
        self._server = Server(self)
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    @property
    def url(self) -> str:
        """The address of the server, which offers both the trading API and the market data API."""
        return f"http://127.0.0.1:{self._server.server_port}"

    @property
    def connection(self) -> AlpacaConnection:
        """A connection for a client in this process. Waiting moves the simulated clock, and takes no time."""
        return AlpacaConnection(KEY_ID, SECRET_KEY, url=self.url, timer=self)

    @property
    def environment(self) -> dict[str, str]:
        """The `APCA_API_*` environment variables that point a client in another process at this server."""
        values = {"KEY_ID": KEY_ID, "SECRET_KEY": SECRET_KEY, "BASE_URL": self.url, "DATA_URL": self.url}
        return {f"APCA_API_{name}": value for name, value in values.items()}

    @property
    def requests(self) -> list[Call]:
        """The last 2,000 requests, oldest first, with `method`, `path`, `arguments`, `status` and `reply`."""
        with self._lock:
            return list(self._server.log)

    def inject(
        self,
        fault: Fault | None,
        request: str = "POST /v2/orders",
        *,
        skip: int = 0,
        times: int = 1,
        then: Callable[[], object] | None = None,
    ) -> None:
        """Make future HTTP requests fail, or run a function when they arrive.

        Args:
            fault: How the requests fail. With None they succeed, which is useful together with `then`.
            request: How the method and path of a matching request begin, such as "GET /v2/orders" or "GET".
            skip: How many matching requests to leave alone first.
            times: How many matching requests are affected after those.
            then: Called just before each affected request is answered, to kill the client or move a price.
        """
        with self._lock:
            self._server.injections.append(Injection(fault, then, request, skip, times))

    def clear_faults(self) -> None:
        """Drop the injected faults that have not happened yet."""
        with self._lock:
            self._server.injections.clear()
