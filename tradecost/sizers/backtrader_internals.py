"""Every use that the sizer makes of Backtrader's private parts.

`tests/test_backtrader_internals.py` fails if an upgrade of Backtrader changes one of them.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import backtrader as bt


def call_after_next(strategy: bt.Strategy, call: Callable[[], None]) -> None:
    """Schedule a function to run once, after the strategy's `next` and before its analyzers see the bar."""
    strategy._next_analyzers = partial(_call_then_analyze, strategy, call)


def _call_then_analyze(strategy: bt.Strategy, call: Callable[[], None], *args: Any, **options: Any) -> None:
    del strategy._next_analyzers
    call()
    type(strategy)._next_analyzers(strategy, *args, **options)


def add_hidden_analyzer(strategy: bt.Strategy, kind: type[bt.Analyzer], **params: Any) -> None:
    """Add an analyzer that gets the strategy's notifications, but is not listed in `strategy.analyzers`."""
    strategy._addanalyzer_slave(kind, **params)


def next_order_ref() -> int:
    """The `ref` number of the next Backtrader order. Only its counter's `repr` shows it in advance."""
    return int(repr(bt.Order.refbasis).removeprefix("count(").removesuffix(")"))


def feed_name(feed: bt.AbstractDataBase) -> str:
    """The name that a feed was given in `cerebro.adddata`, or an empty string."""
    return str(feed._name)


def fill_if_the_run_ends(strategy: bt.Strategy, orders: Sequence[bt.Order]) -> None:
    """Under cheat-on-close, arrange for market orders that are still open when the run ends to be filled.

    Backtrader books a cheat-on-close fill on the next bar, so it would lose the orders of the last bar.
    """
    if isinstance(strategy.broker, bt.brokers.BackBroker) and strategy.broker.p.coc:
        strategy._stop = partial(_fill_then_stop, strategy, orders)


def _fill_then_stop(strategy: bt.Strategy, orders: Sequence[bt.Order]) -> None:
    del strategy._stop
    if waiting := [order for order in orders if order.alive() and not order.executed.size]:
        _fill(strategy.broker, waiting)
        while (order := strategy.broker.get_notification()) is not None:
            if order.owner is strategy:
                strategy._addnotification(order, quicknotify=strategy.cerebro.p.quicknotify)
        strategy._notify()
    strategy._stop()


def _fill(broker: bt.brokers.BackBroker, orders: Sequence[bt.Order]) -> None:
    """Make Backtrader's broker fill just the given orders.

    Calling its `next` instead would also test newly placed stop orders against past prices.
    """
    broker.check_submitted()
    for order in filter(bt.Order.alive, orders):
        broker.pending.remove(order)
        broker._try_exec(order)
        if order.alive():
            broker.pending.append(order)
    broker._get_value()
