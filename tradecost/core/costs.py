"""`Costs`, the fees as a user states them. `cost_curve.py` turns them into the cost of an order."""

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
    """What an order costs. The solver, the simulated broker and the reports all use the same `Costs`.

    The commission is `per_order`, plus `rate` times the order's value, plus `per_share` for each share. It is
    raised to `minimum`, and then cut to `cap` times the value. `half_spread` times the value comes on top.
    Rates are fractions, so 0.0025 is 0.25%. Amounts are in the account's currency.

    Args:
        per_order: The money charged for each order.
        rate: The commission as a fraction of the order's value.
        external: Whether fees are billed outside the account. By default they leave its cash.
        per_share: The money charged for each share or contract.
        minimum: The least commission of an order, in money.
        cap: The most commission, as a fraction of the order's value. It overrides `minimum`.
        buy_rate: The rate for buys, in place of `rate`.
        sell_rate: The rate for sales, in place of `rate`.
        half_spread: Half the bid-ask spread, as a fraction of the price.
        borrow_rate: A year's interest on a short position, as a fraction of its value.
        by_symbol: For a symbol, its own `Costs`, or a mapping of the fields in which they differ from these.

    Raises:
        InputError: A number is negative or not finite, a fraction of an order's value is 1 or more, or
            `by_symbol` names a field that does not exist.
    """

    per_order: float = 0.0
    rate: float = 0.0
    _: KW_ONLY
    external: bool = False
    per_share: float = 0.0
    minimum: float = 0.0
    cap: float | None = None
    buy_rate: float | None = None
    sell_rate: float | None = None
    half_spread: float = 0.0
    borrow_rate: float = 0.0
    by_symbol: Mapping[str, Any] = field(default_factory=dict, hash=False)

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
        """Return a symbol's own fee schedule if `by_symbol` has one, or else the general fee schedule.

        Args:
            symbol: The symbol, in any spelling. `BRK-B` finds the entry for `BRK.B` in `by_symbol`.
        """
        name = self._spellings.find(symbol) if self.by_symbol else None
        costs: Costs = self if name is None else self.by_symbol[name]
        return costs

    @cached_property
    def _spellings(self) -> Spellings:
        return Spellings(self.by_symbol)

    def fee(self, shares: float, price: float) -> float:
        """Return the commission and the spread of one order, in money. An order of no shares is free.

        This ignores `by_symbol`, so call `costs.of(symbol).fee(...)` if symbols have their own costs.

        Args:
            shares: The order's size, which is positive for a buy and negative for a sale.
            price: What one share is worth. For a future, it is the price times the multiplier.
        """
        if not shares:
            return 0.0
        return self._curves[1].fee(shares, price) if shares > 0 else self._curves[0].fee(-shares, price)

    def outlay(self, shares: float, price: float) -> float:
        """Return the cash that a stock order takes, including its fee unless fees are billed separately.

        Args:
            shares: The order's size. It is negative for a sale, whose outlay is then usually negative too.
            price: The price of one share.
        """
        return shares * price + (0.0 if self.external else self.fee(shares, price))

    @property
    def _terms(self) -> tuple[float, ...]:
        """The fee settings: sell rate, buy rate, per order, per share, minimum, cap, half spread."""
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
        # A `rate` given for one symbol covers its buys and sales, so drop the general buy and sell rates.
        sides: dict[str, Any] = {"buy_rate": None, "sell_rate": None} if "rate" in costs else {}
        with prefixed(f"the costs of {symbol}: "):
            return replace(self, by_symbol={}, **sides | dict(costs))


def curve_of(costs: Costs, *, buy: bool) -> CostCurve:
    """The cost curve for buying or for selling. Pass `costs.of(symbol)`, as symbols may have their own."""
    return costs._curves[buy]


FREE = Costs()
RETAIL_COSTS = Costs(per_order=PER_ORDER, rate=RATE)
"""The default fees, typical of a retail broker: 5 per order plus 0.25% of the order's value."""


def costs_among(costs: Costs, symbols: Iterable[str]) -> Costs:
    """Adapt `costs` to a run that trades `symbols`, so that no symbol gets the fees of a similar one.

    `by_symbol` matches spellings loosely, so an entry for HEIA also applies to HEI.A. If the run has both,
    they are two stocks, and HEI.A gets the general fees.
    """
    if not costs.by_symbol:
        return costs
    symbols = set(symbols)
    mistaken = (s for s in symbols - costs.by_symbol.keys() if costs._spellings.find(s) in symbols)
    usual: dict[str, Any] = {symbol: {} for symbol in mistaken}
    return replace(costs, by_symbol={**costs.by_symbol, **usual}) if usual else costs


def is_linear(costs: Costs) -> bool:
    """Whether every order costs exactly `per_order` plus `rate` times its value, for every symbol."""
    plain = not (costs.by_symbol or costs.per_share or costs.minimum or costs.half_spread)
    return plain and costs.cap is costs.buy_rate is costs.sell_rate is None
