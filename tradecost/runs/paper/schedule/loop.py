"""The schedule's main loop, which keeps its intervals even when this machine's clock is changed."""

import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from apscheduler.jobstores.base import JobLookupError
from apscheduler.schedulers.background import BackgroundScheduler

from tradecost.errors import log

_POLL = 0.1
_AFTER_AN_ERROR = 60.0


def repeat(tick: Callable[[], float]) -> None:
    """Call `tick` repeatedly until SIGTERM or Ctrl-C, and then let a call in progress finish.

    `tick` returns the number of seconds to wait before its next call.
    """
    scheduler, stopping, ticking = BackgroundScheduler(timezone=UTC), threading.Event(), threading.Lock()
    deadline = 0.0

    def call_in(seconds: float) -> None:
        nonlocal deadline
        deadline = time.monotonic() + seconds
        # By default APScheduler drops a job that starts a second late, which would end the loop.
        when = datetime.now(UTC) + timedelta(seconds=seconds)
        scheduler.add_job(job, "date", run_date=when, misfire_grace_time=None)

    def job() -> None:
        with ticking:
            if not stopping.is_set():
                seconds = _AFTER_AN_ERROR
                try:
                    seconds = tick()
                finally:  # APScheduler only logs a job's exception, so always schedule the next call.
                    call_in(seconds)

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())
    scheduler.start()
    call_in(0)
    while not stopping.is_set():
        time.sleep(_POLL)
        # APScheduler waits by the wall clock, so setting that clock back would delay the next call.
        # Start the call as soon as the monotonic clock says that it is overdue.
        for waiting in scheduler.get_jobs():
            if time.monotonic() > deadline + _POLL:
                with suppress(JobLookupError):
                    waiting.modify(next_run_time=datetime.now(UTC))
    log.info("Stopping, once any run in progress has finished.")
    with ticking:
        scheduler.shutdown(wait=False)
