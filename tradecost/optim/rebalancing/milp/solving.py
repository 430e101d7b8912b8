"""Running the solver on the MILP, and checking the orders that it returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from tradecost.core import Floats, Route
from tradecost.errors import SolverError
from tradecost.optim.rebalancing.bounds import CostBound
from tradecost.optim.rebalancing.milp.model import TradeModel
from tradecost.optim.rebalancing.problem import Problem, is_acceptable
from tradecost.optim.solvers.deadline import Deadline, OutOfTimeError
from tradecost.optim.solvers.linear import Expression, Solver

_MARGINS = (0.0, 1e-9, 1e-7, 1e-5)
"""Safety margins on the cash and on the allowed distance, as fractions of the account's value.

They are tried in turn. A margin of 0 gives the true optimum. A larger one is used if the solver's answer
fails the exact check, because it held only within the solver's tolerances.
"""

_NODES = 100
"""The limit on the solver's branch-and-bound nodes when no proof is needed.

Unlike a time limit, it gives the same plan on a fast machine and on a slow one.
"""


@dataclass(frozen=True)
class SearchResult:
    """The best valid orders that a search found, if any, and its lower bound on the objective."""

    orders: Floats | None
    bound: float
    finished: bool
    """Whether the search proved its orders good enough, or proved that there are none."""
    route: Route = Route.MILP
    least_distance: float = 0.0
    """If the orders end too far from the target weights, a lower bound on the distance of any plan."""

    @property
    def is_infeasible(self) -> bool:
        """Whether it is proven that there is no plan. A search that ran out of time proves nothing."""
        return self.orders is None and self.finished


class MilpSolver:
    """Solves the MILPs of one rebalance, which all share one time limit."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self.deadline = Deadline(solver.time_limit)

    def solve(
        self,
        problem: Problem,
        objective: Callable[[TradeModel], Expression],
        known: Floats | None,
        *,
        absolute_gap: float,
        gap: float = 0.0,
        bound: CostBound | None = None,
        budgeted: bool = False,
        share_of_time: float = 1.0,
    ) -> SearchResult:
        """Run the exact solver to minimise an objective over the valid plans close enough to the weights.

        `known` is an optional plan to start from.

        `bound` restricts the fees, `budgeted` limits the search to a fixed number of nodes, and
        `share_of_time` is the fraction of the time limit that it may use. Raises `SolverError` if no answer
        passes the check.
        """
        deadline = self.deadline.scaled(share_of_time)
        bound = bound or CostBound(0.0, problem.most_fees, 0, 0, 0)
        bound, proven = replace(bound, cost=min(bound.cost, bound.ceiling)), None
        for margin in _MARGINS:
            try:
                model = TradeModel(problem, bound, deadline, margin=margin)
            except OutOfTimeError:
                return SearchResult(None, -math.inf if proven is None else proven, finished=False)
            solution = model.program.minimise(
                objective(model),
                # HiGHS states its optimality gap relative to the plan's cost; ours is relative to the bound.
                gap=gap / (1 + gap),
                absolute_gap=absolute_gap,
                seconds=deadline.seconds_left,
                nodes=_NODES if budgeted else None,
                start=() if known is None else model.start_from(known),
            )
            if solution.timed_out:
                deadline.mark_hit()
            proven = solution.bound if proven is None else proven
            if not solution.found:
                return SearchResult(None, proven, solution.finished)
            if is_acceptable(problem, orders := model.orders()):
                return SearchResult(orders, proven, solution.finished)
        raise SolverError(
            "the solver's answer did not hold once its orders were rounded; try a slightly different gamma"
        )

    def any_plan(self, problem: Problem) -> SearchResult:
        """Find any orders that the account can place, however far they end from the weights."""
        return self.solve(replace(problem, gamma=problem.farthest), lambda _: 0.0, None, absolute_gap=1.0)

    def out_of_time(self) -> SolverError:
        return SolverError(
            f"no plan was found within the time limit of {self._solver.time_limit:g} s; "
            "raise the limit, or use fewer constraints"
        )
