"""The only module that knows PuLP and its versions."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import pulp

from tradecost.core import number
from tradecost.defaults import GAP, TIME_LIMIT
from tradecost.errors import InputError, SolverError
from tradecost.optim.solvers.deadline import Deadline, OutOfTimeError
from tradecost.optim.solvers.highs import Task
from tradecost.optim.solvers.process import solve_in_time

Expression: TypeAlias = Any
"""A PuLP variable or linear expression."""

_OPTIONS: dict[str, Any] = {
    # One thread keeps solves repeatable, and leaves no pool to hang in a forked worker.
    "threads": 1,
    # A binary that is off by the default 1e-6 would let a large account trade shares without a fee.
    "mip_feasibility_tolerance": 1e-8,
}

# Of the time that is left. To hand a model to HiGHS can take as long again as to build it.
_TIME_TO_BUILD = 0.5

# On a small model that starts from a good plan, these take longer than the search that they serve.
_SMALL = 200
_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
_PLAIN_SEARCH = {f"mip_heuristic_run_{name}": False for name in _HEURISTICS} | {"mip_allow_restart": False}
# From a start, HiGHS 1.16 can call a dearer plan optimal if its presolve aggregates a constraint's rows.
_NO_AGGREGATOR = {"presolve_rule_off": 1 << 12}


@dataclass(frozen=True, kw_only=True)
class Solver:
    """How hard to look for the best plan."""

    gap: float = GAP
    """How far above the proven bound a plan may be, as a fraction. 0 means exact to the cent."""
    time_limit: float = TIME_LIMIT
    """Seconds for one call, however many solves it takes."""
    shortcut: bool = True
    """False sends every problem to PuLP."""
    prove: bool = True
    """False stops after a fixed amount of work, the same on any machine. The plan may be unproven."""

    def __post_init__(self) -> None:
        number(self.gap, "gap", least=0, most=1)
        if self.time_limit != math.inf and number(self.time_limit, "time_limit") <= 0:
            raise InputError(f"time_limit must be positive, not {self.time_limit:g}")


@dataclass(frozen=True)
class Solution:
    """What a solve established. Finished but not found means infeasible."""

    found: bool
    finished: bool
    bound: float
    timed_out: bool = False


class Program:
    """A minimisation that behaves the same on PuLP 3 and PuLP 4.

    A new row raises `OutOfTimeError` once the model could no longer be solved by the `deadline`.
    """

    def __init__(self, deadline: Deadline | None = None) -> None:
        self._built_by = deadline.scaled(_TIME_TO_BUILD) if deadline else None
        self._values: dict[str, float] = {}
        self._problem = pulp.LpProblem("tradecost", pulp.LpMinimize)
        self._variables = 0
        self.has_integers = self.has_user_rows = False
        # Carries constants: PuLP 3 hides an objective's constant from HiGHS, which skews the gap.
        self._one = self.variable(1, 1)

    def variable(self, lower: float = 0, upper: float = math.inf, *, integer: bool = False) -> Expression:
        # PuLP 3 orders columns by name, and symbols may hold any character, so names are serial numbers.
        self._variables += 1
        self.has_integers |= integer
        bounds = (float(bound) if math.isfinite(bound) else None for bound in (lower, upper))
        kind = pulp.LpInteger if integer else pulp.LpContinuous
        return self._problem.add_variable(f"x{self._variables:07}", *bounds, kind)

    def at_least_zero(self, slack: Expression) -> None:
        if self._built_by and self._built_by.has_passed():
            raise OutOfTimeError
        slack = total([slack])
        # PuLP does not pass on a row without variables, even one that cannot hold.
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
    ) -> Solution:
        """Solve, from the values in `start` if there are any. Read `value`s only if one was found."""
        if (deadline := Deadline(seconds)).has_passed():
            return Solution(found=False, finished=False, bound=-math.inf, timed_out=True)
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
        return Solution(answer.values is not None, answer.finished, answer.bound, answer.timed_out)

    def value(self, variable: Expression) -> float:
        # A variable that is in no row is not passed to the solver.
        return self._values.get(variable.name, 0.0)


def total(terms: Iterable[Expression]) -> Expression:
    return pulp.lpSum(list(terms))


def linear(variables: Sequence[Expression], factors: Iterable[float]) -> Expression:
    """The sum of products, built at once. Each variable appears only once."""
    pairs = list(zip(variables, factors, strict=True))
    if hasattr(pulp.LpAffineExpression, "from_list"):  # PuLP 4
        return pulp.LpAffineExpression.from_list(pairs)
    return pulp.LpAffineExpression(pairs)


def terms(expression: Expression) -> tuple[dict[str, float], float]:
    """The factors by `name` of variable, and the constant."""
    expression = total([expression])
    return {variable.name: factor for variable, factor in expression.items() if factor}, expression.constant


def span(expression: Expression) -> tuple[float, float]:
    """The least and the most that the variables' own bounds allow. Every big-M comes from here."""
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
    """PuLP only hands the model over. PuLP 3 would drop a warm start, and call a timed-out solve optimal."""
    solver = pulp.HiGHS(msg=False, output_flag=False)
    try:
        if hasattr(solver, "createAndConfigureSolver"):  # PuLP 3
            solver.createAndConfigureSolver(problem)
        solver.buildSolverModel(problem)
    except pulp.PulpSolverError as error:
        raise SolverError(f"the solver failed: {error}") from error
    return problem.solverModel
