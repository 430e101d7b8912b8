"""A run's orders from a Cerebro: its strategy's or its sizer's, and the sales of what it no longer wants."""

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
from tradecost.brokers.protocol import PLANNED, LiveSession, SessionNotes
from tradecost.core import Costs, Portfolio, canonical
from tradecost.data import BulkData, is_warm
from tradecost.errors import BrokerError, InputError, log
from tradecost.optim import order_fault
from tradecost.policy import Reason, has_budget

MOST_FROZEN = 0.5
"""A run stops if more of the name's value, or of its weights, cannot be traded."""


class CerebroPlanner(Planner):
    """The first plan replays the bars. For a later one, the sizer alone decides again."""

    def __init__(
        self, broker: ReplayBroker, cerebro: bt.Cerebro, terms: RunTerms, names: Mapping[str, str]
    ) -> None:
        self._broker, self._cerebro, self._terms, self._given_names = broker, cerebro, terms, names
        self._notes = SessionNotes()

    def begin(self, account: PaperAccount, renamed: Mapping[str, str], costs: Costs) -> None:
        self._journal, self._costs = account.journal, costs
        self._names = {renamed[symbol]: name for symbol, name in self._given_names.items()}
        """The user's name for each of Alpaca's symbols."""
        self._renamed, self._accepted = renamed, account.journal.accepted_symbols() or set()
        self._was_missed = account.journal.missed()

    def orders(self, session: AccountSnapshot, run: PaperRun) -> list[PaperOrder]:
        leaving = {symbol: -held for symbol, held in session.shares.items() if symbol not in self._names}
        sales = {symbol: shares for symbol, shares in leaving.items() if symbol not in session.frozen}
        orders = self._decide(session, sales)
        if sales and (kept := self._forbidden_sales(session, sales, orders)):
            session = replace(session, frozen={**session.frozen, **kept})
            orders = self._decide(session, {})
        self._summarise(session, orders, run)
        is_all_planned = all(order.info.get(PLANNED) for order in self._broker.pending)
        can_repeat = self._notes.decide_again is not None and not has_budget(self._notes.constraints)
        self.can_replan = is_all_planned and can_repeat
        return sendable(orders, session, self._broker.planned_symbols())

    def notify_results(self, orders: list[PaperOrder]) -> None:
        self._broker.notify_results(orders)

    def _decide(self, session: AccountSnapshot, sales: Mapping[str, float]) -> dict[str, float]:
        """The strategy sees the proceeds of the `sales` as cash."""
        # The sale of a short position is a buy, and needs the buffer like any other.
        prices = {s: session.prices[s] * (1 + self._terms.cash_buffer * (sales[s] > 0)) for s in sales}
        proceeds = -sum(self._costs.of(s).outlay(shares, prices[s]) for s, shares in sales.items())
        held = {s: shares for s, shares in session.shares.items() if s in session.marks and s not in sales}
        # Cash on order counts as its frozen symbol, or the other holdings would look too large.
        for symbol in session.on_order.keys() & session.marks.keys():
            held[symbol] = held.get(symbol, 0.0) + session.on_order[symbol] / session.marks[symbol]
        # Today's earlier plans counted on their fees. Left in the cash, those would pass for new drift.
        cash = max(session.cash - self._journal.uncharged_fees(session.date), min(session.cash, 0.0))
        is_first = self._broker.session is None
        if is_first:
            self._add_feeds(session)
        self._broker.load(live := self._live(session, sales), cash + proceeds, held, session.marks)
        if is_first:
            self._replay(live)
        elif self._notes.decide_again:
            self._notes.decide_again()
        return {**self._broker.net_orders(self._journal.filled_in(session.date)), **sales}

    def _add_feeds(self, session: AccountSnapshot) -> None:
        priced, gaps = self._names.keys() & session.prices.keys(), session.reference.gaps
        # A strategy that ranks its symbols would choose wrongly with most of them unseen.
        unseen = sorted(priced & gaps.keys() if priced else self._names)
        if len(unseen) > MOST_FROZEN * len(priced):
            is_known = any(symbol in session.reference.assets for symbol in unseen)
            raise (BrokerError if is_known else InputError)(session.frozen[unseen[0]])
        for symbol, name in self._names.items():
            bars = session.reference.bars.get(symbol)
            if symbol in priced - gaps.keys():
                today = dict.fromkeys(("open", "high", "low", "close"), session.prices[symbol])
                today |= {"volume": float("nan")}
                bars = pd.concat([bars, pd.DataFrame(today, pd.DatetimeIndex([session.date]))])
            if bars is not None:
                self._cerebro.adddata(BulkData(dataname=bars), name=name)
        self._cerebro.broker = self._broker

    def _live(self, session: AccountSnapshot, sales: Mapping[str, float]) -> LiveSession:
        assets, journal, names = session.reference.assets, self._journal, self._names
        # A symbol that Alpaca does not know, and that was never traded or held, is a slip of the pen.
        misspelt = names.keys() - assets.keys() - self._accepted - session.account_shares.keys()
        selection = journal.last_selection()
        # Shares that a rename has left behind must not pass for the successor, which has taken their name.
        left_behind = (session.shares.keys() - names.keys()) & self._renamed.keys()
        shown = {symbol: f"{symbol}.OLD" for symbol in left_behind} | names
        # A calendar is due once more when a symbol that missed its rebalance is back, and when the sale of
        # a dropped one would leave its proceeds idle.
        back = self._was_missed & session.prices.keys() - session.frozen.keys()
        is_due_again = back or sales.keys() - session.reference.others_to_sell
        return LiveSession(
            date=session.date,
            last_review=None if is_due_again else journal.last_review(),
            has_traded=any(journal.filled_in(session.date).values()),
            overdue=journal.is_overdue(session.date),
            forced=self._terms.force,
            symbols={name: symbol for symbol, name in shown.items()},
            indivisible=frozenset(
                names[s] for s in names.keys() & assets.keys() if not assets[s].fractionable
            ),
            frozen=frozenset(shown.get(symbol, symbol) for symbol in session.frozen),
            problems={
                canonical(names[s]): InputError(f"Alpaca does not know the symbol {s}") for s in misspelt
            },
            selection=selection and (selection[0], {names.get(s, s): w for s, w in selection[1].items()}),
            notes=self._notes,
        )

    def _replay(self, live: LiveSession) -> None:
        # Run bar by bar: in one go, Backtrader crashes on an indicator that is longer than the history.
        strategies: list[bt.Strategy] = self._cerebro.run(runonce=False)
        if not all(isinstance(strategy, bt.Strategy) for strategy in strategies):
            raise InputError("optstrategy cannot trade an account; use addstrategy")
        # A strategy that ranks its symbols would choose wrongly without the one that was meant.
        if self._terms.history and self._notes.ranks_all and live.problems:
            raise live.problems[min(live.problems)]
        has_decided = self._notes.decision and self._notes.decision.date == live.date
        if not has_decided and not all(map(is_warm, strategies)):
            history = self._terms.history
            raise InputError(
                f"too little history: the indicators are not ready, and history is {history} bars"
            )

    def _forbidden_sales(
        self, session: AccountSnapshot, sales: Mapping[str, float], orders: Mapping[str, float]
    ) -> dict[str, str]:
        """The sizer has not planned these sales, so they must pass its limits on trading afterwards."""
        if self._notes.constraints and (others := sorted(sales.keys() & session.reference.others_to_sell)):
            raise InputError(
                f"sell_others would sell {others[0]} outside the constraints; add it to the symbols"
            )
        if not (rules := [rule for rule in self._notes.constraints if not rule.applies_to_selections()]):
            return {}

        def named(table: Mapping[str, float]) -> dict[str, float]:
            return {self._names.get(s, s): amount for s, amount in table.items() if s in session.marks}

        volumes = (
            self._notes.decision.snapshot.portfolio.volumes
            if self._notes.decision and self._notes.decision.snapshot
            else {}
        )
        portfolio = Portfolio(named(session.shares), named(session.marks), session.cash, volumes=volumes)
        try:
            fault = order_fault(
                portfolio, named(orders), self._broker.costs, fractional=True, constraints=rules
            )
        except InputError as error:
            fault = str(error)
        remedy = "with a weight of 0, the sizer would sell it within the constraints"
        return {s: f"{s} is no longer wanted, but if it were sold {fault}; {remedy}" for s in sales if fault}

    def _summarise(self, session: AccountSnapshot, orders: Mapping[str, float], run: PaperRun) -> None:
        """Copy today's decision into `run`, with the frozen symbols that matter to it."""
        notes, decision = self._notes, self._notes.decision
        if decision is None or decision.date != run.session:
            run.message = "The sizer made no decision today."
        elif decision.reason == Reason.EMPTY:
            raise InputError("the account is empty: it has no cash, and none of the strategy's symbols")
        elif run.drift is None or not run.orders:  # The first decision says why the run traded.
            run.drift, run.selection_id, self.reviewed = decision.drift, notes.selection_id, notes.last_review
            run.message = " ".join(map(str, [*notes.fallbacks, decision]))
            run.weights, run.led_by = self._as_alpacas(notes.weights), decision.led_by
            run.target = self._as_alpacas(decision.target) if decision.led_by else None
        if sold := sorted(orders.keys() - self._names.keys()):
            run.message += f" Selling {', '.join(sold)}, outside the symbols."
        wanted = {symbol for symbol, weight in (run.weights or {}).items() if weight}
        unranked = session.reference.gaps.keys() & session.prices.keys()
        matter = {*session.shares, *wanted, *orders, *unranked}
        run.frozen = {symbol: why for symbol, why in session.frozen.items() if symbol in matter}
        for symbol in sorted(session.frozen.keys() - matter):
            log.warning("Left alone: %s.", session.frozen[symbol])
        # Once it has begun to trade, stopping would strand the cash.
        if not self._journal.orders_in(session.date):
            self._check_enough_is_left(session, run)
        has_fired = decision is not None and bool(decision.trigger)
        self.missed = run.frozen.keys() & (self._names.keys() if has_fired else self._was_missed)

    def _as_alpacas(self, weights: Mapping[str, float] | None) -> dict[str, float] | None:
        if weights is None:
            return None
        return {
            self._renamed.get(canonical(name), canonical(name)): weight for name, weight in weights.items()
        }

    def _check_enough_is_left(self, session: AccountSnapshot, run: PaperRun) -> None:
        value, weights = self._broker.getvalue(), run.weights or {}
        if not (stuck := run.frozen.keys() & self._names.keys()) or value <= 0:
            return
        held = {s: abs(session.shares.get(s, 0.0)) * session.marks.get(s, 0.0) / value for s in stuck}
        share = max(sum(held.values()), sum(abs(weights.get(symbol, 0.0)) for symbol in stuck))
        if share > MOST_FROZEN + 1e-9:
            causes = list(dict.fromkeys(run.frozen[symbol] for symbol in sorted(stuck)))
            more = f"; and {len(causes) - 3} more" if len(causes) > 3 else ""
            raise BrokerError(f"too much of the account is frozen: {'; '.join(causes[:3])}{more}")
