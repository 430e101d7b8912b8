"""Every use that the sizer makes of Backtrader's private parts.

`tests/test_backtrader_internals.py` fails if an upgrade of Backtrader changes one of them.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import backtrader as bt


def call_after_next(strategy: bt.Strategy, call: Callable[[], None]) -> None:
    """Run `call` once, after the strategy's `next` has returned and before its analyzers measure the bar."""
    strategy._next_analyzers = partial(_call_then_analyze, strategy, call)


def _call_then_analyze(strategy: bt.Strategy, call: Callable[[], None], *args: Any, **options: Any) -> None:
    del strategy._next_analyzers
    call()
    type(strategy)._next_analyzers(strategy, *args, **options)


def add_hidden_analyzer(strategy: bt.Strategy, kind: type[bt.Analyzer], **params: Any) -> None:
    """Add an analyzer that gets the strategy's notifications, but is not listed in `strategy.analyzers`."""
    strategy._addanalyzer_slave(kind, **params)


def next_order_ref() -> int:
    """The `ref` that the next order will get. Backtrader's counter reveals it only through its `repr`."""
    return int(repr(bt.Order.refbasis).removeprefix("count(").removesuffix(")"))


def feed_name(feed: bt.AbstractDataBase) -> str:
    """The name that a feed was given in `cerebro.adddata`, or an empty string."""
    return str(feed._name)
