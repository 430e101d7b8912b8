"""One run of the HiGHS solver, and the reading of its result.

`process` also starts this file as a child process. It imports nothing from tradecost, so that it starts
quickly.
"""

import json
import math
import pickle
import sys
import time
from typing import Any, NamedTuple

import highspy

_Status = highspy.HighsModelStatus
_LP_FIELDS = ("num_col_", "num_row_", "col_cost_", "col_lower_", "col_upper_", "row_lower_", "row_upper_")
_MATRIX_FIELDS = ("num_col_", "num_row_", "start_", "index_", "value_")


class Task(NamedTuple):
    """The HiGHS options and the warm start for one run."""

    options: dict[str, Any]
    start: dict[int, float]
    """A known solution for HiGHS to start from, as values by column number."""


class Answer(NamedTuple):
    """What a run of HiGHS found. If it is `finished` and has no `values`, the model is infeasible."""

    values: list[float] | None = None
    bound: float = -math.inf
    finished: bool = False
    timed_out: bool = False
    failure: str = ""

    @property
    def found(self) -> bool:
        return self.values is not None


def run(highs: highspy.Highs) -> None:
    """Run HiGHS on the model that it holds."""
    highs.run()
    if highs.getModelStatus() == _Status.kNotset:
        # HiGHS refuses to run if other code in this process has used it with another number of threads.
        highspy.Highs.resetGlobalScheduler(True)
        highs.run()


def solve(highs: highspy.Highs, task: Task, seconds: float) -> Answer:
    """Solve the model loaded in a HiGHS solver, within a time limit. Errors come back in `Answer.failure`."""
    for option, value in (task.options | {"time_limit": max(seconds, 0.0)}).items():
        highs.setOptionValue(option, value)
    if task.start:
        highs.setSolution(len(task.start), list(task.start), list(task.start.values()))
    run(highs)
    if highs.getModelStatus() not in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
        return _answer(highs)
    # HiGHS cannot tell an unbounded MILP from an infeasible one. With a zero objective it cannot be
    # unbounded, so a second run settles which it is.
    count = highs.getNumCol()
    highs.changeColsCost(count, list(range(count)), [0.0] * count)
    highs.run()
    if (answer := _answer(highs)).values is None:
        return answer._replace(bound=answer.bound if answer.finished else -math.inf)
    return Answer(failure="the objective is unbounded: nothing limits how far it can improve")


def _answer(highs: highspy.Highs) -> Answer:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        return Answer(bound=math.inf, finished=True)
    if status not in (_Status.kOptimal, _Status.kTimeLimit, _Status.kSolutionLimit):
        return Answer(failure=f"the solver failed: {highs.modelStatusToString(status)}")
    finished = status == _Status.kOptimal
    if info.mip_node_count >= 0:
        bound = info.mip_dual_bound
    else:
        bound = info.objective_function_value if finished else -math.inf
    found = finished or info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    values = list(highs.getSolution().col_value) if found else None
    return Answer(values, bound, finished, timed_out=status == _Status.kTimeLimit)


def packed(highs: highspy.Highs, task: Task, seconds: float) -> bytes:
    """Serialise a HiGHS model and its options, to send to the child process that will solve it."""
    highs.ensureColwise()
    lp = highs.getLp()
    model = {name: getattr(lp, name) for name in _LP_FIELDS}
    matrix = {name: getattr(lp.a_matrix_, name) for name in _MATRIX_FIELDS}
    kinds = [int(kind) for kind in lp.integrality_]
    return pickle.dumps((model, matrix, kinds, tuple(task), time.time() + seconds))


def _main() -> None:
    """As a child process, solve the model on standard input, printing progress and results as JSON lines.

    Each line of output is JSON with the latest fields of `Answer`.
    """
    model, matrix, kinds, task, stop_at = pickle.load(sys.stdin.buffer)
    highs, lp = highspy.Highs(), highspy.HighsLp()
    for target, fields in ((lp, model), (lp.a_matrix_, matrix)):
        for name, value in fields.items():
            setattr(target, name, value)
    lp.integrality_ = [highspy.HighsVarType(kind) for kind in kinds]
    highs.silent()
    highs.passModel(lp)
    bound = -math.inf

    def report(**fields: Any) -> None:
        sys.stdout.write(json.dumps(fields) + "\n")
        sys.stdout.flush()

    def report_bound(event: Any) -> None:
        nonlocal bound
        if event.data_out.mip_dual_bound > bound:
            report(bound=(bound := event.data_out.mip_dual_bound))

    highs.cbMipInterrupt.subscribe(report_bound)
    highs.cbMipImprovingSolution.subscribe(lambda event: report(values=list(event.data_out.mip_solution)))
    report(**solve(highs, Task(*task), stop_at - time.time())._asdict())


if __name__ == "__main__":
    _main()
