"""Matching a strategy's weights to the feeds."""

from collections.abc import Collection, Hashable, Mapping
from operator import itemgetter

import backtrader as bt

from tradecost.brokers import LiveContext
from tradecost.core import BySymbol, FrozenNumbers, canonical, checked_weights
from tradecost.data import Market
from tradecost.errors import InputError
from tradecost.sizers.backtrader_internals import feed_name


def by_feed_name(weights: BySymbol, market: Market, futures: Collection[str] = ()) -> Mapping[str, float]:
    """Validate weights and key them by feed name. A given key may be a feed, or any spelling of its name."""
    may_have_feeds = hasattr(weights, "items") and not isinstance(weights, FrozenNumbers)
    if may_have_feeds and not set(map(type, map(itemgetter(0), weights.items()))) <= {str}:
        named: dict[Hashable, object] = {}
        for key, weight in weights.items():
            if (name := symbol_of(key, market)) in named:
                raise InputError(f"{name} has more than one weight")
            named[name] = weight
        weights = named
    return checked_weights(weights, futures, market.feeds.keys())


def symbol_of(key: Hashable, market: Market) -> Hashable:
    """The symbol of a key in a strategy's weights: a feed gives its name, and any other key is unchanged."""
    if not isinstance(key, bt.AbstractDataBase):
        return key
    try:
        return market.symbol(key)
    except KeyError:
        # Under `optstrategy`, a feed passed as a strategy's parameter is a copy, so match it by its name.
        if name := feed_name(key):
            return name
        raise InputError("an unnamed feed has a weight, but is none of the strategy's feeds") from None


def check_feeds(weights: Mapping[str, float], market: Market, live: LiveContext | None) -> None:
    """Raise `InputError` if a symbol has a weight but no feed, or is unknown to the live venue."""
    if not live and weights.keys() <= market.feeds.keys():
        return
    for symbol, weight in weights.items():
        if weight and live and (problem := live.problems.get(canonical(symbol))):
            raise problem
        if weight and symbol not in market.feeds and not (live and symbol in live.frozen):
            names = ", ".join(market.symbols[:8]) + (", ..." if len(market.symbols) > 8 else "")
            raise InputError(f"{symbol} has a weight but no price; there are prices for {names}")
