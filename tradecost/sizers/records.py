"""What the sizer sees on a bar, and what it records."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from tradecost.optim import Plan, Portfolio


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """The account and its weights on one bar."""

    date: dt.date
    portfolio: Portfolio
    weights: Mapping[str, float]
    """The strategy's weights, except that a symbol without a bar today keeps its current weight."""
    drift: float
    last_review: dt.date | None = None
    """When the trigger was last asked."""


class Reason(StrEnum):
    """Why a bar traded or held."""

    TRADED = "traded"
    WARMING_UP = "warming_up"
    NO_WEIGHTS = "no_weights"
    ORDERS_OPEN = "orders_open"
    NOT_TRIGGERED = "not_triggered"
    WITHIN_GAMMA = "within_gamma"
    NO_IMPROVEMENT = "no_improvement"
    """Gamma is out of reach, and no plan gets enough nearer to be worth its fees."""


@dataclass(frozen=True, kw_only=True)
class Decision:
    """What the sizer did on one bar."""

    date: dt.date
    reason: Reason
    drift: float | None = None
    trigger: str = ""
    """What fired, in words."""
    plan: Plan | None = None
    """The plan that was sent."""


@dataclass(frozen=True, kw_only=True)
class Refusal:
    """An order that the broker refused."""

    date: dt.date
    symbol: str
    shares: float
    cause: str
