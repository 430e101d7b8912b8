"""The measures of risk and return that `select` can optimise.

Each row of returns is one equally likely scenario.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from tradecost.core import Floats, number
from tradecost.errors import InputError
from tradecost.optim.solvers.linear import Expression, Program, total

__all__ = [
    "CVaR",
    "ExpectedReturn",
    "MeanAbsoluteDeviation",
    "Objective",
    "Omega",
    "ReturnOverCVaR",
    "Scenarios",
    "WorstCase",
]


class Scenarios(ABC):
    """A portfolio's return in each scenario, as solver expressions from which an `Objective` is built.

    Only add the expressions, and multiply them by numbers. They are rescaled for the solver, so write a fixed
    return `r` as `r * scenarios.one`.
    """

    program: Program
    mean: Expression
    """The portfolio's mean return over the scenarios."""
    one: Expression
    """A fixed return of 100% in the solver's units. Write a return of 2% as `0.02 * scenarios.one`."""

    @abstractmethod
    def returns(self) -> list[Expression]:
        """The portfolio's return in each scenario, as linear expressions."""

    def variable(self, lower: float = -math.inf) -> Expression:
        """Add a variable for the solver to choose, and return it.

        Args:
            lower: Its least value, in the unit of the returns.
        """
        return self.program.variable(lower)

    def require(self, slack: Expression) -> None:
        """Add the constraint `slack >= 0` to the solver's model.

        Args:
            slack: A linear expression.
        """
        self.program.at_least_zero(slack)

    def mean_shortfall(self, level: Expression) -> Expression:
        """The mean over the scenarios of `max(level - return, 0)`, as a linear expression.

        The model bounds each shortfall only from below. So the result is exact only if a larger shortfall
        makes the objective worse.

        Args:
            level: The return that shortfalls are measured from, as an expression.
        """
        returns = self.returns()
        shortfalls = [self.variable(0) for _ in returns]
        for gain, shortfall in zip(returns, shortfalls, strict=True):
            self.require(gain + (shortfall - level))
        return total(shortfalls) * (1 / len(returns))


class Objective(ABC):
    """A measure of a portfolio's returns for `select` to optimise.

    A subclass writes `value` and `linear_loss`.
    """

    maximised: ClassVar[bool] = False
    """True if `select` should maximise this objective, and False if it should minimise it."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # Users' subclasses may still define or call `_loss` and `_maximised`, the former names of
        # `linear_loss` and `maximised`. Point each pair of names at the most derived definition.
        for names in (("linear_loss", "_loss"), ("maximised", "_maximised")):
            nearest = next(vars(base)[name] for base in cls.__mro__ for name in names if name in vars(base))
            for name in names:
                setattr(cls, name, nearest)

    @abstractmethod
    def value(self, returns: Floats) -> float:
        """Compute this objective, such as the CVaR, for a portfolio whose returns are known.

        Args:
            returns: The portfolio's return in each scenario, as fractions.
        """

    @abstractmethod
    def linear_loss(self, scenarios: Scenarios) -> Expression:
        """The linear expression that the solver minimises.

        It equals `value`, or minus `value` if the objective is `maximised`. For a ratio it is the
        denominator.

        Args:
            scenarios: The solver's model of the portfolio's returns.
        """


class Ratio(Objective):
    """An objective that divides the mean return in excess of a hurdle rate by a measure of risk."""

    maximised = True
    _risk_name: ClassVar[str]
    _offset: ClassVar[float] = 0.0

    @property
    def _hurdle(self) -> float:
        return 0.0

    @abstractmethod
    def _risk(self, returns: Floats) -> float: ...

    def value(self, returns: Floats) -> float:
        risk = self._risk(returns)
        return self._offset + (float(np.mean(returns)) - self._hurdle) / risk if risk else math.inf


@dataclass(frozen=True)
class ExpectedReturn(Objective):
    """Maximise the mean return over the scenarios."""

    maximised = True

    def value(self, returns: Floats) -> float:
        return float(np.mean(returns))

    def linear_loss(self, scenarios: Scenarios) -> Expression:
        return -scenarios.mean


@dataclass(frozen=True)
class CVaR(Objective):
    """Minimise the conditional value at risk: the mean loss in the worst scenarios.

    Args:
        level: The confidence level. 0.95 averages the worst 5% of the scenarios.

    Raises:
        InputError: If `level` is not a fraction from 0 to under 1.
    """

    level: float = 0.95

    def __post_init__(self) -> None:
        if not 0 <= number(self.level, "the level of CVaR") < 1:
            raise InputError(f"the level of CVaR is a fraction under 1, such as 0.95, not {self.level:g}")

    def value(self, returns: Floats) -> float:
        tail = (1 - self.level) * len(returns)
        return -float(np.sort(returns) @ np.clip(tail - np.arange(len(returns)), 0, 1)) / tail

    def linear_loss(self, scenarios: Scenarios) -> Expression:
        value_at_risk = scenarios.variable()
        return value_at_risk + scenarios.mean_shortfall(-value_at_risk) * (1 / (1 - self.level))


@dataclass(frozen=True)
class MeanAbsoluteDeviation(Objective):
    """Minimise the mean absolute difference between the scenarios' returns and their mean."""

    def value(self, returns: Floats) -> float:
        return float(np.abs(returns - np.mean(returns)).mean())

    def linear_loss(self, scenarios: Scenarios) -> Expression:
        mean = scenarios.variable()
        scenarios.program.equal(mean, scenarios.mean)
        # Deviations below a mean sum to the same as those above it, so count those below and double them.
        return 2 * scenarios.mean_shortfall(mean)


@dataclass(frozen=True)
class WorstCase(Objective):
    """Minimise the largest loss in any one scenario."""

    def value(self, returns: Floats) -> float:
        return -float(np.min(returns))

    def linear_loss(self, scenarios: Scenarios) -> Expression:
        worst = scenarios.variable()
        for gain in scenarios.returns():
            scenarios.require(gain + worst)
        return worst


@dataclass(frozen=True)
class Omega(Ratio):
    """Maximise the Omega ratio: the mean gain above a threshold, divided by the mean shortfall below it.

    Args:
        threshold: A return for one scenario, as a fraction.

    Raises:
        InputError: If `threshold` is not a finite number.
    """

    _risk_name, _offset = "shortfall", 1.0

    threshold: float = 0.0

    def __post_init__(self) -> None:
        number(self.threshold, "the threshold of Omega")

    @property
    def _hurdle(self) -> float:
        return self.threshold

    def _risk(self, returns: Floats) -> float:
        return float(np.maximum(self.threshold - returns, 0).mean())

    def linear_loss(self, scenarios: Scenarios) -> Expression:
        return scenarios.mean_shortfall(self.threshold * scenarios.one)


@dataclass(frozen=True)
class ReturnOverCVaR(Ratio):
    """Maximise the mean return divided by the conditional value at risk.

    Args:
        level: The confidence level of `CVaR`, such as 0.95.

    Raises:
        InputError: If `level` is not a fraction from 0 to under 1.
    """

    _risk_name = "CVaR"

    level: float = 0.95

    def __post_init__(self) -> None:
        CVaR(self.level)

    def _risk(self, returns: Floats) -> float:
        return CVaR(self.level).value(returns)

    def linear_loss(self, scenarios: Scenarios) -> Expression:
        return CVaR(self.level).linear_loss(scenarios)
