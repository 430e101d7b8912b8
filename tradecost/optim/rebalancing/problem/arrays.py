"""One rebalance as arrays by symbol, with the cost, the cash and the distance that any orders lead to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tradecost import core
from tradecost.core import BySymbol, CostArrays, Costs, Floats, Mask, Plan, Portfolio, Route, Status
from tradecost.errors import InputError
from tradecost.optim.constraints import CashBuffer, Constraint, MinOrderValue
from tradecost.optim.constraints.base import Position, check_for_plan, checked_constraints, listed_constraints
from tradecost.optim.constraints.exposure import may_short, most_gross
from tradecost.optim.rebalancing.problem.order_ranges import check_shorts, needed_positions, order_range
from tradecost.optim.rebalancing.problem.trading_units import FLOAT_ERROR, Fractional, TradingUnits

_REMNANT = 1e-10
"""A sale that would leave less than this fraction of the account's value closes the position instead."""


@dataclass(frozen=True, kw_only=True)
class Problem:
    """An account, its weights, its costs and its limits, as arrays that follow `symbols`.

    The symbols are sorted, so that a plan cannot depend on the order in which they were listed. An argument
    called `orders` is an array of signed shares.
    """

    portfolio: Portfolio
    symbols: list[str]
    prices: Floats
    """What one share counts for in the account's value. For a future, that is its margin."""
    held: Floats
    weights: Floats
    units: TradingUnits
    costs: Costs
    notionals: Floats
    """The market value of one share or contract, on which fees are charged."""
    cost_arrays: CostArrays
    gamma: float
    constraints: tuple[Constraint, ...]
    lowest: Floats
    """Each symbol's lowest allowed order in signed shares: -100 means that at most 100 may be sold."""
    highest: Floats
    needed: frozenset[Position] = frozenset()
    """Positions that no weight asks for, but that may be opened because a constraint needs them."""

    @classmethod
    def of(
        cls,
        portfolio: Portfolio,
        weights: BySymbol,
        costs: Costs,
        *,
        gamma: float,
        fractional: Fractional,
        constraints: Iterable[Constraint] = (),
        beyond_weights: bool = False,
    ) -> Self:
        """Check the arguments of `rebalance`, and build arrays for the symbols that are held or targeted.

        With `beyond_weights`, it also covers the symbols that a constraint may force the account to buy.
        """
        listed = core.instance(portfolio, Portfolio, "portfolio").prices.keys() | portfolio.untradable
        constraints = listed_constraints(constraints)
        dust = 0.0 if may_short(constraints, future=True) else core.LONG_ONLY_DUST
        weights = core.checked_weights(weights, portfolio.futures, listed, short_dust=dust)
        # `Portfolio.weights` raises for an account worth nothing, but one with shares can still sell them.
        current = portfolio.shares if _owes_everything(portfolio) else portfolio.weights
        symbols = sorted({symbol for amounts in (current, weights) for symbol in amounts if amounts[symbol]})
        if unpriced := [symbol for symbol in symbols if symbol not in portfolio.prices]:
            raise InputError(f"{unpriced[0]} has a weight but no price")
        known = {*portfolio.prices, *portfolio.shares, *portfolio.untradable, *weights} if constraints else ()
        constraints = tuple(rule._for_plans() for rule in checked_constraints(constraints, known))
        check_for_plan(constraints)
        check_shorts(portfolio, weights, constraints)
        if needed := needed_positions(portfolio, weights, constraints) if beyond_weights else frozenset():
            symbols = sorted({*symbols, *(symbol for symbol, _ in needed)})

        def column(values: Mapping[str, float]) -> Floats:
            return np.array([values.get(symbol, 0.0) for symbol in symbols], dtype=float)

        held, wanted = column(portfolio.shares), column(weights)
        units = TradingUnits.of(portfolio, symbols, held, fractional)
        lowest, highest = order_range(portfolio, symbols, wanted, units, constraints, needed)
        costs = core.costs_among(core.instance(costs, Costs, "costs"), portfolio.prices)
        prices = notionals = column(core.unit_prices(portfolio))
        if portfolio.futures:
            notionals = np.array([core.notional(portfolio, symbol) for symbol in symbols])
        return cls(
            portfolio=portfolio,
            symbols=symbols,
            prices=prices,
            held=held,
            weights=wanted,
            units=units,
            costs=costs,
            notionals=notionals,
            cost_arrays=CostArrays(costs, symbols, notionals),
            gamma=core.number(gamma, "gamma", least=0, most=1),
            constraints=constraints,
            lowest=lowest,
            highest=highest,
            needed=needed,
        )

    def under(self, constraints: Iterable[Constraint]) -> Self:
        """Return a copy of this rebalance with other constraints, for the same account and target weights."""
        constraints = tuple(constraints)
        lowest, highest = order_range(
            self.portfolio, self.symbols, self.weights, self.units, constraints, self.needed
        )
        return replace(self, constraints=constraints, lowest=lowest, highest=highest)

    @property
    def cash(self) -> float:
        return self.portfolio.cash

    @property
    def value(self) -> float:
        return self.portfolio.value

    @property
    def whole(self) -> Mask:
        return self.units.whole

    @property
    def owes_everything(self) -> bool:
        """Whether the account holds shares but is worth nothing, as after a withdrawal of its whole value."""
        return _owes_everything(self.portfolio)

    @cached_property
    def fractional(self) -> bool:
        """Whether no symbol is limited to whole shares."""
        return not self.whole.any()

    @cached_property
    def may_be_short(self) -> Mask:
        """Which symbols are held short now, or may be after a plan."""
        return (np.minimum(self.weights, self.held) < 0) | (self.held + self.lowest < -core.SHARE_TOLERANCE)

    @cached_property
    def has_shorts(self) -> bool:
        return bool(self.may_be_short.any())

    @cached_property
    def is_future(self) -> Mask:
        return np.array([symbol in self.portfolio.futures for symbol in self.symbols], dtype=bool)

    @cached_property
    def has_short_futures(self) -> bool:
        """Whether a future may be held short. Unlike a short stock, it takes cash (its margin) to open."""
        return self.has_shorts and bool(self.may_be_short[self.is_future].any())

    @cached_property
    def unwanted(self) -> set[str]:
        """The symbols that are not held and have no weight."""
        return {self.symbols[at] for at in np.flatnonzero((self.held == 0) & (self.weights == 0))}

    @cached_property
    def farthest(self) -> float:
        """An upper bound on any plan's distance from the target weights. It is 1 unless there are shorts."""
        return most_gross(self.constraints) + float(abs(self.weights).sum()) + 1 if self.has_shorts else 1.0

    @cached_property
    def cash_weight(self) -> float:
        return max(0.0, 1 - self.invested(self.weights))

    @cached_property
    def least_order_value(self) -> float:
        return max((rule.amount for rule in self.constraints if isinstance(rule, MinOrderValue)), default=0.0)

    @property
    def least_fraction(self) -> float:
        """The smallest order in fractional shares that a plan may place, in money.

        It is 1, or less if the allowed distance (gamma) is very tight. Without a minimum, a search could
        place a tiny order just because its fee shrinks the account and so shifts the weights.
        """
        return min(1.0, self.gamma * self.value / 10)

    @cached_property
    def _measured(self) -> dict[bytes, tuple[float, float]]:
        return {}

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
        """An upper bound on any plan's fees: those of selling all that is held, and buying all it can."""
        volume = float(abs(self.holdings).sum()) + max(1.0, most_gross(self.constraints)) * self.value
        fixed, per_share = self.cost_arrays.ceiling
        return float((1 + self.has_shorts) * fixed.sum() + (per_share / self.prices).max(initial=0) * volume)

    def invested(self, amounts: Floats) -> float:
        """Sum holdings or weights, without the cash. A short future's margin counts as a positive amount."""
        short_futures = np.minimum(amounts[self.is_future], 0).sum() if self.has_short_futures else 0.0
        return float(amounts.sum() - 2 * short_futures)

    def paid(self, fees: float) -> float:
        """The part of `fees` that leaves the account: all of them, or none if they are billed elsewhere."""
        return 0.0 if self.costs.external else fees

    def value_after(self, fees: float) -> float:
        return max(0.0, self.value - self.paid(fees))

    def wanted(self, fees: float) -> Floats:
        """The signed orders that would take each symbol exactly to its weight, once `fees` are paid."""
        return self.weights * self.value_after(fees) / self.prices - self.held

    def fees(self, orders: Floats) -> Floats:
        """The fee of each order, with symbols on the last axis. A position that flips pays for two orders."""
        if not self.has_shorts:
            return self.cost_arrays.fees(orders)
        after = self.held + orders
        second = np.where((self.held * after < 0) & (abs(after) > core.SHARE_TOLERANCE), after, 0.0)
        return self.cost_arrays.fees(orders - second) + self.cost_arrays.fees(second)

    def cost(self, orders: Floats) -> float:
        return self._measure(orders)[0]

    def cash_after(self, orders: Floats) -> float:
        spent = float((orders * self.prices).sum())
        if self.has_short_futures:
            spent = self.invested(self.holdings + orders * self.prices) - self.invested(self.holdings)
        return self.cash - spent - self.paid(self.cost(orders))

    def distance(self, orders: Floats) -> float:
        """The account's distance from its target weights after the orders and their fees.

        An account with nothing left counts as all cash.
        """
        return self._measure(orders)[1]

    def ends_within_gamma(self, orders: Floats) -> bool:
        """Whether the orders leave the account within the allowed distance (gamma) of its target weights."""
        return self.distance(orders) <= self.gamma + core.DISTANCE_TOLERANCE

    def _measure(self, orders: Floats) -> tuple[float, float]:
        """The orders' total fees and the distance from the weights that they leave, cached for speed."""
        if (key := orders.tobytes()) not in self._measured:
            cost, holdings = float(self.fees(orders).sum()), (self.held + orders) * self.prices
            weights = holdings / ((value := self.value_after(cost)) or 1.0)
            cash_gap = self.invested(weights) - self.invested(self.weights)
            distance = core.distance((weights - self.weights).tolist(), cash_gap)
            self._measured[key] = cost, self.farthest if not value and holdings.any() else distance
        return self._measured[key]

    def deviation(self, orders: Floats, theta: float) -> float:
        """The money by which the holdings and the cash miss their weights, plus theta times the volume."""
        missed = 2 * self.distance(orders) * self.value_after(self.cost(orders))
        return missed + theta * float((abs(orders) * self.prices).sum())

    def plan(
        self,
        orders: Floats,
        *,
        lower_bound: float,
        status: Status,
        route: Route = Route.SHORTCUT,
        gap: float = 0.0,
    ) -> Plan:
        return Plan(
            orders=dict(zip(self.symbols, orders.tolist(), strict=True)),
            cost=self.cost(orders),
            lower_bound=lower_bound,
            distance=self.distance(orders),
            status=status,
            route=route,
            gap=gap,
        )

    def without_dust(self, orders: Floats) -> Floats:
        """Remove rounding error from fractional orders: close tiny remnants, and trim away any overdraft."""
        remnants = abs(orders + self.held) * self.prices
        closed = (orders != 0) & self.units.closable & (remnants < _REMNANT * self.value)
        orders = np.clip(np.where(closed, -self.held, orders), self.lowest, self.highest)
        buys = np.where((self.units.steps > 0) | closed, 0, orders * self.prices)
        if (overdraft := -self.cash_after(orders)) <= 0 or not (buys > 0).any():
            return orders
        largest = buys.argmax()
        orders[largest] -= overdraft / self.prices[largest]
        return orders


def _owes_everything(portfolio: Portfolio) -> bool:
    return any(portfolio.shares.values()) and abs(portfolio.value) <= FLOAT_ERROR * abs(portfolio.cash)
