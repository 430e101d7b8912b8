"""An account, the weights it aims for, and the distance between them."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, fields
from itertools import chain
from operator import itemgetter
from typing import Any

from tradecost.core import values
from tradecost.core.symbols import Spellings, check_keys
from tradecost.core.tolerances import VALUE_DUST
from tradecost.core.values import NOTHING, BySymbol, FrozenNumbers, by_symbol
from tradecost.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Future:
    """A contract worth `multiplier` times its price, which ties up the fraction `margin` of that."""

    multiplier: float
    margin: float

    def __post_init__(self) -> None:
        values.positive(self.multiplier, "a future's multiplier")
        if values.positive(self.margin, "a future's margin") > 1:
            raise InputError(f"margin is a fraction of a contract's value (0.1 is 10%), not {self.margin:g}")

    def tied_up(self, price: float) -> float:
        """The margin of one contract, long or short."""
        return price * self.multiplier * self.margin


@dataclass(frozen=True, init=False)
class Portfolio:
    """Shares, prices and cash at one moment, and what is known of how each symbol trades.

    A symbol may be given in any spelling, and takes the one that it has in `prices`.
    """

    shares: Mapping[str, float]
    """Negative for a short position. A future's are contracts."""
    prices: Mapping[str, float]
    cash: float
    """With the proceeds of short sales, and without the margin of futures."""
    untradable: frozenset[str]
    """These count at their prices, but get no order."""
    indivisible: frozenset[str]
    """These trade in whole shares, even where fractions are allowed."""
    lots: Mapping[str, float]
    """An order is a multiple of its symbol's lot. An odd lot that is held can be sold off."""
    futures: Mapping[str, Future]
    volumes: Mapping[str, float]
    """The shares that the market trades in a day."""

    def __init__(
        self,
        shares: BySymbol,
        prices: BySymbol,
        cash: float = 0.0,
        *,
        untradable: Collection[str] = (),
        indivisible: Collection[str] = (),
        lots: BySymbol = NOTHING,
        futures: Mapping[str, Future] | None = None,
        volumes: BySymbol = NOTHING,
    ) -> None:
        vars(self).update(
            shares=by_symbol(shares, "share count"),
            prices=by_symbol(prices, "price"),
            cash=values.number(cash, "cash"),
            untradable=_symbol_set(untradable, "untradable"),
            indivisible=_symbol_set(indivisible, "indivisible"),
            lots=by_symbol(lots, "lot"),
            futures=checked_futures(futures),
            volumes=by_symbol(volumes, "volume"),
        )
        self._spell_as_prices()
        for noun, amounts in (("price", self.prices), ("lot", self.lots)):
            if amounts and min(amounts.values()) <= 0:
                symbol, amount = min(amounts.items(), key=lambda pair: pair[1])
                raise InputError(f"the {noun} of {symbol} must be positive, not {amount:g}")
        for symbol in self.futures:
            values.count(self.lots.get(symbol, 1), f"the lot of the future {symbol}")
        unit = unit_prices(self)
        try:
            holdings = {symbol: held * unit[symbol] for symbol, held in self.shares.items() if held}
        except KeyError as error:
            raise InputError(f"{error.args[0]} is held but has no price") from None
        self._holdings: dict[str, float]
        self._value: float
        value = math.fsum([self.cash, *_tied_up(holdings, self.futures)])
        vars(self).update(_holdings=holdings, _value=value)

    def _spell_as_prices(self) -> None:
        named = self.shares, self.untradable, self.indivisible, self.lots, self.futures, self.volumes
        if all(map(self.prices.__contains__, chain(*named))):
            return
        priced = Spellings(self.prices)
        vars(self).update(
            shares=FrozenNumbers(priced.respell_amounts(self.shares, "share count")),
            untradable=frozenset(map(priced.respell, self.untradable)),
            indivisible=frozenset(map(priced.respell, self.indivisible)),
            lots=FrozenNumbers(priced.respell_keys(self.lots, "lot")),
            futures=priced.respell_keys(self.futures, "future"),
            volumes=FrozenNumbers(priced.respell_keys(self.volumes, "volume")),
        )

    def replace(self, **changes: Any) -> "Portfolio":
        """A checked copy with some arguments changed."""
        return Portfolio(**{field.name: getattr(self, field.name) for field in fields(self)} | changes)

    def after(
        self, orders: Mapping[str, float] | Iterable[tuple[str, float, float]], *, fees: float = 0.0
    ) -> "Portfolio":
        """Return the account as it stands once `orders` have filled, valued at the same prices.

        Nothing is checked against the cash. If the fees or a withdrawal use up the whole account, the
        result's `value` is zero or less, and its `weights` and `distance` raise.

        Args:
            orders: Signed shares by symbol, which fill at this portfolio's prices. Or fills at prices of
                their own, as `(symbol, signed shares, fill price)`; a symbol may have several.
            fees: The money that the orders' fees take from the cash. Leave out fees billed elsewhere.

        Raises:
            InputError: A traded symbol has no price in this portfolio.
        """
        fills: Iterable[tuple[str, float, float | None]] = (
            [(symbol, shares, None) for symbol, shares in orders.items()]
            if isinstance(orders, Mapping)
            else orders
        )
        shares, spent, priced = dict(self.shares), [fees], Spellings(self.prices)
        for name, traded, fill_price in filter(itemgetter(1), fills):
            if (symbol := priced.find(name)) is None:
                raise InputError(f"{name} is traded but has no price")
            held, mark = shares.get(symbol, 0.0), self.prices[symbol]
            price = mark if fill_price is None else fill_price
            shares[symbol] = held + traded
            if future := self.futures.get(symbol):
                margin = (abs(held + traded) - abs(held)) * future.tied_up(mark)
                spent.append(margin + traded * future.multiplier * (price - mark))
            else:
                spent.append(traded * price)
        cash = self.cash - math.fsum(spent)
        is_rounding_error = abs(cash) <= VALUE_DUST * max(map(abs, spent))
        return self.replace(shares=shares, cash=0.0 if is_rounding_error else cash)

    @property
    def value(self) -> float:
        """Cash plus holdings, where a future counts with its margin."""
        return self._value

    @property
    def weights(self) -> dict[str, float]:
        """Each holding's share of the value."""
        value = self.value
        if value <= 0:
            raise InputError(f"the account is empty: its cash and holdings are worth {value:,.2f}")
        return {symbol: holding / value for symbol, holding in self._holdings.items()}

    def distance(self, weights: Mapping[str, float]) -> float:
        """Half the sum of absolute differences from `weights`, cash included."""
        if not all(map(self.prices.__contains__, weights.keys())):
            weights = Spellings(self.prices).respell_amounts(by_symbol(weights, "weight"), "weight")
        return distance_between(self.weights, weights, self.futures)


def distance_between(
    weights: Mapping[str, float], others: Mapping[str, float], futures: Collection[str]
) -> float:
    """The distance between two sets of weights."""
    excess = dict(weights)
    for symbol, weight in others.items():
        excess[symbol] = excess.get(symbol, 0.0) - weight
    return distance(excess.values(), invested(weights, futures) - invested(others, futures))


def distance(gaps: Iterable[float], cash_gap: float) -> float:
    """The turnover that would close each symbol's gap from its ideal weight, and the cash's."""
    # fsum is exact, so the order of the symbols cannot tip a trigger.
    return (math.fsum(map(abs, gaps)) + abs(cash_gap)) / 2


def unit_prices(portfolio: Portfolio) -> Mapping[str, float]:
    """What one share or contract weighs in the account: its price, or its margin."""
    prices, futures = portfolio.prices, portfolio.futures
    margins = {symbol: futures[symbol].tied_up(prices[symbol]) for symbol in futures if symbol in prices}
    return {**prices, **margins} if margins else prices


def notional(portfolio: Portfolio, symbol: str) -> float:
    """What one share or contract is worth, which is what fees are charged on."""
    future = portfolio.futures.get(symbol)
    return portfolio.prices[symbol] * (future.multiplier if future else 1)


def invested(weights: Mapping[str, float], futures: Collection[str]) -> float:
    """What the weights take from cash. A short stock gives cash, and a short future takes its margin."""
    return math.fsum(_tied_up(weights, futures))


def checked_futures(futures: Mapping[str, Future] | None) -> Mapping[str, Future]:
    if futures and not isinstance(futures, Mapping):
        raise InputError(f"futures must map symbols to a Future each, not {futures!r}")
    if futures:
        check_keys(futures, "futures")
    return {symbol: values.instance(future, Future, symbol) for symbol, future in (futures or {}).items()}


def _symbol_set(symbols: Collection[str], name: str) -> frozenset[str]:
    return frozenset(
        symbols if isinstance(symbols, set | frozenset | tuple) else values.symbols_of(symbols, name)
    )


def _tied_up(amounts: Mapping[str, float], futures: Collection[str]) -> Collection[float]:
    if not futures:
        return amounts.values()
    return [abs(amount) if symbol in futures else amount for symbol, amount in amounts.items()]
