"""Reading a paper strategy's past values, orders and fees, for `paper status` and `paper report`."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime

from tradecost.brokers.live import PaperAccount, PaperOrder, RunRecord, RunStatus
from tradecost.core import Costs
from tradecost.reports import NameState, PaperHistory, SentOrder, SessionSummary, Totals


def name_states(account: PaperAccount) -> list[NameState]:
    """List the named strategies on a paper account, selected one first, with capital and paused state."""
    capitals = {name: each.capital for name, each in account.books.configurations().items()}
    return [
        NameState(name=name, capital=capitals.get(name), paused=account.pauses.holds(name))
        for name in dict.fromkeys([account.journal.name, *sorted(capitals)])
    ]


def read_history(account: PaperAccount, costs: Costs) -> PaperHistory:
    """Read the selected paper strategy's daily values and orders from the account's journal.

    Old journals stored no fees, so the fees of their orders are computed from the fee schedule `costs`.
    """
    name, plans = account.journal.name, account.journal.plans()
    runs, flows = account.journal.runs()[::-1], account.books.flows(name)

    def fee(order: PaperOrder) -> float:
        if order.fee is None:
            return costs.of(order.symbol).fee(order.filled, order.fill_price)
        return order.fee

    orders = [SentOrder(plan.session, each, fee(each)) for plan in plans for each in plan.orders if each.sent]
    valued = [run for run in runs if run.value is not None]
    opening = valued[0].value if valued else None
    if plans and plans[0].session == valued[0].session:
        opening = plans[0].value
    later_flows = {time: amount for time, amount in flows.items() if valued and time > valued[0].started}
    read_the_account = [run for run in runs if run.frozen or run.value is not None]
    return PaperHistory(
        name=name,
        sessions=_session_summaries(runs, orders, later_flows),
        orders=orders,
        opening_value=opening,
        shares_cash=_shares_cash(account, has_had_sleeve=bool(flows)),
        frozen=read_the_account[-1].frozen if read_the_account else {},
    )


def _shares_cash(account: PaperAccount, *, has_had_sleeve: bool) -> bool:
    """Whether other strategies on the account use this one's cash, so its value can change without a gain."""
    others = account.books.configurations()
    own = others.pop(account.journal.name, None)
    if own and has_had_sleeve:
        # A liquidated strategy has no capital of its own and no symbols. It shares cash only once it reruns.
        return own.capital is None and bool(own.symbols)
    return bool(others)


def _session_summaries(
    runs: list[RunRecord], orders: list[SentOrder], flows: Mapping[datetime, float]
) -> list[SessionSummary]:
    """Summarise each trading day's paper runs: the drift before the first, and the state after the last.

    Drift is the account's distance from the ideal weights before trading.
    """
    runs_in: dict[date, list[RunRecord]] = defaultdict(list)
    orders_in: dict[date, list[SentOrder]] = defaultdict(list)
    for run in runs:
        if run.value is not None or run.drift is not None:
            runs_in[run.session].append(run)
    for order in orders:
        orders_in[order.session].append(order)
    return [
        SessionSummary(
            session=session,
            value=next((run.value for run in reversed(its_runs) if run.value is not None), None),
            flows=sum((amount for time, amount in flows.items() if time <= its_runs[-1].started), 0.0),
            drift=next((run.drift for run in its_runs if run.drift is not None), None),
            distance=_distance_after(its_runs[-1]),
            led_by=next((run.led_by for run in reversed(its_runs) if run.led_by), 0.0),
            totals=Totals.of(orders_in[session]),
        )
        for session, its_runs in sorted(runs_in.items())
    ]


def _distance_after(run: RunRecord) -> float | None:
    """Return how far a paper run left the account from the ideal weights, or None if that is unknown.

    Version 1 journals stored only the distance before trading. It still holds if the run traded nothing.
    """
    return run.drift if run.distance is None and run.status == RunStatus.HELD else run.distance
