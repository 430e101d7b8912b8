"""Running one function on many inputs, in local processes or on a Dask cluster.

Both ways yield pairs as they finish: an input's index, and its result or the error that it raised. The data
that all inputs share is sent to each worker only once.
"""

import multiprocessing
import os
import re
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeAlias

from tradecost.errors import InputError, TradecostError, log

Job: TypeAlias = Callable[[Any, Any], Any]
"""A function that a worker calls with one input and the data common to all inputs.

It must be defined at module level, so that it can be pickled.
"""
Results: TypeAlias = Iterator[tuple[int, Any]]

_ADDRESS = re.compile(r"((tcp|tls|wss?)://)?[^\s/]+:\d{1,5}")
_DIED = "its process died"
_TIMEOUT = 30.0
"""The seconds to wait for a Dask cluster that has no workers, since an adaptive one starts with none."""
_POLL_SECONDS = 0.5
_shared: Any = None


def available_cores() -> int:
    """The number of CPU cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_processes(job: Job, inputs: Sequence[Any], shared: Any, processes: int) -> Results:
    """Run `job` on each input in a pool of local processes. An input that kills its process gets an error."""
    waiting = deque(enumerate(inputs))
    while waiting:
        # One dying process breaks the whole pool, so each input that was running is then retried alone.
        suspects: list[tuple[int, Any]] = []
        yield from _pool(job, waiting, shared, processes, suspects)
        for suspect in suspects:
            died: list[tuple[int, Any]] = []
            yield from _pool(job, deque([suspect]), shared, 1, died)
            yield from ((index, TradecostError(_DIED)) for index, _ in died)


def on_dask(job: Job, inputs: Sequence[Any], shared: Any, address: str) -> Results:
    """Run `job` on each input on the Dask cluster whose scheduler is at `address`."""
    try:
        import distributed
    except ImportError:
        raise InputError("dask is not installed: pip install 'tradecost[dask]'") from None

    class Shared(distributed.WorkerPlugin):
        """Carries the data common to all jobs to Dask's workers, even those that join after the start."""

        def __init__(self) -> None:
            self.data = shared

    def run(item: Any, name: str) -> Any:
        return job(item, distributed.get_worker().plugins[name].data)

    # Refuse an address without a host, which Dask would take for this machine's and keep retrying.
    if not _ADDRESS.fullmatch(address):
        raise InputError(f"dask must be a scheduler's address, such as tcp://host:8786, not {address!r}")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        name = f"tradecost-{client.id}"
        client.register_plugin(Shared(), name=name)
        futures = {client.submit(run, item, name, pure=False): index for index, item in enumerate(inputs)}
        try:
            for future in _as_completed(client, list(futures), address):
                index = futures.pop(future)
                try:
                    yield index, future.result()
                except distributed.KilledWorker:
                    yield index, TradecostError(_DIED)
                except Exception as error:
                    yield index, error
            gave_up = TradecostError(f"the Dask cluster at {address} had no workers for {_TIMEOUT:g} seconds")
            yield from ((index, gave_up) for index in futures.values())
        finally:
            if client.status == "running":
                client.unregister_worker_plugin(name)


def _as_completed(client: Any, futures: Sequence[Any], address: str) -> Iterator[Any]:
    """Yield Dask futures as they finish, and give up if the cluster stays without workers for too long."""
    finished: SimpleQueue[Any] = SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    for _ in futures:
        deadline = None
        while (future := _next_in(finished)) is None:
            if _has_workers(client):
                deadline = None
            elif deadline is None:
                log.warning("The Dask cluster at %s has no workers. Waiting %g seconds.", address, _TIMEOUT)
                deadline = time.monotonic() + _TIMEOUT
            elif time.monotonic() >= deadline:
                return
        yield future


def _next_in(finished: SimpleQueue[Any]) -> Any:
    with suppress(Empty):
        return finished.get(timeout=_POLL_SECONDS)
    return None


def _has_workers(client: Any) -> bool:
    with suppress(OSError):  # A Dask scheduler that cannot be reached counts as having no workers.
        return client.status == "running" and bool(client.nthreads())
    return False


def _pool(
    job: Job, waiting: deque[tuple[int, Any]], shared: Any, processes: int, lost: list[tuple[int, Any]]
) -> Results:
    """Run a function on a queue of inputs in one process pool, and yield the results as they finish.

    If a process dies and breaks the pool, the inputs that were running are appended to the list `lost`.
    """
    running: dict[Future[Any], tuple[int, Any]] = {}
    with ProcessPoolExecutor(processes, initializer=_start_worker, initargs=(shared,)) as pool:
        while running or (waiting and not lost):
            try:
                while waiting and not lost and len(running) < processes:
                    future = pool.submit(_run, job, waiting[0][1])
                    running[future] = waiting.popleft()
            except BrokenProcessPool:
                lost.append(waiting.popleft())
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                index, item = running.pop(future)
                if isinstance(error := future.exception(), BrokenProcessPool):
                    lost.append((index, item))
                else:
                    yield index, error or future.result()


def _start_worker(shared: Any) -> None:
    global _shared
    _shared = shared
    # Ctrl-C ends a worker at once, and without a traceback of its own.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """End this worker when the sweep's process ends, since a killed process cannot stop its workers."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(job: Job, item: Any) -> Any:
    return job(item, _shared)
