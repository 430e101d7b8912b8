"""From Backtrader's feeds and broker to a snapshot."""

import math
from collections.abc import Mapping
from datetime import date

import backtrader as bt

from tradecost.data.market import Market, Quotes
from tradecost.errors import InputError
from tradecost.optim import Portfolio
from tradecost.optim.values import FrozenNumbers
from tradecost.sizers.records import Snapshot


def current_portfolio(market: Market, broker: bt.BrokerBase, quotes: Quotes) -> Portfolio:
    return Portfolio(market.holdings(broker), quotes.listed, broker.getcash(), untradable=quotes.stale)


def check_feeds(weights: Mapping[str, float], market: Market) -> None:
    for symbol, weight in weights.items():
        if weight and symbol not in market.feeds:
            names = ", ".join(market.symbols[:8]) + (", ..." if len(market.symbols) > 8 else "")
            raise InputError(f"{symbol} has a weight but no price; the feeds are named {names}")


def take_snapshot(
    day: date, portfolio: Portfolio, weights: Mapping[str, float], last_review: date | None
) -> Snapshot:
    weights = _reachable(weights, portfolio)
    drift = portfolio.distance(weights)
    return Snapshot(date=day, portfolio=portfolio, weights=weights, drift=drift, last_review=last_review)


def _reachable(weights: Mapping[str, float], portfolio: Portfolio) -> Mapping[str, float]:
    """Pin what cannot trade to its current weight. Cash takes up the difference, and then the rest do."""
    if not (stuck := portfolio.untradable):
        return weights
    pinned = {symbol: weight for symbol, weight in portfolio.weights.items() if symbol in stuck}
    free = {symbol: weight for symbol, weight in weights.items() if symbol not in stuck}
    room, wanted = max(0.0, 1 - math.fsum(pinned.values())), math.fsum(free.values())
    scale = room / wanted if wanted > room else 1.0
    return FrozenNumbers({symbol: weight * scale for symbol, weight in free.items()} | pinned)
