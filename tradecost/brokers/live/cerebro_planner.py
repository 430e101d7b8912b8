"""Getting a live run's orders from a Backtrader Cerebro.

The orders are the sizer's, the strategy's own, and the sales of holdings that the user has removed from the
symbols to trade. The venue's symbols and the user's feed names can differ, in spelling or because a ticker
has been renamed.
"""

from collections.abc import Mapping
from dataclasses import replace

import backtrader as bt
import pandas as pd

from tradecost.brokers.live.account import PaperAccount
from tradecost.brokers.live.orders.venue_rules import sendable
from tradecost.brokers.live.records import PaperOrder, PaperRun
from tradecost.brokers.live.replay_broker import ReplayBroker
from tradecost.brokers.live.run import Planner, RunTerms
from tradecost.brokers.live.snapshot import AccountSnapshot
from tradecost.brokers.protocol import PLANNED, LiveContext, LiveSizer, LiveStrategy, SizerState
from tradecost.core import Costs, Portfolio, canonical
from tradecost.data import BulkData, is_warm
from tradecost.errors import BrokerError, InputError, log
from tradecost.optim import order_fault
from tradecost.policy import Memory, Reason, has_budget

MOST_FROZEN = 0.5
"""A run stops if more than this fraction of its holdings' value, or of its weights, cannot be traded."""


class CerebroPlanner(Planner):
    """Gets a live run's orders by running the user's Cerebro once.

    If an order fails and the run needs new orders, only the sizer is asked again, and the strategy is not
    rerun.
    """

    def __init__(
        self, broker: ReplayBroker, cerebro: bt.Cerebro, terms: RunTerms, names: Mapping[str, str]
    ) -> None:
        self._broker, self._cerebro, self._terms, self._given_names = broker, cerebro, terms, names
        self._strategies: list[bt.Strategy] = []

    def begin(self, account: PaperAccount, renamed: Mapping[str, str], costs: Costs) -> None:
        self._journal, self._costs, self._venue_name = account.journal, costs, account.venue.name
        self._names = {renamed[symbol]: name for symbol, name in self._given_names.items()}
        """The feed name, as the user wrote it, for each of the venue's symbols."""
        self._renamed, self._accepted = renamed, account.journal.accepted_symbols() or set()

    def orders(self, snapshot: AccountSnapshot, run: PaperRun) -> list[PaperOrder]:
        leaving = {symbol: -held for symbol, held in snapshot.shares.items() if symbol not in self._names}
        sales = {symbol: shares for symbol, shares in leaving.items() if symbol not in snapshot.frozen}
        orders = self._decide(snapshot, sales)
        if sales and (kept := self._forbidden_sales(snapshot, sales, orders)):
            snapshot = replace(snapshot, frozen={**snapshot.frozen, **kept})
            orders = self._decide(snapshot, {}, discards_last=True)
        self._record_decision(run)
        self._record_frozen(snapshot, orders, run)
        is_all_planned = all(order.info.get(PLANNED) for order in self._broker.pending)
        can_repeat = self._sizer.can_decide_again and not has_budget(self._sizer.constraints)
        self.can_replan = is_all_planned and can_repeat
        return sendable(orders, snapshot, self._broker.planned_symbols())

    def notify_results(self, orders: list[PaperOrder]) -> None:
        self._broker.notify_results(orders)

    def _decide(
        self, snapshot: AccountSnapshot, sales: Mapping[str, float], *, discards_last: bool = False
    ) -> dict[str, float]:
        """Ask the strategy or its sizer for today's orders, and return the net signed shares by symbol.

        `sales` close the holdings that are not among the symbols to trade. They are part of the result, and
        the sizer may spend their proceeds.
        """
        # Closing a short position is a buy, so it needs the cash buffer like any other buy.
        prices = {s: snapshot.prices[s] * (1 + self._terms.cash_buffer * (sales[s] > 0)) for s in sales}
        proceeds = -sum(self._costs.of(s).outlay(shares, prices[s]) for s, shares in sales.items())
        held = {s: shares for s, shares in snapshot.shares.items() if s in snapshot.marks and s not in sales}
        # Cash that is reserved for a buy with an unknown outcome counts as shares of that symbol. If it were
        # left out, the account would look smaller, and the other holdings overweight.
        for symbol in snapshot.on_order.keys() & snapshot.marks.keys():
            held[symbol] = held.get(symbol, 0.0) + snapshot.on_order[symbol] / snapshot.marks[symbol]
        # Today's earlier plans set cash aside for fees that a paper account does not charge. Left in the
        # account, that cash would look like new drift and cause another trade.
        cash = max(snapshot.cash - self._journal.uncharged_fees(snapshot.date), min(snapshot.cash, 0.0))
        is_first = self._broker.session is None
        if is_first:
            self._add_feeds(snapshot)
        self._broker.load(live := self._context(snapshot, sales), cash + proceeds, held, snapshot.marks)
        if is_first:
            self._run_cerebro(live)
        else:
            for sizer in self._sizers():
                sizer._decide_again(live.memory if discards_last else None)
            self._sizer = self._read_sizers(live)
        return {**self._broker.net_orders(self._journal.filled_in(snapshot.date)), **sales}

    def _add_feeds(self, snapshot: AccountSnapshot) -> None:
        priced, gaps = self._names.keys() & snapshot.prices.keys(), snapshot.reference.gaps
        # A strategy that ranks its symbols would choose badly if most of them had no usable price history.
        unseen = sorted(priced & gaps.keys() if priced else self._names)
        if len(unseen) > MOST_FROZEN * len(priced):
            is_known = any(symbol in snapshot.reference.assets for symbol in unseen)
            raise (BrokerError if is_known else InputError)(snapshot.frozen[unseen[0]])
        for symbol, name in self._names.items():
            bars = snapshot.reference.bars.get(symbol)
            if symbol in priced - gaps.keys():
                today = dict.fromkeys(("open", "high", "low", "close"), snapshot.prices[symbol])
                today |= {"volume": float("nan")}
                bars = pd.concat([bars, pd.DataFrame(today, pd.DatetimeIndex([snapshot.date]))])
            if bars is not None:
                self._cerebro.adddata(BulkData(dataname=bars), name=name)
        self._cerebro.broker = self._broker

    def _context(self, snapshot: AccountSnapshot, sales: Mapping[str, float]) -> LiveContext:
        assets, journal, names = snapshot.reference.assets, self._journal, self._names
        # A symbol unknown to the venue counts as a typo, unless it is held or the last good run had it.
        misspelt = names.keys() - assets.keys() - self._accepted - snapshot.account_shares.keys()
        selection = journal.last_selection()
        # After a ticker change, the user's feed name stands for the new ticker. Any shares that are still
        # under the old ticker get a name of their own, so that they are not counted as the new one's.
        left_behind = (snapshot.shares.keys() - names.keys()) & self._renamed.keys()
        shown = {symbol: f"{symbol}.OLD" for symbol in left_behind} | names
        # Selling a holding that the user removed from the symbols frees cash. To invest it today, hide the
        # date of the last rebalance check, so that a monthly or other calendar schedule is due at once.
        frees_cash = sales.keys() - snapshot.reference.others_to_sell
        missed = frozenset(names[symbol] for symbol in journal.missed() & names.keys())
        return LiveContext(
            date=snapshot.date,
            memory=Memory(last_review=None if frees_cash else journal.last_review(), missed=missed),
            has_traded=any(journal.filled_in(snapshot.date).values()),
            overdue=journal.is_overdue(snapshot.date),
            forced=self._terms.force,
            symbols={name: symbol for symbol, name in shown.items()},
            indivisible=frozenset(names[s] for s in names if s in assets and not assets[s].fractionable),
            frozen=frozenset(shown.get(symbol, symbol) for symbol in snapshot.frozen),
            problems={
                canonical(names[s]): InputError(f"{self._venue_name} does not know the symbol {s}")
                for s in misspelt
            },
            selection=selection and (selection[0], {names.get(s, s): w for s, w in selection[1].items()}),
        )

    def _run_cerebro(self, live: LiveContext) -> None:
        # With `runonce`, Backtrader crashes on an indicator whose period is longer than the history.
        self._strategies = strategies = self._cerebro.run(runonce=False)
        if not all(isinstance(strategy, bt.Strategy) for strategy in strategies):
            raise InputError("optstrategy cannot trade an account; use addstrategy")
        self._sizer = self._read_sizers(live)
        self._states = [each._live_state() for each in strategies if isinstance(each, LiveStrategy)]
        # A strategy that ranks all its symbols could choose wrongly if a typo hid one of them.
        if self._terms.history and live.problems and all(state.ranks_all_symbols for state in self._states):
            raise live.problems[min(live.problems)]
        has_decided = self._sizer.decision and self._sizer.decision.date == live.date
        if not has_decided and not all(map(is_warm, strategies)):
            history = self._terms.history
            raise InputError(
                f"too little history: the indicators are not ready, and history is {history} bars"
            )

    def _sizers(self) -> list[LiveSizer]:
        return [each.sizer for each in self._strategies if isinstance(each.sizer, LiveSizer)]

    def _read_sizers(self, live: LiveContext) -> SizerState:
        """The state of the one sizer that has weights, if any, with the constraints of all the sizers."""
        states = [sizer._live_state() for sizer in self._sizers()] or [SizerState(memory=live.memory)]
        trading = max(states, key=lambda state: (state.weights is not None, state.decision is not None))
        return replace(trading, constraints=tuple(rule for state in states for rule in state.constraints))

    def _forbidden_sales(
        self, snapshot: AccountSnapshot, sales: Mapping[str, float], orders: Mapping[str, float]
    ) -> dict[str, str]:
        """Check the sales of holdings that the user removed from the symbols against the sizer's constraints.

        The sizer did not plan these sales, so it has not checked them. If today's orders with them would
        break a constraint, every such sale is returned, by symbol, with a message for the user.
        """
        if self._sizer.constraints and (others := sorted(sales.keys() & snapshot.reference.others_to_sell)):
            raise InputError(
                f"sell_others would sell {others[0]} outside the constraints; add it to the symbols"
            )
        if not (rules := [rule for rule in self._sizer.constraints if not rule.applies_to_selections()]):
            return {}

        def named(table: Mapping[str, float]) -> dict[str, float]:
            return {self._names.get(s, s): amount for s, amount in table.items() if s in snapshot.marks}

        planned_on = self._sizer.decision and self._sizer.decision.snapshot
        volumes = planned_on.portfolio.volumes if planned_on else {}
        portfolio = Portfolio(named(snapshot.shares), named(snapshot.marks), snapshot.cash, volumes=volumes)
        try:
            fault = order_fault(
                portfolio, named(orders), self._broker.costs, fractional=True, constraints=rules
            )
        except InputError as error:
            fault = str(error)
        remedy = "with a weight of 0, the sizer would sell it within the constraints"
        return {s: f"{s} is no longer wanted, but if it were sold {fault}; {remedy}" for s in sales if fault}

    def _record_decision(self, run: PaperRun) -> None:
        sizer, decision = self._sizer, self._sizer.decision
        if decision is None or decision.date != run.session:
            run.message = "The sizer made no decision today."
        elif decision.reason == Reason.EMPTY:
            raise InputError("the account is empty: it has no cash, and none of the strategy's symbols")
        elif run.drift is None or not run.orders:
            # Report the sizer's decision that began trading, not one made again after an order failed.
            run.drift, self.reviewed = decision.drift, sizer.memory.last_review
            run.selection_id = next((each.selection_id for each in self._states if each.selection_id), "")
            fallbacks = [fallback for each in self._states for fallback in each.fallbacks]
            run.message = " ".join(map(str, [*fallbacks, decision]))
            run.weights, run.led_by = self._by_venue_symbol(sizer.weights), decision.led_by
            run.target = self._by_venue_symbol(decision.target) if decision.led_by else None

    def _record_frozen(self, snapshot: AccountSnapshot, orders: Mapping[str, float], run: PaperRun) -> None:
        """Report the frozen symbols (those that cannot be traded today) that the run holds or wants.

        Also remember which of them were left out of a rebalance, for the next run. Stop the run if more than
        half of the portfolio is frozen and it has no orders yet today.
        """
        if sold := sorted(orders.keys() - self._names.keys()):
            run.message += f" Selling {', '.join(sold)}, outside the symbols."
        wanted = {symbol for symbol, weight in (run.weights or {}).items() if weight}
        unranked = snapshot.reference.gaps.keys() & snapshot.prices.keys()
        matter = {*snapshot.shares, *wanted, *orders, *unranked}
        run.frozen = {symbol: why for symbol, why in snapshot.frozen.items() if symbol in matter}
        for symbol in sorted(snapshot.frozen.keys() - matter):
            log.warning("Left alone: %s.", snapshot.frozen[symbol])
        # Stop for too many untradable symbols only before today's first order, or sale proceeds lie idle.
        if not self._journal.orders_in(snapshot.date):
            self._check_not_mostly_frozen(snapshot, run)
        self.missed = {s for s in run.frozen if self._names.get(s) in self._sizer.memory.missed}
        if not (self._sizer.decision and self._sizer.decision.trigger):
            # The sizer knows no symbol that has left the strategy, but one may return before its catch-up.
            self.missed |= (run.frozen.keys() - self._names.keys()) & self._journal.missed()

    def _by_venue_symbol(self, weights: Mapping[str, float] | None) -> dict[str, float] | None:
        if weights is None:
            return None
        return {
            self._renamed.get(canonical(name), canonical(name)): weight for name, weight in weights.items()
        }

    def _check_not_mostly_frozen(self, snapshot: AccountSnapshot, run: PaperRun) -> None:
        value, weights = self._broker.getvalue(), run.weights or {}
        if not (stuck := run.frozen.keys() & self._names.keys()) or value <= 0:
            return
        held = {s: abs(snapshot.shares.get(s, 0.0)) * snapshot.marks.get(s, 0.0) / value for s in stuck}
        share = max(sum(held.values()), sum(abs(weights.get(symbol, 0.0)) for symbol in stuck))
        if share > MOST_FROZEN + 1e-9:
            causes = list(dict.fromkeys(run.frozen[symbol] for symbol in sorted(stuck)))
            more = f"; and {len(causes) - 3} more" if len(causes) > 3 else ""
            raise BrokerError(f"too much of the account is frozen: {'; '.join(causes[:3])}{more}")
