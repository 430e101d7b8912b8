"""Triggers: the rules that say on which bars to rebalance."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from tradecost.core import DISTANCE_TOLERANCE, number
from tradecost.errors import InputError
from tradecost.policy.records import Snapshot

PERIODS: dict[str, Callable[[date], tuple[int, ...]]] = {
    "daily": lambda day: (day.toordinal(),),
    "weekly": lambda day: day.isocalendar()[:2],
    "monthly": lambda day: (day.year, day.month),
    "quarterly": lambda day: (day.year, (day.month - 1) // 3),
    "yearly": lambda day: (day.year,),
}


class Trigger(ABC):
    """A rule that says when to rebalance. Combine triggers with `&` (both fire) and `|` (either fires).

    A subclass defines `fired`. It must keep no state, because a live run starts afresh every day.
    """

    @abstractmethod
    def fired(self, snapshot: Snapshot) -> str | None:
        """Return in words why the account should be rebalanced on this bar, or None if it should not.

        Args:
            snapshot: The date, the account, the strategy's weights and the drift from them.
        """

    def check_gamma(self, gamma: float) -> None:  # noqa: B027
        """Raise `InputError` if this trigger could fire again right after a rebalance.

        Args:
            gamma: The drift that a rebalance may leave, as a fraction of the account's value.
        """

    def __and__(self, other: "Trigger") -> "Trigger":
        return _Both(self, other)

    def __or__(self, other: "Trigger") -> "Trigger":
        return _Either(self, other)


@dataclass(frozen=True)
class Drift(Trigger):
    """Fires when the account's distance from its weights is greater than `delta`.

    Args:
        delta: The threshold, as a fraction of the account's value.

    Raises:
        InputError: `delta` is not between 0 and 1.
    """

    delta: float

    def __post_init__(self) -> None:
        number(self.delta, "delta", least=0, most=1)

    def fired(self, snapshot: Snapshot) -> str | None:
        """Return a message if the account has drifted more than `delta` from its weights, else None."""
        if snapshot.drift > self.delta + DISTANCE_TOLERANCE:
            return f"drift {snapshot.drift:.2%} is over delta {self.delta:.2%}"
        return None

    def check_gamma(self, gamma: float) -> None:
        """Raise `InputError` if `gamma`, the drift left by a rebalance, is over the threshold `delta`."""
        if gamma > self.delta:
            raise InputError(f"gamma ({gamma:g}) must not be over delta ({self.delta:g})")


@dataclass(frozen=True)
class Band(Trigger):
    """Fires when any one symbol's current weight is more than `width` from its ideal weight.

    Args:
        width: The tolerance on either side, as a fraction of the account's value: 0.05 is five points.

    Raises:
        InputError: `width` is not between 0 and 1.
    """

    width: float

    def __post_init__(self) -> None:
        number(self.width, "the band", least=0, most=1)

    def fired(self, snapshot: Snapshot) -> str | None:
        """Name the symbol that is farthest from its ideal weight, or return None if all are in the band."""
        current, ideal = snapshot.portfolio.weights, snapshot.weights
        gaps = ((math.fabs(current.get(name, 0) - ideal.get(name, 0)), name) for name in {*current, *ideal})
        gap, symbol = max(gaps, default=(0.0, ""))
        return f"{symbol} is {gap:.2%} from its weight" if gap > self.width + DISTANCE_TOLERANCE else None

    def check_gamma(self, gamma: float) -> None:
        """Raise `InputError` if `gamma`, the drift that a rebalance may leave, is over the band's width."""
        if gamma > self.width:
            raise InputError(f"gamma ({gamma:g}) must not be over the band ({self.width:g})")


@dataclass(frozen=True)
class Calendar(Trigger):
    """Fires on the first bar of each calendar period.

    Args:
        period: One of "daily", "weekly", "monthly", "quarterly" and "yearly".

    Raises:
        InputError: `period` is none of these.
    """

    period: str

    def __post_init__(self) -> None:
        if self.period not in PERIODS:
            raise InputError(f"a calendar's period is one of {', '.join(PERIODS)}, not {self.period!r}")

    def fired(self, snapshot: Snapshot) -> str | None:
        """Return a message if a new period, such as a month, has begun since the last check, or else None."""
        period = PERIODS[self.period]
        if snapshot.last_review is None or period(snapshot.last_review) != period(snapshot.date):
            return f"the {self.period} rebalance is due"
        return None


@dataclass(frozen=True)
class _Pair(Trigger):
    first: Trigger
    second: Trigger

    def check_gamma(self, gamma: float) -> None:
        self.first.check_gamma(gamma)
        self.second.check_gamma(gamma)


class _Both(_Pair):
    def fired(self, snapshot: Snapshot) -> str | None:
        first, second = self.first.fired(snapshot), self.second.fired(snapshot)
        return f"{first} and {second}" if first and second else None


class _Either(_Pair):
    def fired(self, snapshot: Snapshot) -> str | None:
        return self.first.fired(snapshot) or self.second.fired(snapshot)


def delta_of(trigger: Trigger) -> float | None:
    """The drift from the weights above which a trigger can fire, or None if it has no such threshold."""
    if not isinstance(trigger, _Pair):
        return getattr(trigger, "delta", None)
    deltas = [delta for delta in map(delta_of, (trigger.first, trigger.second)) if delta is not None]
    return (max if isinstance(trigger, _Both) else min)(deltas, default=None)


def would_fire(trigger: Trigger, distance: float) -> bool:
    """Whether a trigger can fire when the account has drifted from its weights by the fraction `distance`."""
    try:
        trigger.check_gamma(distance)
    except InputError:
        return True
    return False


def check_lead(lead: float, delta: float, gamma: float, trigger: Trigger) -> None:
    """Raise `InputError` if trading ahead toward forecast weights could itself trigger the next rebalance.

    Such a trade may leave the account `gamma + lead * delta` from today's weights, which must be under the
    trigger's threshold.
    """
    if not number(lead, "lead", least=0, most=1):
        return
    farthest = gamma + lead * number(delta, "delta", least=0, most=1)
    if would_fire(trigger, farthest + DISTANCE_TOLERANCE):
        raise InputError(
            f"a lead of {lead:g} would fire the trigger by itself: a plan could end gamma + lead * delta, "
            f"or {farthest:g}, from the weights"
        )


def parse_trigger(text: str, delta: float) -> Trigger:
    """Build a rebalancing trigger from text such as `monthly & drift | band=0.05`. `&` binds tighter."""
    for operator, pair in (("|", _Either), ("&", _Both)):
        if operator in text:
            first, second = text.split(operator, 1)
            return pair(parse_trigger(first, delta), parse_trigger(second, delta))
    word = "".join(text.lower().split())
    if word == "drift":
        return Drift(delta)
    if word in PERIODS:
        return Calendar(word)
    name, _, width = word.partition("=")
    if name == "band" and width.replace(".", "", 1).isdecimal():
        return Band(float(width))
    raise InputError(f"trigger: {text.strip()!r} is none of drift, band=WIDTH, {', '.join(PERIODS)}")
