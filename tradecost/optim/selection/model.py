"""The linear program with which `select` chooses weights. It is the first stage of Valle's paper.

The portfolio's total size, `scale`, may itself be a variable. That makes a ratio such as Omega linear.
"""

import numpy as np

from tradecost.core import DISTANCE_TOLERANCE, Floats
from tradecost.optim.constraints import Shorts
from tradecost.optim.constraints.exposure import may_short
from tradecost.optim.constraints.holdings import LEAST_WEIGHT
from tradecost.optim.constraints.symbolic import SymbolicOutcome
from tradecost.optim.objectives import Scenarios
from tradecost.optim.selection.mandate import Mandate
from tradecost.optim.solvers.deadline import Deadline, OutOfTimeError
from tradecost.optim.solvers.linear import Expression, Program, linear, total

_UNIT = 0.01  # The model's constraints count weights in percentage points.


class SelectionModel(Scenarios):
    """The linear program of `select`: a variable for each weight, and the user's constraints on them.

    Args:
        mandate: The validated returns and constraints.
        deadline: When building the model must stop.
        most_scale: For a ratio objective, the upper bound on the portfolio's total size, which is then a
            variable (Charnes and Cooper's method). None fixes the size at 1.
        one_sided: Whether to add binary variables that keep a symbol from being both long and short.
    """

    def __init__(
        self, mandate: Mandate, deadline: Deadline, *, most_scale: float | None, one_sided: bool = False
    ) -> None:
        self.program = program = Program(deadline)
        self._mandate, self._deadline = mandate, deadline
        self.scale = 1.0 if most_scale is None else program.variable(0, most_scale)
        most_long, most_short = (most * (most_scale or 1.0) for most in _largest_positions(mandate))
        self._long = {symbol: program.variable(0, most_long) for symbol in mandate.symbols}
        self._short = {
            symbol: program.variable(0, most_long if symbol in mandate.futures else most_short)
            for symbol in mandate.symbols
            if may_short(mandate.constraints, future=symbol in mandate.futures)
        }
        lent = program.variable(0, most_long) if mandate.lending else 0.0
        borrowed = program.variable(0, most_long) if mandate.borrowing else 0.0
        tied_up = (short if symbol in mandate.futures else -short for symbol, short in self._short.items())
        program.equal(total([*self._long.values(), *tied_up, lent, -borrowed]), self.scale)

        # The solver's tolerances are absolute, so dividing by a typical return brings the returns near 1.
        unit = mandate.typical_return
        self.one = self.scale * (1 / unit)
        lending, borrowing = (rule.rate if rule else 0.0 for rule in (mandate.lending, mandate.borrowing))
        self._interest = (lending * lent - borrowing * borrowed) * (1 / unit)
        shorted = [symbol in self._short for symbol in mandate.symbols]
        self._factors = np.hstack([mandate.returns, -mandate.returns[:, shorted]]) / unit
        self.mean = self._return(self._factors.mean(axis=0))
        self._outcome = self._constrained(lent - borrowed, one_sided)

    def returns(self) -> list[Expression]:
        returns = []
        for row in self._factors:
            # With many return scenarios this loop takes seconds, and nothing else in it checks the solver's
            # time limit.
            if self._deadline.has_passed():
                raise OutOfTimeError
            returns.append(self._return(row))
        return returns

    def weights(self) -> Floats:
        """The solved weights, with the solver's tiny rounding errors set to zero."""
        weights = np.array([self._size(symbol, True) - self._size(symbol, False) for symbol in self._long])
        weights /= self.solved_scale()
        return np.where(abs(weights) < DISTANCE_TOLERANCE, 0.0, weights)

    def solved_scale(self) -> float:
        return self.scale if isinstance(self.scale, float) else self.program.value(self.scale)

    def two_sided(self) -> list[str]:
        """The symbols that the solution holds both long and short."""
        return [s for s in self._short if min(self._size(s, True), self._size(s, False)) > DISTANCE_TOLERANCE]

    def _size(self, symbol: str, long: bool) -> float:
        variable = (self._long if long else self._short).get(symbol)
        flag = self._outcome.flags.get((symbol, long), 1.0)
        is_off = not isinstance(flag, float) and self.program.value(flag) < 0.5
        return 0.0 if variable is None or is_off else self.program.value(variable)

    def _return(self, factors: Floats) -> Expression:
        gain = linear([*self._long.values(), *self._short.values()], factors.tolist())
        return gain + self._interest if self._mandate.lending or self._mandate.borrowing else gain

    def _constrained(self, cash: Expression, one_sided: bool) -> SymbolicOutcome:
        mandate, program = self._mandate, self.program
        symbols = sorted({*mandate.symbols, *(mandate.current or ()), *(mandate.benchmark or ())})
        current = {} if mandate.current is None else {s: mandate.current.get(s, 0.0) for s in symbols}
        buys, sells = ({symbol: program.variable() for symbol in current} for _ in range(2))
        outcome = SymbolicOutcome(
            program,
            unit=_UNIT,
            least=dict.fromkeys(symbols, LEAST_WEIGHT),
            value=self.scale,
            cash=cash,
            long=dict.fromkeys(symbols, 0.0) | self._long,
            short=self._short,
            futures=mandate.futures,
            buys=buys,
            sells=sells,
            expected_return=self.mean * mandate.typical_return,
            benchmark=mandate.benchmark or {},
            _unwanted=set(symbols).difference(mandate.symbols),
        )
        for symbol, weight in current.items():
            program.equal(buys[symbol] - sells[symbol], outcome.holdings[symbol] - weight * self.scale)
        if one_sided:
            # Asking whether a symbol is long or short adds the binary variables that allow only one side.
            for symbol in mandate.symbols:
                outcome.is_long(symbol), outcome.is_short(symbol)
        outcome.constrain(mandate.constraints, scaled=not isinstance(self.scale, float))
        return outcome


def _largest_positions(mandate: Mandate) -> tuple[float, float]:
    """The largest possible long position and the largest short stock, as fractions of the account."""
    shorts = [rule for rule in mandate.constraints if isinstance(rule, Shorts)]
    limits = [limit for rule in shorts for limit in (rule.max, rule.gross) if limit is not None]
    short = min(limits, default=0.0)
    debt = mandate.borrowing.max if mandate.borrowing else 0.0
    return (1 + short) * (1 + debt), short
