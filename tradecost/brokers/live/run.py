"""One run of one configuration on a live account.

A run ends the plans that earlier runs left open, reads and reconciles the account (`snapshot`), asks a
`Planner` for orders, and executes them (`orders.execution`). If an order fails, it plans again without it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from tradecost.brokers.live import sleeves
from tradecost.brokers.live.account import PaperAccount, open_account, paper_command
from tradecost.brokers.live.orders.caps import OrderCaps
from tradecost.brokers.live.orders.execution import CLOSE_CUTOFF, Execution
from tradecost.brokers.live.orders.limit_orders import LimitPricer
from tradecost.brokers.live.orders.tracking import follow_up_abandoned
from tradecost.brokers.live.records import PaperOrder, PaperPlan, PaperRun, PlanState, RunStatus
from tradecost.brokers.live.reference_data import ReferenceData, read_reference_data
from tradecost.brokers.live.sleeves import ConfigurationName
from tradecost.brokers.live.snapshot import AccountSnapshot, read_snapshot
from tradecost.brokers.live.venue import Connection, OrderSide
from tradecost.core import Costs, Portfolio, canonical
from tradecost.errors import BrokerError, PlanError, TradecostError, describe, log

CASH_BUFFER = 0.01
_PLANS_A_RUN = 4


class IncompleteRunError(BrokerError):
    """A paper run stopped before all the orders of its plan had filled. Another run continues from there.

    Args:
        run: The failed run with its orders as they stand. It is kept as the attribute `run`.
    """

    def __init__(self, run: PaperRun) -> None:
        super().__init__(run.message)
        self.run = run


@dataclass(frozen=True, kw_only=True)
class RunTerms:
    """The checked settings of a run. The symbols are canonical, but renames are not yet applied to them."""

    connection: Connection
    state: Path
    symbols: list[str]
    costs: Costs
    cash_buffer: float = CASH_BUFFER
    lots: Mapping[str, float] = field(default_factory=dict)
    capital: float | None = None
    history: int = 0
    dry_run: bool = False
    force: bool = False
    sell_others: bool = False
    caps: OrderCaps = OrderCaps(None, None)  # noqa: RUF009


class Planner:
    """The source of a run's orders: a Cerebro with its strategy and sizer, or a liquidation."""

    completes = True
    """Whether the run should first complete a plan that an earlier run of this configuration left open."""
    can_replan = True
    """Whether the run may ask for a new plan after an order has failed."""
    reviewed: date | None = None
    """The last day on which the sizer checked whether to rebalance. It is stored for the next run."""
    missed: set[str] | None = None
    """The symbols that could not be traded at the last rebalance, and still cannot."""

    def begin(self, account: PaperAccount, renamed: Mapping[str, str], costs: Costs) -> None:
        """Prepare for a run. `renamed` maps each configured symbol to its current one, which `costs` use."""

    def orders(self, snapshot: AccountSnapshot, run: PaperRun) -> list[PaperOrder]:
        """Return the orders in the sequence of sending, and write the decision and its reasons into `run`."""
        raise NotImplementedError

    def notify_results(self, orders: list[PaperOrder]) -> None:
        """Receive the orders of a plan after its execution, with their fills."""


def run_once(terms: RunTerms, name: ConfigurationName, planner: Planner) -> PaperRun:
    """Open the account, and carry out one run of the configuration `name` with the orders of `planner`."""
    with open_account(terms.connection, terms.state, name.text, writing=not terms.dry_run) as account:
        return _Runner(account, terms, name, planner).run()


class _Runner:
    def __init__(
        self, account: PaperAccount, terms: RunTerms, name: ConfigurationName, planner: Planner
    ) -> None:
        self._account, self._terms, self._name, self._planner = account, terms, name, planner
        self._clock = clock = account.venue.clock()
        opens = None if clock.is_open else clock.next_open
        self._run = PaperRun(name=name.text, session=clock.session, next_open=opens)
        known = account.books.configurations().get(name.text)
        self._known_symbols = set(known.symbols if known else ())
        self._capital_changes = terms.capital not in (None, known and known.capital)
        self._failed: list[PaperOrder] = []
        self._follow_renames()

    def run(self) -> PaperRun:
        run, journal = self._run, self._account.journal
        if self._terms.dry_run:
            self._dry_run()
            return run
        if self._account.pauses.holds(run.name) and not self._terms.force:
            return self._stay_paused()
        run_id = journal.begin_run(self._clock.now, run.session, self._renamed.values())
        try:
            self._trade(run_id)
        except Exception as error:
            run.status = RunStatus.FAILED
            run.message = self._terms.connection.redact(_failure_message(error, run))
            journal.end_run(run_id, run, missed=self._planner.missed)
            if run.orders and isinstance(error, TradecostError):
                raise IncompleteRunError(run) from None
            raise
        finally:
            self._warn()
        journal.end_run(run_id, run, self._planner.reviewed, self._planner.missed)
        return run

    def _stay_paused(self) -> PaperRun:
        """Send no new order. Only the first of several paused runs in a session goes into the journal."""
        run, journal = self._run, self._account.journal
        self._recover(may_complete=False)
        run.status = RunStatus.PAUSED
        run.message = f"Paused, so nothing was sent. {paper_command('resume', run.name)} goes on."
        if not any(last.session == run.session and last.status == run.status for last in journal.runs(1)):
            journal.end_run(journal.begin_run(self._clock.now, run.session, self._renamed.values()), run)
        return run

    def _dry_run(self) -> None:
        run = self._run
        self._register()
        today = (plan for plan in self._account.journal.open_plans() if plan.session == run.session)
        unfinished = next((plan for plan in today if plan.name == run.name), None)
        if unfinished and self._planner.completes:
            run.orders = unfinished.orders
            run.message = "Today's plan is unfinished, and a real run would complete it first."
        else:
            run.orders = self._plan(read_snapshot(self._account, self._prepare(), ())).orders
        self._warn()
        run.status = RunStatus.DRY_RUN
        run.message = f"{_closed_notice(run)} {run.message} This was a dry run, so nothing was sent.".strip()

    def _trade(self, run_id: int) -> None:
        run, clock = self._run, self._clock
        if self._capital_changes:
            self._recover(may_complete=False)  # Open orders could spend the sleeve's new capital.
        self._register()
        self._recover(may_complete=self._planner.completes)
        if not clock.is_open or clock.next_close - clock.now <= CLOSE_CUTOFF:
            run.next_open = clock.next_open
            run.status, run.message = RunStatus.CLOSED, f"{_closed_notice(run)} Nothing was sent."
            return
        reference, resumed = self._prepare(), len(run.orders)
        for _ in range(_PLANS_A_RUN):
            snapshot = read_snapshot(self._account, reference, self._failed)
            if not (plan := self._plan(snapshot)).orders:
                break
            self._execute(run_id, plan, snapshot)
            if plan.state == PlanState.DONE or not self._planner.can_replan:
                break
        has_frozen_failure = any(order.symbol in snapshot.frozen for order in self._failed)
        if has_frozen_failure or plan.state == PlanState.INCOMPLETE:
            raise BrokerError("the plan fell short")
        if resumed and len(run.orders) == resumed:
            run.message = "Completed today's interrupted plan."
        run.status = RunStatus.TRADED if run.orders else RunStatus.HELD

    def _register(self) -> None:
        symbols = self._renamed.values()
        sleeves.register(self._account, self._name, symbols, self._terms.capital, self._clock.now)

    def _recover(self, *, may_complete: bool) -> None:
        """End the open plans of every configuration, since their orders can still change the account."""
        run = self._run
        for plan in self._account.journal.open_plans():
            is_own = plan.name == run.name
            run.orders = plan.orders if is_own else []
            allowed = is_own and may_complete and not self._terms.caps.breach(plan)
            Execution(self._account, plan, self._pricer).recover(self._clock, allowed=allowed)
            log.info("The unfinished plan of %s is now %s.", plan.session, plan.state)
            orders = plan.orders if is_own and plan.state != PlanState.CANCELLED else []
            run.orders = [order for order in orders if order.filled or order.has_failed]
            self._failed += [order for order in orders if order.has_failed]
        follow_up_abandoned(self._account, run.session, self._pricer.costs)

    def _prepare(self) -> ReferenceData:
        """Book new corporate actions, follow any renamed symbols, and read the assets and price history."""
        account, terms, now = self._account, self._terms, self._clock.now
        sleeves.fetch_actions(account, now.date())
        sleeves.book_actions(account, positions := account.venue.positions(), now)
        registered = self._renamed
        self._follow_renames()
        if self._renamed != registered:
            own = account.books.configurations()[self._name.text]
            with account.books.transaction():
                account.books.save(replace(own, symbols=sorted(self._renamed.values())))
        for old, new in self._renamed.items():
            if new != old and new not in self._known_symbols:
                self._run.notices.append(f"{old} is now {new}, which is traded in its place.")
        self._planner.begin(account, self._renamed, self._pricer.costs)
        return read_reference_data(
            account, positions, self._run.session, history=terms.history, sell_others=terms.sell_others
        )

    def _follow_renames(self) -> None:
        """Find each symbol's current ticker, and key the fees and lot sizes by those tickers."""
        terms, today = self._terms, self._run.session
        renamed = sleeves.current_symbols(self._account, terms.symbols, self._known_symbols, today)
        self._renamed = renamed
        by_symbol = {renamed.get(canonical(s), canonical(s)): own for s, own in terms.costs.by_symbol.items()}
        costs = replace(terms.costs, by_symbol=by_symbol)
        lots = {renamed.get(symbol, symbol): lot for symbol, lot in terms.lots.items()}
        self._pricer = LimitPricer(costs, terms.cash_buffer, lots, self._account.venue.rules)

    def _plan(self, snapshot: AccountSnapshot) -> PaperPlan:
        run, venue = self._run, self._account.venue
        if snapshot.date != run.session:
            raise BrokerError("the market has closed")
        run.notices += [notice for notice in snapshot.notices if notice not in run.notices]
        orders = self._planner.orders(snapshot, run)
        others = {s: round(n - snapshot.shares.get(s, 0.0), 9) for s, n in snapshot.account_shares.items()}
        run.other_holdings = {symbol: held for symbol, held in others.items() if held}
        plan = PaperPlan(
            name=run.name,
            session=snapshot.date,
            created=snapshot.now,
            cash=snapshot.account_cash,
            set_aside=snapshot.account_cash - snapshot.cash,
            positions=snapshot.account_shares,
            value=self._measure(snapshot, []),
            orders=orders,
        )
        if orders and (breach := self._terms.caps.breach(plan, run.orders if self._failed else ())):
            raise PlanError(f"the plan was not sent: {breach}; if the plan is right, raise that limit")
        if plan.unsent(OrderSide.SHORT) and not venue.account().can_short:
            raise PlanError(f"the plan was not sent: shorting is not enabled on the {venue.name} account")
        return plan

    def _execute(self, run_id: int, plan: PaperPlan, snapshot: AccountSnapshot) -> None:
        self._account.journal.add_plan(run_id, plan)
        self._run.orders = [order for order in self._run.orders if order.sent] + plan.orders
        try:
            Execution(self._account, plan, self._pricer).complete(can_replan=self._planner.can_replan)
        finally:
            self._measure(snapshot, plan.orders)
        self._failed += [order for order in plan.orders if order.has_failed]
        self._planner.notify_results(plan.orders)

    def _measure(self, snapshot: AccountSnapshot, orders: list[PaperOrder]) -> float:
        """Set the run's value, cash and distance to those after the orders' fills, and return the value."""
        run, shares = self._run, {s: held for s, held in snapshot.shares.items() if s in snapshot.marks}
        before = Portfolio(shares, snapshot.marks, snapshot.cash + sum(snapshot.on_order.values()))
        portfolio = before.after([(order.symbol, order.filled, order.fill_price) for order in orders])
        if run.weights is not None and portfolio.value > 0:
            run.distance = portfolio.distance(run.weights)
        run.value, run.cash = portfolio.value, portfolio.cash
        return portfolio.value

    def _warn(self) -> None:
        for why in dict.fromkeys(self._run.frozen.values()):
            log.warning("Frozen: %s.", why)
        for notice in self._run.notices:
            log.warning("%s", notice)


def _closed_notice(run: PaperRun) -> str:
    opens = run.next_open
    return f"The market is closed, and opens on {opens:%A %Y-%m-%d at %H:%M %Z}." if opens else ""


def _failure_message(error: Exception, run: PaperRun) -> str:
    latest = {(order.symbol, order.shares > 0): order for order in run.orders}
    left = [str(order) for order in latest.values() if order.left]
    more = f", and {len(left) - 10} more" if len(left) > 10 else ""
    return describe(error) + (f"; left: {', '.join(left[:10])}{more}" if left else "")
