"""Workers whose sweep has gone, and a sweep whose workers have."""

import logging
import multiprocessing
import os
import signal
import time
from contextlib import suppress

import pytest

from tradecost.runs.sweeping import workers


def report_and_stay(item, pipe):
    pipe.send(os.getpid())
    time.sleep(60)


def sweep_for_ever(pipe):
    list(workers.in_processes(report_and_stay, [1, 2], pipe, 2))


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs POSIX signals")
@pytest.mark.parametrize("ending", ["terminate", "kill"])
def test_workers_end_with_a_sweep_that_is_killed(ending):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tests.conftest", "tradecost.cli", "alpaca.common.rest"])
    ours, theirs = context.Pipe(duplex=False)
    sweep = context.Process(target=sweep_for_ever, args=(theirs,))
    sweep.start()
    theirs.close()
    pids = [ours.recv(), ours.recv()]
    getattr(sweep, ending)()
    sweep.join()
    # The pipe ends only when every process that holds it has.
    if not ours.poll(20):
        for pid in pids:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        pytest.fail("the workers outlived the sweep")


@pytest.fixture
def empty_cluster(monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(workers, "_POLL_SECONDS", 0.01)
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, processes=False, silence_logs=logging.CRITICAL, **options) as cluster:
        yield cluster


@pytest.mark.slow
def test_a_cluster_without_workers_is_reported_and_given_up(empty_cluster, monkeypatch, caplog):
    monkeypatch.setattr(workers, "_TIMEOUT", 0.05)
    results = dict(workers.on_dask(pow, [2, 3], 2, address := empty_cluster.scheduler_address))
    message = f"the Dask cluster at {address} had no workers for 0.05 seconds"
    assert {index: str(error) for index, error in results.items()} == {0: message, 1: message}
    assert caplog.text.count("has no workers") == 1


@pytest.mark.slow
def test_a_worker_that_joins_late_does_the_work(empty_cluster, monkeypatch):
    monkeypatch.setattr(workers.log, "warning", lambda *_: empty_cluster.scale(1))
    assert dict(workers.on_dask(pow, [2, 3], 2, empty_cluster.scheduler_address)) == {0: 4, 1: 9}
