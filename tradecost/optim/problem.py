"""One rebalance as arrays, and the check that every plan passes."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tradecost.errors import InputError
from tradecost.optim.constraints import CashBuffer, Constraint, Outcome
from tradecost.optim.costs import Costs, total_fees
from tradecost.optim.plan import Plan, Route, Status
from tradecost.optim.portfolio import Portfolio, checked_weights
from tradecost.optim.values import BySymbol, Floats, Mask, instance, number

DISTANCE_TOLERANCE = 1e-9
"""Distances that differ by less are equal."""

# Shares of the account's value.
_FLOAT_DUST = 1e-14
_SPECK = 1e-10


@dataclass(frozen=True, kw_only=True)
class Problem:
    """The arrays follow `symbols`, which are sorted, so a plan cannot depend on how they were listed."""

    symbols: list[str]
    prices: Floats
    held: Floats
    weights: Floats
    lowest: Floats
    """The least signed order for each symbol."""
    highest: Floats
    cash: float
    value: float
    costs: Costs
    gamma: float
    whole: Mask
    """Which symbols trade only in whole shares."""
    constraints: tuple[Constraint, ...]

    @classmethod
    def of(
        cls,
        portfolio: Portfolio,
        weights: BySymbol,
        costs: Costs,
        *,
        gamma: float,
        fractional: bool,
        constraints: Iterable[Constraint] = (),
        also: Iterable[str] = (),
    ) -> Self:
        """The problem over the symbols that are held or wanted, and any in `also`."""
        wanted = {symbol: weight for symbol, weight in checked_weights(weights).items() if weight}
        symbols = sorted({*portfolio.weights, *wanted, *also})
        if unpriced := [symbol for symbol in symbols if symbol not in portfolio.prices]:
            raise InputError(f"{unpriced[0]} has a weight but no price")
        constraints = tuple(constraints)
        for constraint in constraints:
            instance(constraint, Constraint, "each constraint")

        def column(values: Mapping[str, float]) -> Floats:
            return np.array([values.get(symbol, 0.0) for symbol in symbols], dtype=float)

        held = column(portfolio.shares)
        tradable = np.array([symbol not in portfolio.untradable for symbol in symbols], dtype=bool)
        whole = np.array(
            [not fractional or symbol in portfolio.indivisible for symbol in symbols], dtype=bool
        )
        return cls(
            symbols=symbols,
            prices=column(portfolio.prices),
            held=held,
            weights=column(wanted),
            lowest=np.where(tradable, -np.where(whole, np.floor(held), held), 0.0),
            highest=np.where(tradable, np.inf, 0.0),
            cash=portfolio.cash,
            value=portfolio.value,
            costs=instance(costs, Costs, "costs"),
            gamma=number(gamma, "gamma", least=0, most=1),
            whole=whole,
            constraints=constraints,
        )

    @cached_property
    def fractional(self) -> bool:
        """Whether every symbol trades in fractions."""
        return not self.whole.any()

    def rounded(self, shares: Floats, rounding: Callable[[Floats], Floats]) -> Floats:
        """`shares`, with `rounding` applied to the symbols that trade whole."""
        return np.where(self.whole, rounding(shares), shares)

    @cached_property
    def cash_weight(self) -> float:
        return max(0.0, 1 - float(self.weights.sum()))

    @cached_property
    def holdings(self) -> Floats:
        return self.held * self.prices

    @cached_property
    def cash_buffer(self) -> float:
        return max((rule.fraction for rule in self.constraints if type(rule) is CashBuffer), default=0.0)

    @property
    def no_orders(self) -> Floats:
        return np.zeros(len(self.symbols))

    @cached_property
    def most_fees(self) -> float:
        """No plan pays more than an order a symbol, selling all that is held and buying all it can afford."""
        volume = float(self.holdings.sum()) + self.value
        return self.costs.per_order * len(self.symbols) + self.costs.rate * volume

    def paid(self, fees: float) -> float:
        """The part of `fees` that leaves the account."""
        return 0.0 if self.costs.external else fees

    def value_after(self, fees: float) -> float:
        return max(0.0, self.value - self.paid(fees))

    def cost(self, orders: Floats) -> float:
        return total_fees(self.costs, orders, self.prices)

    def cash_after(self, orders: Floats) -> float:
        return self.cash - float(orders @ self.prices) - self.paid(self.cost(orders))

    def distance(self, orders: Floats) -> float:
        value = self.value_after(self.cost(orders))
        if value <= 0:
            return np.inf
        excess = (self.held + orders) * self.prices / value - self.weights
        return float(np.abs(excess).sum() + abs(excess.sum())) / 2

    def fault(self, orders: Floats) -> str | None:
        """Why the account cannot place these orders, or None if it can."""
        wrong_size = ~((self.lowest <= orders) & (orders <= self.highest))
        wrong_size |= orders != self.rounded(orders, np.round)
        if wrong_size.any():
            return self._size_fault(orders, int(wrong_size.argmax()))
        dust = _FLOAT_DUST * self.value
        if (cash := self.cash_after(orders)) < -dust:
            return f"it spends {-cash:,.2f} more than the account has"
        if self.constraints:
            outcome = self._outcome(orders)
            for constraint in self.constraints:
                if any(slack < -DISTANCE_TOLERANCE * self.value for slack in constraint.slack(outcome)):
                    return f"it breaks {constraint}"
        return None

    def accepts(self, orders: Floats) -> bool:
        """Whether the orders can be placed and end within gamma."""
        return self.distance(orders) <= self.gamma + DISTANCE_TOLERANCE and self.fault(orders) is None

    def plan(
        self, orders: Floats, *, lower_bound: float, status: Status, route: Route = Route.SHORTCUT
    ) -> Plan:
        return Plan(
            orders=dict(zip(self.symbols, orders.tolist(), strict=True)),
            cost=self.cost(orders),
            lower_bound=lower_bound,
            distance=self.distance(orders),
            status=status,
            route=route,
        )

    def without_dust(self, orders: Floats) -> Floats:
        """The orders, with fractions that leave no speck of a sold holding, and overdraw the cash by none."""
        sold_off = (orders < 0) & ((orders - self.lowest) * self.prices < _SPECK * self.value)
        orders = np.where(sold_off, self.lowest, np.clip(orders, self.lowest, self.highest))
        buys = np.where(self.whole, 0, orders * self.prices)
        if (overdraft := -self.cash_after(orders)) <= 0 or not (buys > 0).any():
            return orders
        largest = buys.argmax()
        orders[largest] -= overdraft / self.prices[largest]
        return orders

    def _size_fault(self, orders: Floats, index: int) -> str:
        symbol, shares = self.symbols[index], orders[index]
        if shares < -self.held[index]:
            return f"it sells {-shares:g} {symbol}, but {self.held[index]:g} are held"
        if self.whole[index] and shares != round(shares):
            return f"it trades {shares:g} {symbol}, but fractional shares are off"
        return f"{symbol} cannot be traded now"

    def _outcome(self, orders: Floats) -> Outcome:
        traded = orders * self.prices
        return Outcome(
            value=self.value_after(self.cost(orders)),
            cash=self.cash_after(orders),
            holdings=dict(zip(self.symbols, ((self.held + orders) * self.prices).tolist(), strict=True)),
            bought=float(traded[traded > 0].sum()),
            sold=float(-traded[traded < 0].sum()),
            fees=self.cost(orders),
        )


def order_fault(portfolio: Portfolio, orders: Mapping[str, float], *, fractional: bool) -> str | None:
    """`Problem.fault` for orders of any origin. Their fees are unknown, so none are counted."""
    if unpriced := [symbol for symbol in orders if symbol not in portfolio.prices]:
        return f"{unpriced[0]} has no price"
    problem = Problem.of(portfolio, {}, Costs(), gamma=1, fractional=fractional, also=orders)
    return problem.fault(np.array([orders.get(symbol, 0) for symbol in problem.symbols], dtype=float))
