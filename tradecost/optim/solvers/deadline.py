"""The time that is left of a solver's `time_limit`."""

import time
from typing import Self


class OutOfTimeError(Exception):
    """Building a solver's model took so long that no time is left to solve it."""


class Deadline:
    """A moment by which a search must stop. `was_hit` records whether the deadline cut any work short."""

    def __init__(self, seconds: float, whole: Self | None = None) -> None:
        self._at, self._whole = time.perf_counter() + seconds, whole
        self.was_hit = False

    @property
    def seconds_left(self) -> float:
        return self._at - time.perf_counter()

    def has_passed(self) -> bool:
        """Whether time is up.

        A True answer also records that work was cut short, so ask only before work that would be skipped.
        """
        if has_passed := self.seconds_left <= 0:
            self.mark_hit()
        return has_passed

    def mark_hit(self) -> None:
        """Record that this deadline cut work short.

        If it is for one step of a search, mark the search's too.
        """
        self.was_hit = True
        if self._whole:
            self._whole.mark_hit()

    def scaled(self, factor: float) -> Self:
        """A new deadline for one step of a search: a `factor` of 0.3 gives it 30% of the time that is left.

        If the new deadline cuts work short, the original one records that too.
        """
        return type(self)(factor * self.seconds_left, self)
