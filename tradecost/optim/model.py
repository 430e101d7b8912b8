"""The trade-cost MILP."""

import math
from dataclasses import dataclass

import numpy as np

from tradecost.optim.bound import Bound
from tradecost.optim.constraints import Outcome
from tradecost.optim.problem import Problem
from tradecost.optim.sides import Side, sides
from tradecost.optim.solver import Expression, Program, total
from tradecost.optim.values import Floats

# The solver's tolerances are absolute, so every account is measured in this many units.
UNITS = 1e4
# A fractional order must move some money, or the model could pay a fee that nobody charges.
_LEAST_ORDER = 1e-5


@dataclass(frozen=True)
class _Leg:
    """One order that a plan may place. Its size counts whole shares, or units if it is fractional."""

    size: Expression
    placed: Expression
    shares_per_size: float
    value: Expression


class TradeModel:
    """The plans that the account can place, that end within gamma, and that `bound` describes.

    `margin` is a share of the value by which cash and gamma are met with room to spare.
    """

    def __init__(self, problem: Problem, bound: Bound, *, margin: float = 0.0) -> None:
        self.program = program = Program()
        self._problem = problem
        self._unit = unit = problem.value / UNITS
        # A speck of an order could be placed just to lose its fee. Ask for 1 in money, if gamma has room.
        self._least_order = max(_LEAST_ORDER, min(1 / unit, problem.gamma * UNITS / 10))
        self._buys: dict[int, _Leg] = {}
        self._sells: dict[int, _Leg] = {}
        holdings = [self._add_symbol(index, bound) for index in range(len(problem.symbols))]

        bought = total(leg.value for leg in self._buys.values())
        sold = total(leg.value for leg in self._sells.values())
        buys = total(leg.placed for leg in self._buys.values())
        sells = total(leg.placed for leg in self._sells.values())
        costs = problem.costs
        # One variable for the fees keeps the rows that use the account's value short.
        self.fees = program.variable(max(0.0, bound.cost - 1e-6), bound.ceiling + 1e-6)
        program.equal(self.fees, costs.per_order * (buys + sells) + costs.rate * unit * (bought + sold))
        self._paid = 0.0 if costs.external else self.fees * (1 / unit)
        value = UNITS - self._paid
        cash = problem.cash / unit + sold - bought - self._paid
        program.at_least_zero(cash - margin * UNITS)

        # Underweights and overweights cancel, so the distance is the underweights alone.
        weights = [*problem.weights.tolist(), problem.cash_weight]
        excess = [
            holding - weight * value for weight, holding in zip(weights, [*holdings, cash], strict=True)
        ]
        under = [program.variable() if weight else 0.0 for weight in weights]
        over = [shortfall + difference for shortfall, difference in zip(under, excess, strict=True)]
        for weight, overweight in zip(weights, over, strict=True):
            if weight:
                program.at_least_zero(overweight)
        self._underweight = total(under)
        program.at_least_zero(problem.gamma * value - self._underweight - margin * UNITS)

        buy_side, sell_side = sides(problem, problem.gamma, bound.cost, bound.ceiling)
        self._tighten(buy_side, self._buys, under, bound.buys)
        self._tighten(sell_side, self._sells, over, bound.sells)
        program.at_least_zero(buys + sells - bound.orders)

        if problem.constraints:
            self._constrain(value, cash, holdings, bought, sold)

    def distance_objective(self, guess: float) -> Expression:
        """Falls below its value at `guess` for exactly the plans that are nearer than `guess`."""
        return self._underweight + guess * self._paid

    def start_from(self, orders: Floats) -> list[tuple[Expression, float]]:
        """The variables' values for a known plan."""
        start = []
        for sign, legs in ((1, self._buys), (-1, self._sells)):
            for index, leg in legs.items():
                shares = max(0.0, sign * float(orders[index]))
                start += [(leg.size, shares / leg.shares_per_size), (leg.placed, float(shares > 0))]
        return start

    def orders(self) -> Floats:
        """The solution as signed shares, without the solver's numerical dust."""
        problem = self._problem
        orders = problem.no_orders
        for sign, legs in ((1, self._buys), (-1, self._sells)):
            for index, leg in legs.items():
                if self.program.value(leg.placed) > 0.5:
                    orders[index] = sign * self.program.value(leg.size) * leg.shares_per_size
        return problem.without_dust(problem.rounded(orders, np.round))

    def _add_symbol(self, index: int, bound: Bound) -> Expression:
        """Add the symbol's orders, and return its holding after them."""
        problem = self._problem
        price, held, weight = problem.prices[index], problem.held[index], problem.weights[index]
        lowest, highest = problem.lowest[index], problem.highest[index]
        # No one symbol can be further from its weight than the whole account is.
        most = (weight + problem.gamma) * problem.value_after(bound.cost) / price
        least = (weight - problem.gamma) * problem.value_after(bound.ceiling) / price
        holding = float(held * price) / self._unit
        if buy := self._leg(index, lowest, min(highest, most - held)):
            self._buys[index] = buy
            holding = holding + buy.value
        if sell := self._leg(index, -highest, min(-lowest, held - least)):
            self._sells[index] = sell
            holding = holding - sell.value
        if buy and sell:
            self.program.at_least_zero(1 - buy.placed - sell.placed)
        return holding

    def _leg(self, index: int, least: float, most: float) -> _Leg | None:
        program, price, whole = self.program, self._problem.prices[index], self._problem.whole[index]
        shares_per_size = 1.0 if whole else float(self._unit / price)
        smallest = 1.0 if whole else self._least_order
        most = math.floor(most + 1e-6) if whole else float(most / shares_per_size)
        if most < (1.0 if whole else _LEAST_ORDER):
            return None
        size = program.variable(min(max(least / shares_per_size, 0), most), most, integer=whole)
        placed = program.variable(0, 1, integer=True)
        program.at_least_zero(most * placed - size)
        program.at_least_zero(size - min(smallest, most) * placed)
        return _Leg(size, placed, shares_per_size, float(shares_per_size * price / self._unit) * size)

    def _tighten(self, side: Side, legs: dict[int, _Leg], left: list[Expression], count: int) -> None:
        """Cuts that the relaxation would miss: a gap stays open unless its order is placed in full."""
        covers = (side.cover / self._unit).tolist()
        last_shares = ((side.cover - side.short * side.prices) / self._unit).tolist()
        placed = []
        for index, cover, last_share, full in zip(
            side.indices.tolist(), covers, last_shares, side.full.tolist(), strict=True
        ):
            if leg := legs.get(index):
                placed.append(leg.placed)
                still_open = left[index] - cover * (1 - leg.placed)
                self.program.at_least_zero(still_open)
                if last_share > 1e-6:
                    self.program.at_least_zero(still_open - last_share * (full * leg.placed - leg.size))
        self.program.at_least_zero(total(placed) - count)

    def _constrain(
        self,
        value: Expression,
        cash: Expression,
        holdings: list[Expression],
        bought: Expression,
        sold: Expression,
    ) -> None:
        unit = self._unit
        outcome = Outcome(
            value=value * unit,
            cash=cash * unit,
            holdings={
                symbol: holding * unit
                for symbol, holding in zip(self._problem.symbols, holdings, strict=True)
            },
            bought=bought * unit,
            sold=sold * unit,
            fees=self.fees,
        )
        for constraint in self._problem.constraints:
            for slack in constraint.slack(outcome):
                self.program.at_least_zero(slack * (1 / unit))
