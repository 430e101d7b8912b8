"""`select`: the best weights for a table of return scenarios, under constraints."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd

from tradecost.core import SOLVER_TOLERANCE, VALUE_DUST, BySymbol, Floats, Future, Status, instance
from tradecost.errors import InfeasibleError, SolverError
from tradecost.optim.constraints import Constraint
from tradecost.optim.constraints.conflict import in_words, smallest_conflict
from tradecost.optim.objectives import Objective, Ratio
from tradecost.optim.selection.mandate import Mandate
from tradecost.optim.selection.model import SelectionModel
from tradecost.optim.solvers.deadline import Deadline, OutOfTimeError
from tradecost.optim.solvers.linear import Expression, Solver

SELECTION_SOLVER = Solver(gap=1e-6, time_limit=30.0)

# To maximise return over risk, the model scales a portfolio by 1 / risk. Risk is floored at this fraction of
# a typical risk, or a riskless portfolio would make the variables' bounds infinite.
_LEAST_RISK = 1e-4
# The solver stops this near the optimum, in mean absolute returns. A relative gap fails if the optimum is 0.
_EXACT_LOSS = 1e-9


@dataclass(frozen=True, kw_only=True)
class Selection:
    """The result of `select`.

    Args:
        weights: Fractions by symbol, checked against every constraint.
        cash: The fraction that is lent, or if negative borrowed.
        objective: The objective's value for these weights.
        bound: No portfolio under the constraints has a better objective.
        status: `optimal`, or `time_limit` if time ran out before the proof.
    """

    weights: "pd.Series[float]"
    cash: float
    objective: float
    bound: float
    status: Status

    @property
    def gap(self) -> float:
        """The most by which the best possible portfolio could beat this one, as a fraction of `objective`."""
        return abs(self.objective - self.bound) / max(abs(self.objective), VALUE_DUST)


def select(
    returns: pd.DataFrame,
    objective: Objective,
    *,
    constraints: Iterable[Constraint] = (),
    current: BySymbol | None = None,
    benchmark: BySymbol | None = None,
    futures: Mapping[str, Future] | None = None,
    excluded: Collection[str] = (),
    solver: Solver = SELECTION_SOLVER,
) -> Selection:
    """Find the best weights for a table of return scenarios.

    The weights are long-only and fully invested unless a constraint allows otherwise.

    Args:
        returns: Fractions, with a row for each scenario and a column for each symbol.
        objective: What to optimise, from `tradecost.optim.objectives`.
        constraints: Any that apply to selections.
        current: The weights that are held now, for `Turnover`.
        benchmark: The benchmark's weights, for limits on active weights.
        futures: The `Future` of each symbol that is one.
        excluded: Symbols that get no weight, and need no returns.
        solver: The gap and the time limit.

    Raises:
        InputError: If the returns have gaps, or a constraint cannot work here.
        InfeasibleError: If the constraints conflict, or a ratio objective is undefined.
        SolverError: If no portfolio was found within the time limit.
    """
    mandate = Mandate.of(
        returns, constraints, current=current, benchmark=benchmark, futures=futures, excluded=excluded
    )
    search = _Search(mandate, instance(solver, Solver, "solver"))
    instance(objective, Objective, "objective")
    search.check_feasible()
    found = search.best_ratio(objective) if isinstance(objective, Ratio) else search.least_loss(objective)
    assert found.weights is not None
    value = objective.value(mandate.portfolio_returns(found.weights))
    return Selection(
        weights=pd.Series(found.weights, mandate.symbols).reindex(returns.columns, fill_value=0.0),
        cash=round(mandate.cash(found.weights), 9) + 0.0,
        objective=value,
        bound=(max if objective.maximised else min)(found.bound, value),
        status=Status.OPTIMAL if found.finished else Status.TIME_LIMIT,
    )


@dataclass(frozen=True)
class _Result:
    """One solver run's weights, or None if it found none, and the best objective that is still possible."""

    weights: Floats | None
    bound: float
    finished: bool


class _Search:
    """Runs the solver as often as one call to `select` needs, within one shared time limit."""

    def __init__(self, mandate: Mandate, solver: Solver) -> None:
        self._mandate, self._solver = mandate, solver
        self._deadline = Deadline(solver.time_limit)

    def check_feasible(self) -> None:
        """Raise `InfeasibleError` early if the constraints conflict.

        A mixed-integer solver finds a conflict far sooner before the return scenarios are added to its model.
        """
        with suppress(OutOfTimeError):
            if SelectionModel(self._mandate, self._deadline, most_scale=None).program.has_integers:
                found = self._solve(self._mandate, lambda _: 0.0, gap=1, share_of_time=0.3)
                if found.weights is None and found.finished:
                    raise self._infeasible()

    def least_loss(self, objective: Objective) -> _Result:
        found = self._solve(self._mandate, objective.linear_loss, gap=self._solver.gap)
        if found.weights is None:
            raise self._infeasible() if found.finished else self._out_of_time()
        sign = -1 if objective.maximised else 1
        return replace(found, bound=sign * found.bound * self._mandate.typical_return)

    def best_ratio(self, ratio: Ratio) -> _Result:
        """Maximise a ratio of return to risk, by Charnes and Cooper's method.

        The portfolio may take any total size, its risk is capped at a constant, and its return is maximised.
        """
        mandate = self._mandate

        def reward_at(risk: float) -> Callable[[SelectionModel], Expression]:
            def loss(model: SelectionModel) -> Expression:
                model.program.at_least_zero(risk - ratio.linear_loss(model))
                return ratio._hurdle * model.one - model.mean

            return loss

        def has_reward(found: _Result) -> bool:
            least = ratio._hurdle + SOLVER_TOLERANCE * unit
            return found.weights is not None and mandate.portfolio_returns(found.weights).mean() > least

        # Each portfolio is scaled up to the same risk, so the safest one gives the largest scale needed.
        unit = mandate.typical_return
        safest = self._solve(mandate, ratio.linear_loss, gap=0.5, share_of_time=0.3)
        if safest.weights is None and safest.finished:
            raise self._infeasible()
        typical = max(ratio._risk(mandate.returns.mean(axis=1)) / unit, safest.bound, 0.05)
        riskless = safest.bound < _LEAST_RISK * typical
        if riskless and has_reward(self._solve(mandate, reward_at(0), gap=0.5, share_of_time=0.3)):
            raise InfeasibleError(
                f"{ratio} is unbounded: some portfolio has a mean return over {ratio._hurdle:g} and no "
                f"{ratio._risk_name} at all. Add scenarios, or tighten the constraints"
            )
        most_scale = 1.0001 * typical / max(safest.bound, _LEAST_RISK * typical)
        found = self._solve(mandate, reward_at(typical), gap=self._solver.gap, most_scale=most_scale)
        if found.finished and not has_reward(found):
            raise InfeasibleError(
                f"{ratio} has no positive numerator: no portfolio has a mean return over {ratio._hurdle:g}"
            )
        checked = [each.weights for each in (found, safest) if has_reward(each) and each.weights is not None]
        if not checked:
            raise self._out_of_time()
        candidates = checked[:1] if found.finished else checked
        best = max(candidates, key=lambda weights: ratio.value(mandate.portfolio_returns(weights)))
        if found.finished and (mandate.lending or riskless):
            # Mixing in cash can leave the ratio of return to risk unchanged. Among such ties, choose the
            # portfolio that invests the most.
            reward = (ratio.value(mandate.portfolio_returns(best)) - ratio._offset) * typical

            def scale(model: SelectionModel) -> Expression:
                model.program.at_least_zero(-reward_at(typical)(model) - reward * (1 - SOLVER_TOLERANCE))
                return model.scale

            fullest = self._solve(mandate, scale, gap=0.001, most_scale=most_scale).weights
            best = best if fullest is None else fullest
        return _Result(best, ratio._offset - found.bound / typical, found.finished)

    def _solve(
        self,
        mandate: Mandate,
        loss: Callable[[SelectionModel], Expression],
        *,
        gap: float,
        most_scale: float | None = None,
        share_of_time: float = 1.0,
    ) -> _Result:
        deadline = self._deadline.scaled(share_of_time)
        one_sided = False
        while True:
            try:
                model = SelectionModel(mandate, deadline, most_scale=most_scale, one_sided=one_sided)
                aim, seconds = loss(model), deadline.seconds_left
            except OutOfTimeError:
                return _Result(None, -math.inf, finished=False)
            solution = model.program.minimise(aim, gap=gap, absolute_gap=_EXACT_LOSS, seconds=seconds)
            if not solution.found or model.solved_scale() < SOLVER_TOLERANCE:
                return _Result(None, solution.bound, solution.finished)
            if not (fault := mandate.fault(weights := model.weights())):
                return _Result(weights, solution.bound, solution.finished)
            if not solution.finished:
                return _Result(None, solution.bound, finished=False)
            if one_sided or not model.two_sided():
                raise SolverError(f"the solver's portfolio did not pass its check: {fault}")
            # The solver met a constraint by holding a symbol both long and short. Solve again with binary
            # variables that forbid this.
            one_sided = True

    def _infeasible(self) -> InfeasibleError:
        def is_impossible(constraints: list[Constraint]) -> bool:
            if self._deadline.has_passed():
                return False
            found = self._solve(replace(self._mandate, constraints=tuple(constraints)), lambda _: 0.0, gap=1)
            return found.weights is None and found.finished

        conflict = in_words(smallest_conflict(self._mandate.constraints, is_impossible))
        count = len(self._mandate.symbols)
        return InfeasibleError(f"no portfolio of these {count} symbols can satisfy {conflict}")

    def _out_of_time(self) -> SolverError:
        return SolverError(
            f"no portfolio was found within the time limit of {self._solver.time_limit:g} s, though one may "
            "exist; raise time_limit, or give fewer scenarios"
        )
