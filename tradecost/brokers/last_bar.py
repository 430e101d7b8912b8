"""Cheat-on-close on the last bar. Backtrader books such a fill on the next bar, which never comes."""

from collections.abc import Sequence
from functools import partial

import backtrader as bt


def fill_if_the_run_ends(strategy: bt.Strategy, orders: Sequence[bt.Order]) -> None:
    """Under `set_coc`, fill these market orders before the strategy stops, if no further bar has done so."""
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
    """The broker's whole step would also try new stops and limits against prices from before they existed."""
    broker.check_submitted()
    for order in filter(bt.Order.alive, orders):
        broker.pending.remove(order)
        broker._try_exec(order)
        if order.alive():
            broker.pending.append(order)
    broker._get_value()
