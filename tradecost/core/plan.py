"""The result of a rebalance."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from tradecost.core.values import FrozenNumbers, by_symbol


class Status(StrEnum):
    """How good a plan is known to be."""

    OPTIMAL = "optimal"
    """The plan is the cheapest that ends within gamma, the allowed distance from the target weights.

    Its cost is proven to be the least, up to the solver's optimality gap.
    """
    NEAREST = "nearest"
    """No plan gets within the allowed distance (gamma) of the target weights.

    This plan gets as near as possible, and is the cheapest that does.
    """
    TIME_LIMIT = "time_limit"
    """Time ran out, and the plan is the best valid one found. The lower bound on its cost still holds."""
    UNPROVEN = "unproven"
    """The plan is valid, but not proven the cheapest, as `Solver(prove=False)` limits the search.

    The lower bound on its cost still holds.
    """


class Route(StrEnum):
    """Which method found a plan."""

    SHORTCUT = "shortcut"
    """The fast heuristic search found the plan, without a mixed-integer (MILP) solver."""
    MILP = "milp"
    """The exact mixed-integer (MILP) solver found the plan, or proved it the best."""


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
