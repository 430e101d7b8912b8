"""The result of a rebalance."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from tradecost.core.values import FrozenNumbers, by_symbol


class Status(StrEnum):
    """How good a plan is known to be."""

    OPTIMAL = "optimal"
    """The plan ends within gamma, and is the cheapest that does, to within the solver's gap."""
    NEAREST = "nearest"
    """No plan ends within gamma. This one has the least distance, and is the cheapest that has it."""
    TIME_LIMIT = "time_limit"
    """Time ran out, and this is the best valid plan found until then. Its lower bound still holds."""
    UNPROVEN = "unproven"
    """The plan is the best that `Solver(prove=False)` found in its budget. Its lower bound holds."""


class Route(StrEnum):
    """Which method found a plan."""

    SHORTCUT = "shortcut"
    """The fast route found the plan, without a MILP solver."""
    MILP = "milp"
    """The MILP solver found or proved the plan."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The orders of one rebalance, with their cost and the proof of how good they are.

    Attributes:
        orders: Shares by symbol, positive to buy and negative to sell. A symbol without an order is left out.
        cost: The fees of the orders, in money.
        lower_bound: No plan within gamma costs less money than this. If gamma is out of reach, no plan that
            ends as near the weights does.
        distance: The distance from the weights after trading, measured on the value left after fees.
        status: How good the plan is known to be.
        route: Which method found the plan.
        gap: The fraction of the cost, or of the objective's value, that a better plan might still save,
            before any top-up. For an unproven plan that misses gamma, it is a fraction of the distance.

    Raises:
        InputError: An order is not a finite number.
    """

    orders: Mapping[str, float]
    cost: float
    lower_bound: float
    distance: float
    status: Status
    route: Route = Route.MILP
    gap: float = 0.0

    def __post_init__(self) -> None:
        orders = by_symbol(self.orders, "order").items()
        tidy = {symbol: shares if shares % 1 else int(shares) for symbol, shares in orders if shares}
        object.__setattr__(self, "orders", FrozenNumbers(tidy))
