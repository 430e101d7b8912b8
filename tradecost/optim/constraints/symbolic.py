"""The account after trading as solver variables, which turn constraints into linear inequalities."""

from collections.abc import Iterable, Mapping
from typing import Any, NoReturn

from tradecost.errors import InputError
from tradecost.optim.constraints.base import Constraint
from tradecost.optim.constraints.outcome import Amount, Outcome
from tradecost.optim.solvers.linear import Program, span, terms, total


class NotLinearError(Exception):
    """A constraint asked whether a symbol is held, in a model without binary variables to express that."""


class ReadableOutcome(Outcome):
    """The account after trading as continuous variables, to extract each constraint's linear coefficients."""

    def total(self, amounts: Any) -> Amount:
        return total(amounts)

    def is_long(self, *_: object) -> NoReturn:
        """Whether a symbol is held needs a binary variable, which this outcome lacks, so this raises."""
        raise NotLinearError

    is_short = _size_if_over = is_long  # type: ignore[assignment]


class SymbolicOutcome(Outcome):
    """The account after trading as variables of a mixed-integer program, to which it adds the constraints.

    A binary variable is created only when a constraint needs one, as to ask whether a symbol is held.

    Args:
        program: The solver's model.
        unit: The amount of money that counts as 1 in the model.
        least: For each symbol, the smallest position that counts as held.
        **amounts: The fields of `Outcome`.
    """

    def __init__(self, program: Program, *, unit: float, least: Mapping[str, float], **amounts: Any) -> None:
        super().__init__(**amounts)
        self._program, self._unit, self._least = program, unit, least
        self.flags: dict[tuple[str, bool], Amount] = {}
        """The variable that is 1 if a symbol is held, by symbol and by whether the side is long."""
        self._small_parts: list[tuple[str, float, Amount, Amount]] = []

    def constrain(self, constraints: Iterable[Constraint], *, scaled: bool = False) -> None:
        """Add each constraint's inequalities to the solver's model.

        Args:
            constraints: The constraints to enforce.
            scaled: True if the account's value is itself a variable, as when a ratio is maximised.
        """
        for constraint in constraints:
            self._program.has_user_rows = True
            try:
                for slack in constraint.slack(self):
                    self.require(self._scaled(slack) if scaled and not constraint._scale_free else slack)
            except TypeError as error:
                raise InputError(f"{constraint} must yield linear amounts: {error}") from None
        # A redundant inequality that speeds up `Ucits` with `Cardinality`. Without it, the solver's
        # relaxation can count a position under the UCITS threshold as a small fraction of one holding.
        for symbol, level, is_over, small in self._small_parts:
            if (symbol, True) in self.flags:
                self.require(level * (self.is_long(symbol) + self.is_short(symbol) - is_over) - small)

    def require(self, slack: Amount) -> None:
        """Add the constraint `slack >= 0` to the model, where `slack` is an amount of money."""
        self._program.at_least_zero(slack * (1 / self._unit))

    def total(self, amounts: Any) -> Amount:
        return total(amounts)

    def is_long(self, symbol: str) -> Amount:
        return self._flag(symbol, long=True)

    def is_short(self, symbol: str) -> Amount:
        return self._flag(symbol, long=False)

    def when(self, flag: Amount, slack: Amount) -> Amount:
        return slack - min(span(slack)[0], 0.0) * (1 - flag)

    def _size_if_over(self, symbol: str, level: float, most: float) -> Amount:
        amount = self.long[symbol] + self.short[symbol]
        least_value, most_value = span(self.value)
        if span(amount)[1] <= level * least_value:
            return 0.0
        is_over = self._program.variable(0, 1, integer=True)
        counted = self._program.variable(0, most * most_value / self._unit) * self._unit
        self.require(most * most_value * is_over - counted)
        self.require(level * most_value * (1 - is_over) - amount + counted)
        if least_value < most_value:
            self.require(level * self.value - amount + counted)
        self._small_parts.append((symbol, level * most_value, is_over, amount - counted))
        return counted

    def _scaled(self, slack: Amount) -> Amount:
        """Adapt an inequality to a model where the account's value is a variable, as for a ratio objective.

        Amounts of money already grow with that value. The constant term and the binary variables do not, so
        they are multiplied by it.
        """
        factors, constant = terms(slack)
        flags = [flag for flag in self.flags.values() if not isinstance(flag, float) and flag.name in factors]
        if len(flags) == len(factors):
            return slack
        scale, most = self.value, span(self.value)[1]
        for flag in flags:
            product = self._program.variable(0, most)
            for row in (most * flag - product, scale - product, product - scale + most * (1 - flag)):
                self.require(row)
            slack = slack + factors[flag.name] * (product - flag)
        return slack + constant * (scale - 1)

    def _flag(self, symbol: str, *, long: bool) -> Amount:
        if (symbol, long) not in self.flags:
            position = (self.long if long else self.short)[symbol]
            least, most = span(position)
            # A position's lower bound may be just above 0 through rounding, which must not count as held.
            is_certain = most > 0 and least > self._least[symbol] / 2
            flag: Amount = float(is_certain)
            if most > 0 and not is_certain:
                flag = self._program.variable(0, 1, integer=True)
                self.require(most * flag - position)
                self.require(position - self._least[symbol] * flag)
                self.require(self._unit * (1 - flag - self.flags.get((symbol, not long), 0.0)))
            self.flags[symbol, long] = flag
        return self.flags[symbol, long]
