"""Backtrader's own order objects, made and copied without its general machinery."""

from typing import TypeVar

import backtrader as bt

from tradecost.data import Feed

_T = TypeVar("_T")

PLAIN_MARKET_ORDER = {"tradeid": 0, "transmit": True} | dict.fromkeys(
    ("price", "plimit", "exectype", "valid", "oco", "trailamount", "trailpercent", "parent")
)
"""The terms that a strategy passes to its broker when it is given only a feed and a size."""

_DEFAULTS = dict(bt.Order.params._getitems())


def market_order(side: type[bt.Order], owner: bt.Strategy, feed: Feed, size: float) -> bt.Order:
    """What `side(owner=owner, data=feed, size=size)` makes."""
    order, params = object.__new__(side), side.params()
    vars(params).update(_DEFAULTS, owner=owner, data=feed, size=size)
    # An order finds a param only after a failed lookup, unless it has a copy of its own.
    vars(order).update(vars(params), params=params, p=params)
    side.__init__(order)
    return order


def clone(order: bt.Order) -> bt.Order:
    """What `order.clone()` makes."""
    order.executed.markpending()
    twin = _copy(order)
    twin.executed = _copy(order.executed)
    return twin


def _copy(original: _T) -> _T:
    twin = object.__new__(type(original))
    twin.__dict__ = vars(original).copy()
    return twin
