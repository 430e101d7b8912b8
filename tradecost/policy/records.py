"""The records of a decision to trade or hold: the account before it, its result, and what went wrong."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

from tradecost.core import Plan, Portfolio, distance_between, moved_toward


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """The account and its ideal weights on one bar, as triggers and the sizer's hooks see them.

    Attributes:
        date: The trading day.
        portfolio: The shares, prices and cash. A withdrawal that is due has been taken off the cash.
        weights: The strategy's weights, except that a symbol without a bar today keeps its current weight.
        drift: The account's distance from the weights, as a fraction of its value.
        last_review: The last earlier day on which the trigger was evaluated, or None if there was none.
        aim: The weights that the strategy expects to have soon. It is set only for a plan with a lead.
        reach: The distance that a plan with a lead may go from the weights toward the aim.
    """

    date: dt.date
    portfolio: Portfolio
    weights: Mapping[str, float]
    drift: float
    last_review: dt.date | None = None
    aim: Mapping[str, float] | None = None
    reach: float = 0.0

    @cached_property
    def target(self) -> Mapping[str, float]:
        """The weights to trade toward: the strategy's, moved toward its forecast by the sizer's `lead`."""
        if self.aim is None:
            return self.weights
        return moved_toward(self.weights, self.aim, self.reach, self.portfolio.futures)


class Reason(StrEnum):
    """Why the sizer traded or held on a bar."""

    TRADED = "traded"
    WARMING_UP = "warming_up"
    NO_WEIGHTS = "no_weights"
    EMPTY = "empty"
    """The account has nothing in it, and waits for a deposit."""
    ORDERS_OPEN = "orders_open"
    NOT_TRIGGERED = "not_triggered"
    WITHIN_GAMMA = "within_gamma"
    NO_IMPROVEMENT = "no_improvement"
    """No orders can cut the account's drift to the allowed gamma, or by enough to be worth their fees."""
    LIMITS_SPENT = "limits_spent"
    """A live run has already traded today, and a second plan would double a limit such as `Turnover`."""


@dataclass(frozen=True, kw_only=True)
class Decision:
    """What the sizer decided on one bar, and why.

    Attributes:
        date: The trading day.
        reason: Why the sizer traded or held.
        drift: The account's distance from the weights before trading, or None if it was not measured.
        trigger: What called for a rebalance, in words, or an empty string if nothing did.
        plan: The plan that was sent, or None if the sizer held.
        snapshot: The account and the weights that the plan was made from, or None if the sizer held.
    """

    date: dt.date
    reason: Reason
    drift: float | None = None
    trigger: str = ""
    plan: Plan | None = None
    snapshot: Snapshot | None = field(default=None, repr=False, compare=False)

    @property
    def target(self) -> Mapping[str, float] | None:
        """The weights traded toward: the strategy's, moved toward its forecast by the sizer's `lead`."""
        return self.snapshot.target if self.snapshot else None

    @property
    def led_by(self) -> float:
        """How far the sizer's `lead` moved the target from today's weights toward the forecast ones, or 0."""
        if (seen := self.snapshot) is None or seen.aim is None:
            return 0.0
        return distance_between(seen.weights, seen.target, seen.portfolio.futures)

    def __str__(self) -> str:
        if self.plan:
            led = f" The plan led the weights by {self.led_by:.2%}." if self.led_by else ""
            return f"Rebalancing, because {self.trigger}.{led}"
        drift = "" if self.drift is None else f" at a drift of {self.drift:.2%}"
        return f"Holding{drift}: {self.reason.replace('_', ' ')}."


@dataclass(frozen=True, kw_only=True)
class Refusal:
    """An order of the sizer's that the broker refused.

    Attributes:
        date: The trading day of the refusal.
        symbol: The symbol of the order.
        shares: The size of the order, negative for a sale.
        cause: The broker's reason, in words.
    """

    date: dt.date
    symbol: str
    shares: float
    cause: str


@dataclass(frozen=True, kw_only=True)
class Fallback:
    """A period in which a strategy's optimisation failed, so that it kept its previous weights."""

    date: dt.date
    cause: str

    def __str__(self) -> str:
        return f"{self.date}: kept the last weights, because {self.cause}."
