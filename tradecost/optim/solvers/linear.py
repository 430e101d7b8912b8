"""Linear and mixed-integer programs.

This is the only module that imports PuLP, whose versions 3 and 4 differ.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import pulp

from tradecost.core import number
from tradecost.defaults import GAP, TIME_LIMIT
from tradecost.errors import InputError, SolverError
from tradecost.optim.solvers.deadline import Deadline, OutOfTimeError
from tradecost.optim.solvers.highs import Answer, Task
from tradecost.optim.solvers.process import solve_in_time

Expression: TypeAlias = Any
"""A PuLP variable or linear expression."""

_OPTIONS: dict[str, Any] = {
    # With one thread, HiGHS gives repeatable results and leaves no thread pool to hang a forked worker.
    "threads": 1,
    # By default HiGHS accepts 1e-6 as a binary 0, which would let a large account trade without a fixed fee.
    "mip_feasibility_tolerance": 1e-8,
}

# Building a model may take this fraction of the time that is left. Passing it to HiGHS can take as long
# again.
_TIME_TO_BUILD = 0.5

# For a model with at most this many variables and a good starting plan, HiGHS's heuristics and restarts cost
# more time than they save.
_SMALL = 200
_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
_PLAIN_SEARCH = {f"mip_heuristic_run_{name}": False for name in _HEURISTICS} | {"mip_allow_restart": False}
# Given a starting plan, HiGHS 1.16 can wrongly call it optimal when its presolve aggregates the rows of a
# user's constraints. This option switches that presolve rule off.
_NO_AGGREGATOR = {"presolve_rule_off": 1 << 12}


@dataclass(frozen=True, kw_only=True)
class Solver:
    """How hard to search for the best plan or selection.

    Args:
        gap: How much worse than the best a result may be, as a fraction. 0 means exact to the cent.
        time_limit: Seconds for one call, however many solves it takes. A plan returns within 1.5 times this.
        shortcut: False skips the fast route, and sends every problem to the MILP.
        prove: False stops after a fixed amount of work, which is the same on any machine. The plan may then
            be `unproven`.

    Raises:
        InputError: If `gap` is not from 0 to 1, or `time_limit` is not positive.
    """

    gap: float = GAP
    time_limit: float = TIME_LIMIT
    shortcut: bool = True
    prove: bool = True

    def __post_init__(self) -> None:
        number(self.gap, "gap", least=0, most=1)
        if self.time_limit != math.inf and number(self.time_limit, "time_limit") <= 0:
            raise InputError(f"time_limit must be positive, not {self.time_limit:g}")


class Program:
    """A linear or mixed-integer minimisation that behaves the same on PuLP 3 and PuLP 4.

    Adding an inequality raises `OutOfTimeError` once too little time is left to solve the model.
    """

    def __init__(self, deadline: Deadline | None = None) -> None:
        self._built_by = deadline.scaled(_TIME_TO_BUILD) if deadline else None
        self._values: dict[str, float] = {}
        self._problem = pulp.LpProblem("tradecost", pulp.LpMinimize)
        self._variables = 0
        self.has_integers = self.has_user_rows = False
        # PuLP 3 hides an objective's constant from HiGHS, which skews the relative gap. So constants are
        # written as multiples of this variable, which is fixed at 1.
        self._one = self.variable(1, 1)

    def variable(self, lower: float = 0, upper: float = math.inf, *, integer: bool = False) -> Expression:
        # PuLP 3 sorts variables by name, and a symbol may hold any character, so names are serial numbers.
        self._variables += 1
        self.has_integers |= integer
        bounds = (float(bound) if math.isfinite(bound) else None for bound in (lower, upper))
        kind = pulp.LpInteger if integer else pulp.LpContinuous
        return self._problem.add_variable(f"x{self._variables:07}", *bounds, kind)

    def at_least_zero(self, slack: Expression) -> None:
        """Add the constraint `slack >= 0`. Raises `OutOfTimeError` if the time for building has run out."""
        if self._built_by and self._built_by.has_passed():
            raise OutOfTimeError
        slack = total([slack])
        # PuLP drops a constraint without variables, even an impossible one like -1 >= 0. So such a constant
        # is multiplied by a variable that is fixed at 1.
        self._problem += (slack if any(slack.values()) else slack.constant * self._one) >= 0

    def equal(self, left: Expression, right: Expression) -> None:
        self._problem += left == right

    def minimise(
        self,
        objective: Expression,
        *,
        gap: float,
        absolute_gap: float,
        seconds: float,
        nodes: int | None = None,
        start: Sequence[tuple[Expression, float]] = (),
    ) -> Answer:
        """Minimise an objective, warm-starting the solver from any variable values given in `start`.

        If a solution was found, the `value` method then gives each variable's value.
        """
        if (deadline := Deadline(seconds)).has_passed():
            return Answer(timed_out=True)
        objective = total([objective])
        self._problem.setObjective(objective - objective.constant + objective.constant * self._one)
        model = _for_highs(self._problem)
        options = _OPTIONS | {"mip_rel_gap": float(gap), "mip_abs_gap": float(absolute_gap)}
        options |= _PLAIN_SEARCH if start and self._variables <= _SMALL else {}
        options |= _NO_AGGREGATOR if start and self._variables <= _SMALL and self.has_user_rows else {}
        options |= {} if nodes is None else {"mip_max_nodes": nodes}
        columns = {variable.name: index for index, variable in enumerate(self._problem.variables())}
        task = Task(options, {columns[variable.name]: value for variable, value in start})
        answer = solve_in_time(model, task, deadline, has_integers=self.has_integers)
        if answer.failure:
            raise SolverError(answer.failure)
        self._values = dict(zip(columns, answer.values, strict=True)) if answer.values else {}
        return answer

    def value(self, variable: Expression) -> float:
        # PuLP does not pass an unused variable to the solver, so such a variable reads as 0.
        return self._values.get(variable.name, 0.0)


def total(terms: Iterable[Expression]) -> Expression:
    """The sum of variables, expressions and numbers, as one linear expression."""
    return pulp.lpSum(list(terms))


def linear(variables: Sequence[Expression], factors: Iterable[float]) -> Expression:
    """The sum of each variable times its factor, built in one step for speed.

    No variable may appear twice.
    """
    pairs = list(zip(variables, factors, strict=True))
    if hasattr(pulp.LpAffineExpression, "from_list"):  # Only PuLP 4 has `from_list`.
        return pulp.LpAffineExpression.from_list(pairs)
    return pulp.LpAffineExpression(pairs)


def terms(expression: Expression) -> tuple[dict[str, float], float]:
    """Take a linear expression apart into its factors, by the name of their variable, and its constant."""
    expression = total([expression])
    return {variable.name: factor for variable, factor in expression.items() if factor}, expression.constant


def span(expression: Expression) -> tuple[float, float]:
    """The least and the most that a linear expression can be, given its variables' bounds."""
    expression = total([expression])
    least = most = float(expression.constant)
    for variable, factor in expression.items():
        if factor:
            lower = -math.inf if variable.lowBound is None else variable.lowBound
            upper = math.inf if variable.upBound is None else variable.upBound
            least += min(factor * lower, factor * upper)
            most += max(factor * lower, factor * upper)
    return least, most


def _for_highs(problem: pulp.LpProblem) -> Any:
    """Turn a PuLP problem into a HiGHS model without solving it.

    PuLP's own solve is not used: version 3 drops a warm start, and reports a timeout as optimal.
    """
    solver = pulp.HiGHS(msg=False, output_flag=False)
    try:
        if hasattr(solver, "createAndConfigureSolver"):  # Only PuLP 3 needs this setup step.
            solver.createAndConfigureSolver(problem)
        solver.buildSolverModel(problem)
    except pulp.PulpSolverError as error:
        raise SolverError(f"the solver failed: {error}") from error
    return problem.solverModel
