"""One symbol's variables in the MILP, and how its fee enters the model.

The fee is a piecewise-linear curve of the order's size (`core/cost_curve.py`). Each straight piece becomes
one choice, with a binary variable for taking it and a variable for the size, and a plan takes at most one
choice per symbol. The fee is therefore exact, and not only bounded from below: a model that could overpay
would burn cash to get nearer the weights.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from tradecost.core import SHARE_TOLERANCE, curve_of, notional
from tradecost.optim.rebalancing.problem import Problem
from tradecost.optim.solvers.linear import Expression, Program, total

BUY, SELL = 1, -1

WHOLE_TOLERANCE = 1e-6
"""A count of shares or lots that was computed from money is whole if it is this near an integer."""

LEAST_ORDER = 1e-5
"""The smallest fractional order, in the solver's scaled money. It stops an empty order paying a fee."""


@dataclass(frozen=True)
class _Choice:
    """One range of order sizes that the solver may pick for a symbol, within which the fee is linear.

    The order is `base + step * size` shares, where `size` runs from `least` to `most`.
    """

    sign: int
    base: float
    step: float
    least: float
    most: float
    size: Expression
    taken: Expression
    fee: Expression
    closed: float
    """If the trade flips a position between long and short, the shares that close it first. Otherwise 0."""

    @property
    def shares(self) -> Expression:
        return self.step * self.size + self.base * self.taken if self.base else self.step * self.size


class OrderChoices:
    """The solver's variables for one symbol's order: whether to buy or sell, how many shares, and the fee.

    `reach` holds the lowest and the highest order in signed shares. `unit` is the amount of money that counts
    as 1 in the model.
    """

    def __init__(
        self, program: Program, problem: Problem, index: int, reach: list[float], unit: float
    ) -> None:
        self._program, self._problem, self._index, self._unit = program, problem, index, unit
        self._held, self._step = float(problem.held[index]), float(problem.units.steps[index])
        self._choices = [*self._choices_on_side(BUY, reach[1]), *self._choices_on_side(SELL, -reach[0])]
        self.shares = {sign: total(c.shares for c in self._choices if c.sign == sign) for sign in (BUY, SELL)}
        """The shares that are bought and the shares that are sold, by side: V+ and V- in the model."""
        self.placed = {sign: total(c.taken for c in self._choices if c.sign == sign) for sign in (BUY, SELL)}
        """For buying and for selling, 1 if the symbol has such an order and otherwise 0: z in the model."""
        self._add_one_way()
        self._add_required_order()

    def _add_size(self, least: float, most: float) -> tuple[Expression, Expression]:
        """Add two variables: an order's size, and a binary z for whether the order is placed. Returns both.

        The size is 0 if z is 0, and otherwise from `least` to `most` (alpha_0 * z <= size <= alpha_1 * z). It
        counts shares or lots, and is an integer unless the symbol trades in fractions.
        """
        size = self._program.variable(0, most, integer=bool(self._step))
        taken = self._program.variable(0, 1, integer=True)
        self._program.at_least_zero(most * taken - size)
        self._program.at_least_zero(size - least * taken)
        return size, taken

    def _add_one_way(self) -> None:
        """Allow at most one trade in the symbol, so that it is never both bought and sold (x+ * x- = 0)."""
        if len(self._choices) > 1:
            self._program.at_least_zero(1 - total(choice.taken for choice in self._choices))

    def _add_required_order(self) -> None:
        """Force an order if the symbol's allowed range excludes zero, as when planned orders are enlarged."""
        lowest, highest = self._problem.lowest[self._index], self._problem.highest[self._index]
        for sign, least in ((BUY, lowest), (SELL, -highest)):
            if least > 0:
                self._program.at_least_zero(self.shares[sign] - float(least))

    @property
    def fees(self) -> list[Expression]:
        return [choice.fee for choice in self._choices]

    @property
    def orders(self) -> Expression:
        return total((2 if choice.closed else 1) * choice.taken for choice in self._choices)

    @property
    def short(self) -> Expression:
        """The shares of this symbol that are held short after trading."""
        held = self._held
        crossed = total(c.shares - c.closed * c.taken for c in self._choices if c.closed)
        if held < 0:
            return self.shares[SELL] - self.shares[BUY] - held + crossed
        return crossed if held else self.shares[SELL]

    def start_from(self, order: float) -> list[tuple[Expression, float]]:
        """The variables' values that stand for a known order, as a warm start for the solver."""
        start, found = [], not order
        for choice in self._choices:
            size = (choice.sign * order - choice.base) / choice.step
            fits = not found and choice.least - SHARE_TOLERANCE <= size <= choice.most + SHARE_TOLERANCE
            fits = fits and (not self._step or abs(size - round(size)) < WHOLE_TOLERANCE)
            start += [(choice.size, size * fits), (choice.taken, float(fits))]
            found = found or fits
        return start

    def order(self) -> float:
        """This symbol's order in the solver's solution, in signed shares."""
        for choice in self._choices:
            if self._program.value(choice.taken) > 0.5:
                size = min(max(self._program.value(choice.size), choice.least), choice.most)
                steps = round(choice.step * round(size), 12) if self._step else choice.step * size
                return choice.sign * (choice.base + steps)
        return 0.0

    def _choices_on_side(self, sign: int, most: float) -> Iterator[_Choice]:
        """Yield the ways to buy, or to sell, up to `most` shares of the symbol.

        An order can be in whole lots, can include the odd lot that is held, or can flip the position between
        long and short.
        """
        if most <= 0:
            return
        closing = max(-sign * self._held, 0.0)
        yield from self._choices_per_fee_piece(sign, min(most, closing or most))
        if closing and (odd := float(self._problem.units.odd[self._index])):
            yield from self._choices_per_fee_piece(sign, min(most, closing), odd=odd)
        if 0 < closing < most:
            yield from self._choices_per_fee_piece(sign, most - closing, closed=closing)

    def _choices_per_fee_piece(
        self, sign: int, most: float, *, odd: float = 0.0, closed: float = 0.0
    ) -> Iterator[_Choice]:
        """Yield one option for the solver per range of order sizes in which the symbol's fee is linear.

        An option's fee is c_fix * z + c_var * P * shares: a fixed fee if it is taken, plus a rate on its
        value.

        The order is `odd` shares plus whole steps, up to `most` shares. If it flips the position, it follows
        a first order of `closed` shares, and pays that order's fee too.
        """
        problem = self._problem
        symbol = problem.symbols[self._index]
        costs, price = problem.costs.of(symbol), notional(problem.portfolio, symbol)
        step = self._step or self._unit / float(problem.prices[self._index])
        fewest = problem.least_order_value / price
        if 0 < closed < fewest * (1 - SHARE_TOLERANCE):
            return
        for piece in curve_of(costs, buy=sign > 0).pieces(price):
            least, largest = (max(piece.least, fewest) - odd) / step, (min(piece.most, most) - odd) / step
            if self._step:
                least = max(math.ceil(least - SHARE_TOLERANCE), 0 if odd else 1)
                largest = math.floor(largest + SHARE_TOLERANCE)
            else:
                worthwhile = problem.least_fraction / self._unit
                least = max(least, min(worthwhile, largest), LEAST_ORDER)
            if least <= largest:
                size, taken = self._add_size(least, largest)
                fixed = piece.fixed + piece.per_share * odd + costs.fee(sign * closed, price)
                fee = fixed * taken + piece.per_share * step * size
                yield _Choice(sign, odd + closed, step, least, largest, size, taken, fee, closed)
