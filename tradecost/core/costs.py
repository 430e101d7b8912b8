"""The one fee model, shared by the solver, the simulated broker and the reports."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property
from typing import Any

from tradecost.core.cost_curve import CostCurve, FeeTerms
from tradecost.core.symbols import Spellings, check_keys
from tradecost.core.values import instance, number
from tradecost.defaults import PER_ORDER, RATE
from tradecost.errors import InputError, prefixed

_AMOUNTS = ("per_order", "per_share", "minimum", "borrow_rate")
_FRACTIONS = ("rate", "buy_rate", "sell_rate", "cap", "half_spread")
_OPTIONAL = ("buy_rate", "sell_rate", "cap")


@dataclass(frozen=True)
class Costs:
    """What an order costs.

    The commission is `per_order`, plus `rate` times the order's value, plus `per_share`. It is raised
    to `minimum`, and then cut to `cap` times the value. `half_spread` times the value comes on top.
    Fees leave the account's cash, unless `external` says that they are billed elsewhere.
    """

    per_order: float = 0.0
    rate: float = 0.0
    _: KW_ONLY
    external: bool = False
    per_share: float = 0.0
    minimum: float = 0.0
    cap: float | None = None
    buy_rate: float | None = None
    """In place of `rate`, as is `sell_rate`."""
    sell_rate: float | None = None
    half_spread: float = 0.0
    borrow_rate: float = 0.0
    """A year's interest on the value of a short position."""
    by_symbol: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """A symbol's own `Costs`, or a mapping of the fields in which they differ from these."""

    def __post_init__(self) -> None:
        for name in (*_AMOUNTS, *_FRACTIONS):
            if getattr(self, name) is not None or name not in _OPTIONAL:
                object.__setattr__(self, name, amount := number(getattr(self, name), name, least=0))
                if name in _FRACTIONS and amount >= 1:
                    raise InputError(
                        f"{name} is a fraction of an order's value (0.0025 is 0.25%), not {amount:g}"
                    )
        if not isinstance(self.by_symbol, Mapping):
            raise InputError(f"by_symbol must map symbols to their costs, not {self.by_symbol!r}")
        own = {symbol: self._own_costs(symbol, costs) for symbol, costs in self.by_symbol.items()}
        check_keys(own, "costs")
        object.__setattr__(self, "by_symbol", own)

    def __repr__(self) -> str:
        given = {f.name: getattr(self, f.name) for f in fields(self)}
        shown = (f"{name}={value!r}" for name, value in given.items() if value != getattr(FREE, name))
        return f"Costs({', '.join(shown)})"

    def of(self, symbol: str) -> "Costs":
        """The costs that apply to `symbol`, however `by_symbol` spells it."""
        name = self._spellings.find(symbol) if self.by_symbol else None
        costs: Costs = self if name is None else self.by_symbol[name]
        return costs

    @cached_property
    def _spellings(self) -> Spellings:
        return Spellings(self.by_symbol)

    def fee(self, shares: float, price: float) -> float:
        """The fee of one order of signed `shares`. Ask `of(symbol)` if symbols have their own costs."""
        if not shares:
            return 0.0
        return self._curves[1].fee(shares, price) if shares > 0 else self._curves[0].fee(-shares, price)

    def outlay(self, shares: float, price: float) -> float:
        """The cash that an order of stock takes from the account. It is negative for a sale."""
        return shares * price + (0.0 if self.external else self.fee(shares, price))

    @property
    def _terms(self) -> tuple[float, ...]:
        """The rates for selling and for buying, followed by the other fields of `FeeTerms`."""
        sell = self.rate if self.sell_rate is None else self.sell_rate
        buy = self.rate if self.buy_rate is None else self.buy_rate
        cap = math.inf if self.cap is None else self.cap
        return sell, buy, self.per_order, self.per_share, self.minimum, cap, self.half_spread

    @cached_property
    def _curves(self) -> tuple[CostCurve, CostCurve]:
        sell, buy, *others = self._terms
        return CostCurve.of(FeeTerms(sell, *others)), CostCurve.of(FeeTerms(buy, *others))

    def _own_costs(self, symbol: str, costs: object) -> "Costs":
        if not isinstance(costs, Mapping):
            own = instance(costs, Costs, f"the costs of {symbol}")
            return replace(own, external=self.external, by_symbol={})
        if unknown := costs.keys() - {*_AMOUNTS, *_FRACTIONS}:
            known = ", ".join((*_AMOUNTS, *_FRACTIONS))
            raise InputError(f"the costs of {symbol} have no {min(unknown)}; there are {known}")
        # A symbol's own rate is for both sides.
        sides: dict[str, Any] = {"buy_rate": None, "sell_rate": None} if "rate" in costs else {}
        with prefixed(f"the costs of {symbol}: "):
            return replace(self, by_symbol={}, **sides | dict(costs))


def curve_of(costs: Costs, *, buy: bool) -> CostCurve:
    """The cost curve for buying or for selling. Pass `costs.of(symbol)`, as symbols may have their own."""
    return costs._curves[buy]


FREE = Costs()
RETAIL_COSTS = Costs(per_order=PER_ORDER, rate=RATE)
"""The article's fees, which apply where the user names none."""


def costs_among(costs: Costs, symbols: Iterable[str]) -> Costs:
    """`costs` for a run of `symbols`, where the fees of HEIA are not for HEI.A if the run has both."""
    if not costs.by_symbol:
        return costs
    symbols = set(symbols)
    mistaken = (s for s in symbols - costs.by_symbol.keys() if costs._spellings.find(s) in symbols)
    usual: dict[str, Any] = {symbol: {} for symbol in mistaken}
    return replace(costs, by_symbol={**costs.by_symbol, **usual}) if usual else costs


def is_linear(costs: Costs) -> bool:
    """Whether every order costs `per_order` plus `rate`, and nothing else."""
    plain = not (costs.by_symbol or costs.per_share or costs.minimum or costs.half_spread)
    return plain and costs.cap is costs.buy_rate is costs.sell_rate is None
