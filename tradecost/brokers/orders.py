"""Faster ways to create and copy Backtrader's order objects, for backtests that place many orders."""

from typing import TypeVar

import backtrader as bt

from tradecost.data import Feed

_T = TypeVar("_T")

PLAIN_MARKET_ORDER = {"tradeid": 0, "transmit": True} | dict.fromkeys(
    ("price", "plimit", "exectype", "valid", "oco", "trailamount", "trailpercent", "parent")
)
"""The keywords that `Strategy.buy` and `sell` pass to the broker when given only a feed and a size."""

_DEFAULTS = dict(bt.Order.params._getitems())


def market_order(side: type[bt.Order], owner: bt.Strategy, feed: Feed, size: float) -> bt.Order:
    """The same order as `side(owner=owner, data=feed, size=size)`, built without Backtrader's metaclass."""
    order, params = object.__new__(side), side.params()
    vars(params).update(_DEFAULTS, owner=owner, data=feed, size=size)
    # Backtrader reads an order's params through a slow `__getattr__`. Copying them onto the order avoids it.
    vars(order).update(vars(params), params=params, p=params)
    side.__init__(order)
    return order


def clone(order: bt.Order) -> bt.Order:
    """The same copy as `order.clone()`, made without the slower `copy` module."""
    order.executed.markpending()
    twin = _copy(order)
    twin.executed = _copy(order.executed)
    return twin


def _copy(original: _T) -> _T:
    twin = object.__new__(type(original))
    twin.__dict__ = vars(original).copy()
    return twin
