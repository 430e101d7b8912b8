"""A connection that calls the simulated venue in process, records each call, and can make calls fail."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import partial

from tradecost import InputError
from tradecost.brokers.live import UnansweredError
from tradecost.testing.venue import SimulatedVenue


class Crash(BaseException):
    """Stands for a killed process: no `except Exception` in the engine can catch it."""


class Loss(Enum):
    """What the network loses. Either way, the engine only learns that its call went unanswered."""

    REQUEST = "the call has no effect"
    REPLY = "the call takes effect"


@dataclass
class PlannedLoss:
    loss: Loss | None
    method: str | None
    skip: int
    times: int
    then: Callable[[], object] | None


class DirectConnection:
    """A `Connection` whose `Venue` is itself: it passes the venue's methods on to a `SimulatedVenue`."""

    key_id = "simulated"

    def __init__(self, simulator):
        self.timer, self._venue, self._planned = simulator, SimulatedVenue(simulator), []
        self.name, self.rules, self.close = self._venue.name, self._venue.rules, self._venue.close
        self.calls = []
        """The name and the positional arguments of every call of the venue, oldest first."""

    def _open_venue(self):
        return self

    def redact(self, text):
        return text

    @property
    def submitted(self):
        """Every `OrderRequest` that the engine sent, including those that were lost or refused."""
        return [arguments[0] for method, arguments in self.calls if method == "submit"]

    def inject(self, loss, method="submit", *, skip=0, times=1, then=None):
        """After `skip` calls of `method` (of any method, if None), lose `times` calls and run `then` in each.

        With a `loss` of None the calls succeed. `then` runs after the venue has acted, before it answers.
        """
        self._planned.append(PlannedLoss(loss, method, skip, times, then))

    def clear_faults(self):
        self._planned.clear()

    def __getattr__(self, method):
        if method.startswith("_"):
            raise AttributeError(method)
        return partial(self._call, getattr(self._venue, method))

    def _call(self, function, *arguments, **options):
        method = function.__name__
        self.calls.append((method, arguments))
        if self._venue.conditions.keys_revoked:
            raise InputError("Alpaca refused the keys")
        due = self._next_loss(method) or PlannedLoss(None, method, 0, 0, None)
        try:
            reply = None if due.loss == Loss.REQUEST else function(*arguments, **options)
        finally:
            if due.then:
                due.then()
            if due.loss and method != "cancel":  # By the protocol, an unanswered `cancel` raises nothing.
                raise UnansweredError(f"the venue did not answer {method}")
        return reply

    def _next_loss(self, method):
        matching = [each for each in self._planned if each.times and each.method in (None, method)]
        for each in matching:
            each.skip -= 1
        if due := next((each for each in matching if each.skip < 0), None):
            due.times -= 1
        return due
