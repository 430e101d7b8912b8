"""The state that one decision passes to the next."""

import datetime as dt
from collections.abc import Set
from typing import NamedTuple

from tradecost.policy.terms import Circumstances


class Memory(NamedTuple):
    """What `decide` must know of earlier bars. A live run's journal stores `last_review` and `missed`."""

    last_review: dt.date | None = None
    """The last day on which the trigger was evaluated. A calendar trigger fires if its period has ended."""
    missed: Set[str] = frozenset()
    """The symbols that could not be traded at a rebalance, and have not been rebalanced since."""
    review_before_miss: dt.date | None = None
    """The `last_review` from before the rebalance that those symbols missed. None makes any calendar due."""
    is_stuck: bool = False
    """Whether the trigger fired on the last bar, but no plan came close enough to be worth its fees."""

    def reopened_for_missed_symbols(self, circumstances: Circumstances) -> "Memory | None":
        """Make a calendar rebalance due again once a symbol that missed it can be traded.

        Symbols without a bar are usually back within days, so one catch-up trade waits for all of them.
        A symbol that is frozen in a live account may never come back, so nothing waits for it.

        Returns:
            The memory with its last review set back, or None if it is not time to catch up.
        """
        if self.missed <= circumstances.frozen or self.missed & circumstances.without_bar:
            return None
        return self._replace(last_review=self.review_before_miss, missed=self.missed & circumstances.frozen)

    def after_rebalance(self, day: dt.date, circumstances: Circumstances) -> "Memory":
        """Record that a rebalance was due on `day`, and which symbols could not take part in it."""
        missed = frozenset((self.missed or circumstances.without_bar) | circumstances.frozen)
        review_before_miss = self.review_before_miss if self.missed else self.last_review
        return Memory(day, missed, review_before_miss, self.is_stuck)

    def after_holding(self, last_review: dt.date | None) -> "Memory":
        """Record a bar on which no rebalance was due."""
        return Memory(last_review, self.missed, self.review_before_miss)
