import gc
import ipaddress
import os
import sys

import pytest

from tests.paper_account import http, make_paper, paper, usual_orders  # noqa: F401


def refuse_outside_hosts(event, arguments):
    if event == "socket.connect":
        host = arguments[1][0] if isinstance(arguments[1], tuple) else None
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    try:
        local = host in (None, "localhost") or ipaddress.ip_address(host).is_loopback
    except ValueError:
        local = False
    if not local:
        raise RuntimeError(f"the tests may only use loopback, not {host}")


sys.addaudithook(refuse_outside_hosts)


def pytest_collection_finish():
    """Keep the garbage collector from scanning the objects of every imported library again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def no_real_account(monkeypatch, tmp_path):
    """Neither a test nor a process that it starts can see the developer's keys, journal or proxy."""
    for name in list(os.environ):
        if name.startswith("APCA_") or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    """Turn off SQLite's fsync, a third of a paper run's time. It guards only against a power cut."""
    monkeypatch.setattr("tradecost.brokers.live.journal.file._DURABILITY", "PRAGMA synchronous = OFF")
