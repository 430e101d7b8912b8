"""From return scenarios and a mandate to weights."""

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

# Of a typical risk. It caps the scale, and with it every big-M, where a riskless portfolio exists.
_LEAST_RISK = 1e-4
# In typical returns. It ends a search whose optimum is 0, where no relative gap can close.
_EXACT_LOSS = 1e-9


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Checked weights, and the proof of how good they are."""

    weights: "pd.Series[float]"
    cash: float
    """What is lent, or if negative borrowed."""
    objective: float
    bound: float
    """No portfolio under the constraints has a better objective."""
    status: Status

    @property
    def gap(self) -> float:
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
    """Find the best weights over `returns`, which has a row a scenario and a column a symbol.

    They are long-only and fully invested unless a constraint says otherwise. A symbol in `excluded`
    gets no weight and needs no returns. Raises `InfeasibleError` if the constraints conflict or the
    ratio is undefined, and `SolverError` if no portfolio was found and checked in time.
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
class _Found:
    weights: Floats | None
    bound: float
    finished: bool


class _Search:
    def __init__(self, mandate: Mandate, solver: Solver) -> None:
        self._mandate, self._solver = mandate, solver
        self._deadline = Deadline(solver.time_limit)

    def check_feasible(self) -> None:
        """With binaries, a conflict shows far sooner without the scenarios' rows."""
        with suppress(OutOfTimeError):
            if SelectionModel(self._mandate, self._deadline, most_scale=None).program.has_integers:
                found = self._solve(self._mandate, lambda _: 0.0, gap=1, share_of_time=0.3)
                if found.weights is None and found.finished:
                    raise self._infeasible()

    def least_loss(self, objective: Objective) -> _Found:
        found = self._solve(self._mandate, objective.linear_loss, gap=self._solver.gap)
        if found.weights is None:
            raise self._infeasible() if found.finished else self._out_of_time()
        sign = -1 if objective.maximised else 1
        return replace(found, bound=sign * found.bound * self._mandate.typical_return)

    def best_ratio(self, ratio: Ratio) -> _Found:
        """Charnes and Cooper: fix the risk, let the portfolio's scale vary, and maximise the reward."""
        mandate = self._mandate

        def reward_at(risk: float) -> Callable[[SelectionModel], Expression]:
            def loss(model: SelectionModel) -> Expression:
                model.program.at_least_zero(risk - ratio.linear_loss(model))
                return ratio._hurdle * model.one - model.mean

            return loss

        def has_reward(found: _Found) -> bool:
            least = ratio._hurdle + SOLVER_TOLERANCE * unit
            return found.weights is not None and mandate.portfolio_returns(found.weights).mean() > least

        # The least risk there is gives the largest scale. Any proven bound on it will do.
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
            # Cash that earns the hurdle leaves the ratio as it is, so take the most invested of the equals.
            reward = (ratio.value(mandate.portfolio_returns(best)) - ratio._offset) * typical

            def scale(model: SelectionModel) -> Expression:
                model.program.at_least_zero(-reward_at(typical)(model) - reward * (1 - SOLVER_TOLERANCE))
                return model.scale

            fullest = self._solve(mandate, scale, gap=0.001, most_scale=most_scale).weights
            best = best if fullest is None else fullest
        return _Found(best, ratio._offset - found.bound / typical, found.finished)

    def _solve(
        self,
        mandate: Mandate,
        loss: Callable[[SelectionModel], Expression],
        *,
        gap: float,
        most_scale: float | None = None,
        share_of_time: float = 1.0,
    ) -> _Found:
        deadline = self._deadline.scaled(share_of_time)
        one_sided: list[str] = []
        while True:
            try:
                model = SelectionModel(mandate, deadline, most_scale=most_scale, one_sided=one_sided)
                aim, seconds = loss(model), deadline.seconds_left
            except OutOfTimeError:
                return _Found(None, -math.inf, finished=False)
            solution = model.program.minimise(aim, gap=gap, absolute_gap=_EXACT_LOSS, seconds=seconds)
            if not solution.found or model.solved_scale() < SOLVER_TOLERANCE:
                return _Found(None, solution.bound, solution.finished)
            if not (fault := mandate.fault(weights := model.weights())):
                return _Found(weights, solution.bound, solution.finished)
            if not solution.finished:
                return _Found(None, solution.bound, finished=False)
            if one_sided or not model.two_sided():
                raise SolverError(f"the solver's portfolio did not pass its check: {fault}")
            # Being long and short at once met a limit, so this mandate needs the binaries after all.
            one_sided = mandate.symbols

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
