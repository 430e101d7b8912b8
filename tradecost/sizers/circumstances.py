"""Reading what a decision to trade needs from the broker and the feeds, such as fees and volumes."""

from typing import Any

import backtrader as bt

from tradecost.brokers import Broker, broker_of
from tradecost.core import Portfolio
from tradecost.data import Market
from tradecost.policy import Circumstances, Snapshot


def circumstances_at(broker: Broker, **of_the_bar: Any) -> Circumstances:
    """The broker's fees, cash needs and live state, as `Circumstances`. Keywords set other fields."""
    if live := broker.session:
        of_the_bar.update(
            frozen=live.frozen, overdue=live.overdue, forced=live.forced, has_traded=live.has_traded
        )
    return Circumstances(
        costs=broker.costs,
        cash_buffer=broker.cash_buffer,
        fills_at_once=broker.fills_at_once,
        withdrawal=broker.cash_owed,
        **of_the_bar,
    )


def portfolio_with_volumes(strategy: bt.Strategy, snapshot: Snapshot) -> Portfolio:
    """The account with the daily volume of each held or wanted symbol added, in unadjusted shares."""
    portfolio, target, broker = snapshot.portfolio, snapshot.target, broker_of(strategy)
    wanted = (symbol for each in (snapshot.weights, target) for symbol in each if each[symbol])
    involved = {*portfolio.shares, *wanted}
    lots = dict(portfolio.lots)
    if broker.session:
        # A live venue sells short only in whole shares. A lot of 1 enforces that, and still lets the plan
        # sell off a fraction of a share that is held long.
        shorts = (s for s in involved if min(target.get(s, 0), portfolio.shares.get(s, 0)) < 0)
        lots = dict.fromkeys(shorts, 1.0) | lots
    adjusted = Market.of(strategy).volumes(involved - portfolio.untradable)
    volumes = {symbol: volume / broker.order_size(symbol, 1.0) for symbol, volume in adjusted.items()}
    return portfolio.replace(volumes=volumes, lots=lots)
