"""The inputs of a decision to trade: the sizer's parameters and overrides, and the broker's state."""

import datetime as dt
from collections.abc import Callable, Collection, Iterable, Mapping, Set
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from tradecost.core import RETAIL_COSTS, BySymbol, Costs, Plan, Portfolio, instance, number
from tradecost.defaults import DELTA, GAMMA
from tradecost.optim import LeastDeviation, Solver
from tradecost.optim.constraints import Constraint
from tradecost.policy.records import Snapshot
from tradecost.policy.triggers import Drift, Trigger, check_lead


@dataclass(kw_only=True)
class Terms:
    """The parameters of `TradeCostSizer` and their defaults. The sizer's docstring explains each one."""

    delta: float = DELTA
    gamma: float = GAMMA
    costs: Costs | None = None
    trigger: Trigger | None = None
    fractional: bool | Collection[str] = False
    lots: float | BySymbol | None = None
    top_up: bool = False
    constraints: Iterable[Constraint] = ()
    objective: LeastDeviation | None = None
    solver: Solver = Solver(prove=False)  # noqa: RUF009
    cash_buffer: float | None = None
    start: dt.date | None = None
    lead: float = 0.0


class Hooks(NamedTuple):
    """The methods that a subclass of the sizer may override, such as `make_plan`. None means the default."""

    should_rebalance: Callable[[Snapshot], bool] | None = None
    costs_for: Callable[[Snapshot], Costs] | None = None
    constraints_for: Callable[[Snapshot], Iterable[Constraint]] | None = None
    make_plan: Callable[[Snapshot], Plan] | None = None
    plain: bool = False
    """Whether to trade every symbol back to its weight, as `PlainSizer` does, instead of minimising fees."""
    notify_due: Callable[[Snapshot], None] | None = None
    """Called once a rebalance is known to be due, before any of the hooks that make its plan."""


class Circumstances(NamedTuple):
    """The state of the broker and the market on one bar, such as open orders or a withdrawal that is due."""

    costs: Costs = RETAIL_COSTS
    """The broker's fees, which plans use unless the sizer has costs of its own."""
    cash_buffer: float = 0.0
    """The fraction of the buys' value that the broker needs in spare cash, in case prices rise."""
    fills_at_once: bool = True
    """Whether orders fill at the very prices that the plan was made with."""
    withdrawal: float = 0.0
    """Money that is due to be withdrawn. The cash that the decision sees is already net of it."""
    orders_open: bool = False
    without_bar: Set[str] = frozenset()
    """The held or wanted symbols that have no bar today but had one recently, as on an exchange holiday."""
    frozen: Set[str] = frozenset()
    """The symbols that a live run may not trade, for instance after a halt or a refused order."""
    overdue: bool = False
    """Whether an earlier live plan today was left partly unfilled, so that a new plan is needed."""
    forced: bool = False
    """Whether the user asked a live run to rebalance even if the trigger does not fire."""
    has_traded: bool = False
    """Whether an order of an earlier live run has filled today."""
    is_preview: bool = False
    """Whether orders are only shown, as by `tradecost plan`. They are then planned even if none are due."""
    constraints: tuple[Constraint, ...] = ()
    """The constraints that the strategy passed to `rebalance`. They apply to this bar only."""
    with_volumes: Callable[[Snapshot], Portfolio] | None = None
    """A function that adds daily trading volumes to the portfolio. It is slow, so only planning calls it."""
    aim: Callable[[], Mapping[str, float] | None] | None = None
    """A function that returns the strategy's forecast of its weights. Only a sizer with a `lead` calls it."""


_cached_drift = lru_cache(typed=True)(Drift)


def trigger_of(terms: Terms) -> Trigger:
    """The sizer's rule for when to rebalance: its `trigger` parameter, or else `Drift(delta)`.

    It is looked up on every bar, because a subclass of the sizer may change its parameters during a run.
    """
    return instance(terms.trigger, Trigger, "trigger") if terms.trigger else _cached_drift(terms.delta)


def check_terms(terms: Terms, broker_costs: Costs) -> None:
    """Raise `InputError` if a parameter of the sizer is out of range, or conflicts with another."""
    trigger = trigger_of(terms) if terms.trigger else Drift(terms.delta)
    trigger.check_gamma(number(terms.gamma, "gamma", least=0, most=1))
    check_lead(terms.lead, terms.delta, terms.gamma, trigger)
    instance(terms.costs or broker_costs, Costs, "costs")
    instance(terms.solver, Solver, "solver")
