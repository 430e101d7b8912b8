"""The state that the decision to trade or hold carries from one bar to the next."""

import datetime as dt
from collections.abc import Set
from typing import NamedTuple

from tradecost.policy.terms import Circumstances


class Memory(NamedTuple):
    """What the decision to trade must know of earlier bars, such as when a rebalance was last considered.

    Live trading saves `last_review` and `missed` in its journal between runs.
    """

    last_review: dt.date | None = None
    """The last day on which a rebalance was considered. A monthly trigger fires if that was another month."""
    missed: Set[str] = frozenset()
    """The symbols that could not be traded at a rebalance, and have not been rebalanced since."""
    review_before_miss: dt.date | None = None
    """The value of `last_review` before the rebalance in which some symbols could not be traded.

    Restoring it makes a calendar trigger fire again, so that those symbols catch up.
    """
    is_stuck: bool = False
    """Whether a rebalance was due on the last bar, but no orders cut the drift enough to repay their fees."""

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
        """Record that a rebalance was due on `day`, and which symbols could not be traded in it."""
        missed = frozenset((self.missed or circumstances.without_bar) | circumstances.frozen)
        review_before_miss = self.review_before_miss if self.missed else self.last_review
        return Memory(day, missed, review_before_miss, self.is_stuck)

    def after_holding(self, last_review: dt.date | None) -> "Memory":
        """Return the memory updated for a bar on which no rebalance was due."""
        return Memory(last_review, self.missed, self.review_before_miss)
