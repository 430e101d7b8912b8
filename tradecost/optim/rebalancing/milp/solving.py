"""Solving the MILP, which defines the problem and settles whatever the fast route leaves open."""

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

# The first asks for the true optimum; the others are for an answer that held only within the
# solver's tolerances.
_MARGINS = (0.0, 1e-9, 1e-7, 1e-5)

# The budget of a search that need not prove its plan. Unlike seconds, nodes are the same on any machine.
_NODES = 100


@dataclass(frozen=True)
class SearchResult:
    """Checked orders, if there are any, and what is proven."""

    orders: Floats | None
    bound: float
    finished: bool
    route: Route = Route.MILP
    least_distance: float = 0.0
    """Where gamma is missed, no plan ends nearer than this."""

    @property
    def is_infeasible(self) -> bool:
        """Whether it is proven that there is no plan. A search that ran out of time proves nothing."""
        return self.orders is None and self.finished


class MilpSolver:
    """Solves against one deadline."""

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
        """Minimise among the plans within gamma whose fees `bound` describes, from a `known` one."""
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
                gap=gap / (1 + gap),  # HiGHS takes it as a share of the plan, and ours is one of the bound.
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
        raise SolverError("the solver's answer did not hold once its orders were rounded")

    def any_plan(self, problem: Problem) -> SearchResult:
        """Some orders that the account can place, however far they end from the weights."""
        return self.solve(replace(problem, gamma=problem.farthest), lambda _: 0.0, None, absolute_gap=1.0)

    def out_of_time(self) -> SolverError:
        return SolverError(f"no plan was found within the time limit of {self._solver.time_limit:g} s")
