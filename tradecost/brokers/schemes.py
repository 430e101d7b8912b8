"""Converting a Backtrader commission scheme to `Costs`, by fitting to its fees for a set of trial orders."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import TypeAlias

import backtrader as bt

from tradecost.brokers.commission import CostsCommission
from tradecost.core import FREE, RETAIL_COSTS, Costs
from tradecost.errors import InputError

Fee: TypeAlias = Callable[[float, float], float]
"""A function that gives an order's fee from its signed shares and its price per share."""

_PRICES = (50.0, 1000.0, 5.0, 0.5)
_ORDERS = [
    (side * n, price) for n in (100, 1, 10, 1000, 10_000, 100_000) for price in _PRICES for side in (1, -1)
]
# Two fees count as equal if they differ by no more than this, so that a scheme may round to whole cents.
_FEE_ROUNDING = 0.0151


def costs_of(schemes: Mapping[str, bt.CommInfoBase], default: bt.CommInfoBase) -> Costs:
    """The `Costs` that best match the `default` scheme, with exceptions for symbols that have their own."""
    fitted = {scheme: _fitted(scheme) for scheme in {default, *schemes.values()}}
    own = {symbol: fitted[scheme] for symbol, scheme in schemes.items() if scheme is not default}
    charging = [costs for costs in fitted.values() if costs != FREE]
    external = bool(charging) and all(costs.external for costs in charging)
    return replace(fitted[default], external=external, by_symbol=own)


def fee_under(scheme: bt.CommInfoBase, shares: float, price: float) -> float:
    """The commission scheme's fee for a made-up order, or NaN if the scheme raises an exception.

    A user's own scheme may fail when it is called outside a real trade.
    """
    if isinstance(scheme, CostsCommission):
        return scheme.costs.fee(shares, price)
    try:
        return float(scheme.getcommission(shares, price))
    except Exception:
        return math.nan


def first_difference(charged: Fee, planned: Fee) -> str | None:
    """Describe the first trial order for which the two fee functions disagree, or return None."""
    for shares, price in _ORDERS:
        theirs, ours = charged(shares, price), planned(shares, price)
        if not abs(theirs - ours) <= _FEE_ROUNDING:
            order = f"{'buying' if shares > 0 else 'selling'} {abs(shares):,} at {price:g}"
            fee = "an unknown fee" if math.isnan(theirs) else f"{theirs:,.2f}"
            return f"{order} is planned at {ours:,.2f}, and charged {fee}"
    return None


def _fitted(scheme: bt.CommInfoBase) -> Costs:
    if isinstance(scheme, CostsCommission):
        return scheme.costs
    fees = [fee_under(scheme, *order) for order in _ORDERS]
    if not math.isfinite(sum(fees)):
        return RETAIL_COSTS
    best, least = RETAIL_COSTS, math.inf
    for costs in _candidates(lambda shares, price: fee_under(scheme, shares, price)):
        errors = [abs(costs.fee(*order) - fee) for order, fee in zip(_ORDERS, fees, strict=True)]
        if max(errors) <= _FEE_ROUNDING:
            return costs
        misfit = sum(error / (1 + abs(fee)) for error, fee in zip(errors, fees, strict=True))
        if misfit < least:
            best, least = costs, misfit
    return best


def _candidates(fee: Fee) -> Iterator[Costs]:
    """Guesses at the `Costs` behind a fee function, the simplest first.

    The fees of large orders reveal the rates, and those of a single share reveal the minimum and the cap.
    """
    spreads = dict.fromkeys([0.0, _tidy(fee(1, 2) - fee(1, 1), 12)])
    caps = None, _tidy(fee(1, _PRICES[-1]) / _PRICES[-1], 12)
    for shares, spread, cap in product((10_000, 100, 1), spreads, caps):
        price = 100
        value, base = shares * price, fee(shares, price)
        buy, sell = ((fee(n, 2 * price) - fee(n, price)) / value for n in (shares, -shares))
        more = fee(2 * shares, price) - base
        rate, sell_rate = _tidy(buy - spread, 12), _tidy(sell - spread, 12)
        for minimum in dict.fromkeys([0.0, *(_tidy(fee(1, each) - spread * each, 6) for each in _PRICES)]):
            with suppress(InputError):  # Skip an invalid guess, such as a fee rate of 100%.
                yield Costs(
                    per_order=_tidy(base - more, 6),
                    rate=rate,
                    sell_rate=None if sell_rate == rate else sell_rate,
                    per_share=_tidy(more / shares - buy * price, 9),
                    minimum=minimum,
                    cap=None if cap is None else _tidy(cap - spread, 12),
                    half_spread=spread,
                )


def _tidy(amount: float, digits: int) -> float:
    """Round away the float error that subtracting two fees leaves, and never go below zero."""
    return max(0.0, round(amount, digits))
