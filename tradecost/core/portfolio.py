"""An account's shares, prices and cash, and its distance from a set of weights."""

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
    """The terms of a futures contract. A position adds only its margin to the account's value.

    Args:
        multiplier: One contract is worth this many times the quoted price.
        margin: The fraction of a contract's value that it ties up in cash, so 0.1 is 10%.

    Raises:
        InputError: Either number is not positive, or `margin` is over 1.
    """

    multiplier: float
    margin: float

    def __post_init__(self) -> None:
        values.positive(self.multiplier, "a future's multiplier")
        if values.positive(self.margin, "a future's margin") > 1:
            raise InputError(f"margin is a fraction of a contract's value (0.1 is 10%), not {self.margin:g}")

    def tied_up(self, price: float) -> float:
        """Return the margin of one contract, long or short, in money.

        Args:
            price: The future's quoted price.
        """
        return price * self.multiplier * self.margin


@dataclass(frozen=True, init=False)
class Portfolio:
    """An account's shares, prices and cash at one moment, and what is known of how each symbol trades.

    A symbol may be given in any spelling, and takes the one that it has in `prices`. Numbers by symbol may be
    a mapping or a pandas Series.

    Args:
        shares: The shares held, which are negative for a short position. A future's are contracts.
        prices: The price of each symbol that is held or may be traded.
        cash: The cash, including the proceeds of short sales and excluding the margin of futures.
        untradable: Symbols that count toward the value at their prices, but get no order.
        indivisible: Symbols that trade in whole shares, even where fractions are allowed.
        lots: Lot sizes in shares. An order is a multiple of its lot, but an odd lot that is held can be sold.
        futures: The terms of each symbol that is a futures contract.
        volumes: The shares of each symbol that the market trades in a day.

    Raises:
        InputError: A number is not finite, a price or a lot is not positive, or a holding has no price.
    """

    shares: Mapping[str, float]
    prices: Mapping[str, float]
    cash: float
    untradable: frozenset[str]
    indivisible: frozenset[str]
    lots: Mapping[str, float]
    futures: Mapping[str, Future]
    volumes: Mapping[str, float]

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
        """Return a copy of this portfolio with some of its arguments changed.

        Args:
            **changes: New values for any of the arguments of `Portfolio`.

        Raises:
            InputError: The new values fail the checks of `Portfolio`.
        """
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
        """The account's value in money: cash plus holdings. A futures position adds only its margin."""
        return self._value

    @property
    def weights(self) -> dict[str, float]:
        """Each holding's fraction of the account's value.

        Raises:
            InputError: The account's value is zero or less.
        """
        value = self.value
        if value <= 0:
            raise InputError(f"the account is empty: its cash and holdings are worth {value:,.2f}")
        return {symbol: holding / value for symbol, holding in self._holdings.items()}

    def distance(self, weights: Mapping[str, float]) -> float:
        """Return how far the account is from the target weights, as the fraction that is misallocated.

        The distance is half the sum of the absolute weight differences, with the cash as one more holding. An
        account that is 60/40 is at a distance of 0.1 from a target of 50/50.

        Args:
            weights: The ideal fraction of the value for each symbol. What they leave of 1 is ideally cash.

        Raises:
            InputError: The account's value is zero or less.
        """
        if not all(map(self.prices.__contains__, weights.keys())):
            weights = Spellings(self.prices).respell_amounts(by_symbol(weights, "weight"), "weight")
        return distance_between(self.weights, weights, self.futures)


def distance_between(
    weights: Mapping[str, float], others: Mapping[str, float], futures: Collection[str]
) -> float:
    """Half the sum of the absolute differences between two sets of weights, cash included."""
    excess = dict(weights)
    for symbol, weight in others.items():
        excess[symbol] = excess.get(symbol, 0.0) - weight
    return distance(excess.values(), invested(weights, futures) - invested(others, futures))


def distance(gaps: Iterable[float], cash_gap: float) -> float:
    """Half the sum of the absolute gaps from the ideal weights, those of the symbols and of the cash."""
    # fsum is exact, so the order of the symbols cannot change the distance and so set off a rebalance.
    return (math.fsum(map(abs, gaps)) + abs(cash_gap)) / 2


def unit_prices(portfolio: Portfolio) -> Mapping[str, float]:
    """What one share or contract counts for in the account's value: its price, or a future's margin."""
    prices, futures = portfolio.prices, portfolio.futures
    margins = {symbol: futures[symbol].tied_up(prices[symbol]) for symbol in futures if symbol in prices}
    return {**prices, **margins} if margins else prices


def notional(portfolio: Portfolio, symbol: str) -> float:
    """The market value of one share or contract, on which fees are charged."""
    future = portfolio.futures.get(symbol)
    return portfolio.prices[symbol] * (future.multiplier if future else 1)


def invested(weights: Mapping[str, float], futures: Collection[str]) -> float:
    """The total weight that is not cash. A short stock lowers it, and a short future's margin raises it."""
    return math.fsum(_tied_up(weights, futures))


def checked_futures(futures: Mapping[str, Future] | None) -> Mapping[str, Future]:
    """Return a copy of the futures by symbol, or raise `InputError` if one is not a `Future`."""
    if futures and not isinstance(futures, Mapping):
        raise InputError(f"futures must map symbols to a Future each, not {futures!r}")
    if futures:
        check_keys(futures, "futures")
    return {symbol: values.instance(future, Future, symbol) for symbol, future in (futures or {}).items()}


def _symbol_set(symbols: Collection[str], name: str) -> frozenset[str]:
    if isinstance(symbols, set | frozenset | tuple):
        return frozenset(symbols)
    return frozenset(values.symbols_of(symbols, name))


def _tied_up(amounts: Mapping[str, float], futures: Collection[str]) -> Collection[float]:
    if not futures:
        return amounts.values()
    return [abs(amount) if symbol in futures else amount for symbol, amount in amounts.items()]
