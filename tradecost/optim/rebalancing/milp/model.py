"""The trade-cost MILP, in the notation of section 3.3 of the article on trade cost optimisation.

    minimise    c_fix * sum(z) + P_PF * c_var * sum(x+ + x-)       TradeModel._add_cost
    subject to  x = x_0 + x+ - x-                                  TradeModel._add_trades
                sum(x) = 1, cash included, and x >= 0              TradeModel._add_budget
                x = x~ + x~+ - x~-                                 TradeModel._add_deviations
                sum(x~+ + x~-) / 2 <= gamma                        TradeModel._add_tolerance
                x+ * x- = 0                                        OrderChoices._add_one_way
                alpha_0 * z <= x+ + x- <= alpha_1 * z, z binary    OrderChoices._add_size
                x = V * P / P_PF, V whole                          OrderChoices._add_size
                the user's constraints                             TradeModel._add_constraints

x_0, x~ and x are the current, ideal and new weights. x+ and x- are what is bought and sold, x~+ and x~-
what is left over and under the ideal, and z says whether a symbol trades. V are shares at the prices P,
and P_PF is the account's value.

A fee enters in `OrderChoices._choices_per_fee_piece`, which gives each straight piece of a symbol's cost
curve its own z, c_fix and c_var. `TradeModel._add_cost` adds those up.

The article bills fees elsewhere. Here they may leave the account, which makes P_PF a variable. So each
row is multiplied by the value after fees, and an amount such as x is money, in units of `P_PF / UNITS`.
What only makes the solver faster is in `cuts`.
"""

from itertools import compress

import numpy as np

from tradecost.core import MONEY_TOLERANCE, SHARE_TOLERANCE, Floats
from tradecost.optim.constraints.symbolic import SymbolicOutcome
from tradecost.optim.rebalancing.bounds import CostBound
from tradecost.optim.rebalancing.milp.cuts import UNITS, add_cuts, reach
from tradecost.optim.rebalancing.milp.order_choices import BUY, SELL, OrderChoices
from tradecost.optim.rebalancing.problem import Problem
from tradecost.optim.solvers.deadline import Deadline
from tradecost.optim.solvers.linear import Expression, Program, total

_LEAST_POSITION = 1e-6
"""The smallest fractional position that the solver can tell from zero, as a fraction of the account."""


class TradeModel:
    """A mixed-integer program whose solutions are the valid plans that end close enough to the weights.

    `bound` gives the range that the total fees must lie in. `margin` is a safety margin on the cash and on
    the allowed distance (gamma), as a fraction of the account's value.
    """

    def __init__(
        self, problem: Problem, bound: CostBound, deadline: Deadline, *, margin: float = 0.0
    ) -> None:
        self.program = Program(deadline)
        self._problem, self._unit, self._margin = problem, problem.value / UNITS, margin * UNITS
        self._prices: list[float] = (problem.prices / self._unit).tolist()
        reaches = enumerate(reach(problem, bound))
        self._symbols = [
            OrderChoices(self.program, problem, at, limits, self._unit) for at, limits in reaches
        ]
        self._buys, self._sells, self._holdings = self._add_trades()
        self.fees = self._add_cost(bound)
        self._paid = 0.0 if problem.costs.external else self.fees * (1 / self._unit)
        self._value = UNITS - self._paid
        cash = self._add_budget()
        over, under, excess = self._add_deviations(cash)
        self._distance = self._add_tolerance(under, excess)
        add_cuts(self.program, problem, bound, self._symbols, over, under)
        if problem.constraints:
            self._add_constraints(cash)

    def _add_trades(self) -> tuple[list[Expression], list[Expression], list[Expression]]:
        """x = x_0 + x+ - x-: the new holdings are the old ones plus the trades. Returns x+, x- and x."""
        buys, sells = (self._amounts([each.shares[side] for each in self._symbols]) for side in (BUY, SELL))
        trades = zip((self._problem.holdings / self._unit).tolist(), buys, sells, strict=True)
        return buys, sells, [held + bought - sold for held, bought, sold in trades]

    def _add_cost(self, bound: CostBound) -> Expression:
        """Add the total fees to the model, and return them: C = c_fix * sum(z) + P_PF * c_var * sum(x+ + x-).

        That is a fee per order times the number of orders, plus a rate times the traded value. Each linear
        piece of a symbol's cost curve has its own fee and rate. C is a variable of its own, which keeps short
        the constraints that use the account's value after fees.
        """
        cost = self.program.variable(max(0.0, bound.cost - MONEY_TOLERANCE), bound.ceiling + MONEY_TOLERANCE)
        self.program.equal(cost, total(fee for each in self._symbols for fee in each.fees))
        return cost

    def _add_budget(self) -> Expression:
        """Require the holdings and the cash to add up to the account, with no negative cash: sum(x) = 1.

        Returns the cash after trading.

        A short future takes its margin from cash, where a short stock adds its proceeds.
        """
        futures = np.flatnonzero(self._problem.is_future).tolist() if self._problem.has_short_futures else []
        short_futures = total(self._prices[at] * self._symbols[at].short for at in futures)
        cash = self._value - total(self._holdings) - 2 * short_futures
        self.program.at_least_zero(cash - self._margin)
        return cash

    def _add_deviations(self, cash: Expression) -> tuple[list[Expression], ...]:
        """Split each holding's difference from its target into an overweight and an underweight.

        In the model's notation, x = x~ + x~+ - x~-. Returns the overweights, the underweights and the
        differences, each with the cash last. Nothing forces one of the two parts to be zero, because raising
        both would only use up the allowed distance.
        """
        problem = self._problem
        pairs = zip([*problem.weights.tolist(), problem.cash_weight], [*self._holdings, cash], strict=True)
        excess = [holding - weight * self._value for weight, holding in pairs]
        can_lack = [*((problem.weights != 0) | problem.may_be_short).tolist(), problem.cash_weight > 0]
        under = [self.program.variable() if lacks else 0.0 for lacks in can_lack]
        over = [shortfall + difference for shortfall, difference in zip(under, excess, strict=True)]
        for overweight in compress(over, can_lack):
            self.program.at_least_zero(overweight)
        return over, under, excess

    def _add_tolerance(self, under: list[Expression], excess: list[Expression]) -> Expression:
        """Require the distance from the target weights to be at most gamma, and return that distance.

        In the model's notation, TO(x, x~) = sum(x~+ + x~-) / 2 <= gamma. It is written as the sum of the
        underweights plus sum(x - x~) / 2, which is 0 unless there are short futures.
        """
        distance = total(under) + (0.5 * total(excess) if self._problem.has_short_futures else 0.0)
        self.program.at_least_zero(self._problem.gamma * self._value - distance - self._margin)
        return distance

    def _add_constraints(self, cash: Expression) -> None:
        """Add the user's constraints to the model, stated on the account after trading, in money."""
        problem, unit = self._problem, self._unit

        def in_money(amounts: list[Expression]) -> dict[str, Expression]:
            return {symbol: amount * unit for symbol, amount in zip(problem.symbols, amounts, strict=True)}

        short = self._amounts([each.short if problem.has_shorts else 0.0 for each in self._symbols])
        SymbolicOutcome(
            self.program,
            unit=unit,
            least=dict(zip(problem.symbols, _least_positions(problem).tolist(), strict=True)),
            value=self._value * unit,
            cash=cash * unit,
            long=in_money([net + owed for net, owed in zip(self._holdings, short, strict=True)]),
            short=in_money(short),
            futures=problem.portfolio.futures,
            buys=in_money(self._buys),
            sells=in_money(self._sells),
            fees=self.fees,
            orders=total(each.orders for each in self._symbols),
            _unwanted=problem.unwanted,
        ).constrain(problem.constraints)

    def _amounts(self, shares: list[Expression]) -> list[Expression]:
        return [price * each for price, each in zip(self._prices, shares, strict=True)]

    def distance_objective(self, guess: float) -> Expression:
        """A linear stand-in for the distance from the target weights, which is a ratio and so not linear.

        It is under `guess * UNITS` exactly if the distance is under `guess`.
        """
        return self._distance + guess * self._paid

    def deviation_objective(self, theta: float) -> Expression:
        """The objective of `LeastDeviation`: the misallocated money plus `theta` times the traded value."""
        return self._unit * (2 * self._distance + theta * total([*self._buys, *self._sells]))

    def earnings(self, returns: Floats) -> Expression:
        """The expected gain of the holdings after trading, given each symbol's expected return."""
        return total(gain * holding for gain, holding in zip(returns.tolist(), self._holdings, strict=True))

    def start_from(self, orders: Floats) -> list[tuple[Expression, float]]:
        """The variables' values that stand for a known plan, as a warm start for the solver."""
        pairs = zip(self._symbols, orders.tolist(), strict=True)
        return [start for choices, order in pairs for start in choices.start_from(order)]

    def orders(self) -> Floats:
        """The solver's solution as signed shares, with its rounding error removed."""
        return self._problem.without_dust(np.array([choices.order() for choices in self._symbols]))


def _least_positions(problem: Problem) -> Floats:
    """The smallest position that each symbol can end with, in money."""
    steps, held = problem.units.steps, abs(problem.held)
    least = np.where(steps > 0, steps, _LEAST_POSITION * problem.value / problem.prices)
    remnant = np.where(steps > 0, held % least, held)
    return np.where(remnant > SHARE_TOLERANCE, np.minimum(least, remnant), least) * problem.prices
