"""The time that is left of a `time_limit`."""

import time
from typing import Self


class OutOfTimeError(Exception):
    """A model could not be built in time to be solved."""


class Deadline:
    """A moment by which work must stop. `was_hit` remembers whether some work was cut short by it."""

    def __init__(self, seconds: float, whole: Self | None = None) -> None:
        self._at, self._whole = time.perf_counter() + seconds, whole
        self.was_hit = False

    @property
    def seconds_left(self) -> float:
        return self._at - time.perf_counter()

    def has_passed(self) -> bool:
        """Ask only before work that is then skipped, because the answer is remembered."""
        if has_passed := self.seconds_left <= 0:
            self.mark_hit()
        return has_passed

    def mark_hit(self) -> None:
        self.was_hit = True
        if self._whole:
            self._whole.mark_hit()

    def scaled(self, factor: float) -> Self:
        """A deadline after `factor` times the time that is left. If it is hit, this one counts as hit."""
        return type(self)(factor * self.seconds_left, self)
