"""`tradecost plan`: the sizer's orders for an account that is described by files."""

from dataclasses import dataclass
from datetime import date

import backtrader as bt
import pandas as pd

from tradecost import core, data
from tradecost.accounting import PricedOrder, priced_orders
from tradecost.brokers import StatedBroker
from tradecost.core import MONEY_TOLERANCE, Plan, Status
from tradecost.errors import InputError, log
from tradecost.policy import Snapshot, take_snapshot
from tradecost.runs.assembly.parts import sizer_from
from tradecost.runs.planning.account import StatedAccount, read_account
from tradecost.runs.settings import Settings
from tradecost.sizers import preview
from tradecost.strategies import WeightStrategy


@dataclass(frozen=True)
class Proposal:
    """The orders that would rebalance an account today. Nothing has been sent.

    Attributes:
        snapshot: The account and its ideal weights, with any withdrawal taken off the cash.
        plan: The orders in shares, with their cost and the distance that they leave.
        orders: The same orders with their prices and fees, in the sequence in which to place them.
        triggered: Whether the sizer would trade today. If not, the orders can wait.
        stated: The account as it was read from the files.
    """

    snapshot: Snapshot
    plan: Plan
    orders: list[PricedOrder]
    triggered: bool
    stated: StatedAccount


def propose(settings: Settings, today: date) -> Proposal:
    """Work out the orders that would rebalance the account in the user's files, even if none are due yet.

    Args:
        settings: The files of holdings, weights and prices, and the sizer's parameters.
        today: The day to plan for.

    Raises:
        InputError: A file or a setting is invalid, the account is empty, or the withdrawal exceeds its value.
        InfeasibleError: No orders satisfy the constraints.
    """
    if settings.cash_flows:
        log.warning("cash_flows are for backtests, and not used; plan takes --withdraw.")
    sizer_class, params = sizer_from(settings, prove=True)
    if params["lead"]:
        log.warning("lead is not used: plan knows only today's weights, and trades toward them.")
    stated = read_account(settings, today)
    account, weights = stated.portfolio, stated.weights
    sizer, withdrawal = sizer_class(**params), settings.withdraw or 0.0
    broker = StatedBroker(account, withdrawal)
    # Only a user's own sizer may read `self.strategy`, so skip the slow building of one for the default.
    sizer.set(_idle_strategy(stated.close, broker) if settings.sizer else None, broker)
    lots = core.lots_by_symbol(sizer.p.lots, account.prices, account.futures)
    if withdrawal > account.value + MONEY_TOLERANCE:
        raise InputError(f"withdraw is {withdrawal:,.2f}, but the account is worth {account.value:,.2f}")
    account = account.replace(cash=account.cash - withdrawal, lots=lots)
    decision = preview(sizer, today, account, weights)
    if (plan := decision.plan) is not None and (snapshot := decision.snapshot):
        orders = priced_orders(today, plan.orders, account, sizer.costs_for(snapshot))
        return Proposal(snapshot, plan, orders, bool(decision.trigger), stated)
    if not withdrawal:
        raise InputError("the account is empty: it has no shares and no cash; give its cash with --cash")
    nothing = Plan(orders={}, cost=0, lower_bound=0, distance=1, status=Status.NEAREST)
    return Proposal(take_snapshot(today, account, weights, None), nothing, [], False, stated)


def _idle_strategy(close: pd.DataFrame, broker: StatedBroker) -> bt.Strategy:
    """A strategy that has run to the last bar, so that a user's sizer can read feeds as in a backtest."""
    cerebro = bt.Cerebro(stdstats=False)
    data.add_feeds(cerebro, close)
    cerebro.addstrategy(_Idle)
    [strategy] = cerebro.run()
    strategy.broker = broker
    return strategy


class _Idle(WeightStrategy):
    def next(self) -> None:
        pass
