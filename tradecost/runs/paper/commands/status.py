"""`tradecost paper status`: a paper strategy's holdings against its ideal weights, and its recent runs."""

from collections.abc import Mapping
from dataclasses import asdict

import backtrader as bt
import pandas as pd

from tradecost.brokers.live import Connection, is_session_done, open_account, read_own_holdings, state_folder
from tradecost.core import Portfolio, canonical
from tradecost.errors import BrokerError, log
from tradecost.reports import Holding, PaperStatus
from tradecost.runs.assembly.parts import assemble
from tradecost.runs.paper.commands.history import name_states, read_history
from tradecost.runs.paper.names import selected_name
from tradecost.runs.paper.run import broker_for
from tradecost.runs.paper.schedule.exchange_clock import ExchangeClock, SessionTime
from tradecost.runs.settings import Settings


def paper_status(settings: Settings, connection: Connection) -> PaperStatus:
    """Gather what `paper status` shows of the selected strategy, changing neither account nor journal."""
    at, clock, state = SessionTime.parse(settings.at), ExchangeClock(connection), state_folder(settings.state)
    with open_account(connection, state, selected_name(settings), writing=False) as account:
        (selected, *others), history = name_states(account), read_history(account, settings.costs)
        runs, plans = account.journal.runs(), account.journal.recent_plans(3)
        now = clock.read(account.venue)
        next_due = clock.next_due(at, now, lambda due: is_session_done(runs, due))
        weights = _todays_weights(settings, connection) or account.journal.last_weights() or {}
        own = read_own_holdings(account, weights, now)
    weights = {own.renamed[symbol]: weight for symbol, weight in weights.items()}
    counted = [s for s in own.shares if s in own.marks and (s in weights or selected.capital is not None)]
    portfolio = Portfolio({s: own.shares[s] for s in counted}, {s: own.marks[s] for s in counted}, own.cash)
    current = dict.fromkeys(weights, 0.0) | dict(portfolio.weights) if weights and portfolio.value > 0 else {}
    holdings = [
        Holding(
            symbol=symbol,
            shares=(shares := own.shares.get(symbol, 0.0)),
            value=shares * own.marks.get(symbol, 0.0),
            current_weight=current.get(symbol),
            weight=weights.get(symbol),
        )
        for symbol in sorted({*own.shares, *(symbol for symbol in weights if weights[symbol])})
    ]
    return PaperStatus(
        **asdict(selected),
        cash=own.cash,
        value=portfolio.value,
        drift=portfolio.distance(weights) if current else None,
        holdings=holdings,
        runs=runs[:10],
        orders=[order for plan in plans for order in plan.orders],
        next_run=next_due,
        totals=history.totals,
        frozen=history.frozen,
        other_names=others,
    )


def _todays_weights(settings: Settings, connection: Connection) -> Mapping[str, float] | None:
    """Get today's ideal weights from a fixed target, or else from a dry run. None if neither gives any."""
    if not (settings.symbols or settings.target or settings.members or settings.prices):
        return None
    parts = assemble(settings)
    if settings.target and not isinstance(target := parts.strategy_params["weights"], pd.DataFrame):
        return {canonical(symbol): weight for symbol, weight in target.items()}
    dry = settings.replace(dry_run=True, max_order_value=None, max_turnover=None)
    broker = broker_for(dry, parts, connection)
    try:
        weights = broker.run(parts.added_to(bt.Cerebro(stdstats=False))).weights
    except BrokerError as error:
        log.warning("The weights shown are the last run's and not today's, because %s.", error)
        return None
    return None if weights is None else dict.fromkeys(broker.symbols, 0.0) | dict(weights)
