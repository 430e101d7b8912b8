"""A name's history from the journal, and the page that shows it."""

import re
from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Any

from tradecost.brokers import AlpacaConnection, PaperOrder
from tradecost.brokers.alpaca import PaperAccount, RunStatus, open_account, state_folder
from tradecost.core import Costs
from tradecost.errors import InputError
from tradecost.reports import NameState, PaperHistory, SentOrder, Standing, Totals, check_writable
from tradecost.reports.page import write_paper
from tradecost.runs.paper.naming import named_in
from tradecost.runs.settings import Settings


def paper_report(settings: Settings, connection: AlpacaConnection) -> tuple[Path, PaperHistory]:
    """Write the page of the name that the settings mean, or else of the one that ran last."""
    with open_account(connection, state_folder(settings.state), named_in(settings), writing=False) as account:
        (own, *others), history = name_states(account), read_history(account, settings.costs)
        if others and own.name not in account.names.all() and not account.journal.recent_runs(1):
            names = ", ".join(other.name for other in others)
            raise InputError(f"{own.name} has not run on this account; the names are {names}")
    stem = re.sub(r"[^\w.-]+", "_", f"paper-{own.name}" if own.name else "paper")
    check_writable(path := settings.report or Path(f"{stem}.html"), [account.pauses.journal])
    beside = f", beside {', '.join(other.name for other in others)}" if others else ""
    write_paper(path, f"{own}{beside}", history)
    return path, history


def name_states(account: PaperAccount) -> list[NameState]:
    """The journal's own name comes first."""
    capitals = {name: each.capital for name, each in account.names.all().items()}
    return [
        NameState(name=name, capital=capitals.get(name), paused=account.pauses.holds(name))
        for name in dict.fromkeys([account.journal.name, *sorted(capitals)])
    ]


def read_history(account: PaperAccount, costs: Costs) -> PaperHistory:
    """`costs` are for the orders whose fee the journal lacks."""
    name, plans = account.journal.name, account.journal.plans()
    runs, flows = account.journal.recent_runs()[::-1], account.names.flows(name)

    def fee(order: PaperOrder) -> float:
        if order.fee is None:
            return costs.of(order.symbol).fee(order.filled, order.fill_price)
        return order.fee

    orders = [SentOrder(plan.session, each, fee(each)) for plan in plans for each in plan.orders if each.sent]
    valued = [run for run in runs if run["value"] is not None]
    opening = valued[0]["value"] if valued else None
    if plans and str(plans[0].session) == valued[0]["session"]:
        opening = plans[0].value
    later_flows = {time: amount for time, amount in flows.items() if valued and time > _start(valued[0])}
    looked = [run for run in runs if run["frozen"] or run["value"] is not None]
    return PaperHistory(
        name=name,
        sessions=_standings(runs, orders, later_flows),
        orders=orders,
        opening_value=opening,
        shares_cash=_shares_cash(account, has_had_sleeve=bool(flows)),
        frozen=looked[-1]["frozen"] if looked else {},
    )


def _shares_cash(account: PaperAccount, *, has_had_sleeve: bool) -> bool:
    others = account.names.all()
    own = others.pop(account.journal.name, None)
    if own and has_had_sleeve:  # One that was liquidated has no symbols until it runs again.
        return own.capital is None and bool(own.symbols)
    return bool(others)


def _standings(
    runs: list[dict[str, Any]], orders: list[SentOrder], flows: Mapping[datetime, float]
) -> list[Standing]:
    """A session has the drift of its first run, and the value and the distance of its last."""
    figures: dict[date, dict[str, Any]] = defaultdict(lambda: dict.fromkeys(("value", "drift", "distance")))
    for run in runs:
        if run["value"] is None and run["drift"] is None:
            continue
        day = figures[date.fromisoformat(run["session"])]
        if day["drift"] is None:
            day["drift"] = run["drift"]
        # Format 1 has only the drift, which a run that holds leaves as it is.
        held_at = run["drift"] if run["status"] == RunStatus.HELD else None
        day["distance"] = held_at if run["distance"] is None else run["distance"]
        day["led_by"] = run["led_by"] or day.get("led_by", 0.0)
        if run["value"] is not None:
            day["value"] = run["value"]
        day["flows"] = sum((amount for time, amount in flows.items() if time <= _start(run)), 0.0)
    sent = defaultdict(list)
    for order in orders:
        sent[order.session].append(order)
    return [Standing(session=day, totals=Totals.of(sent[day]), **figures[day]) for day in sorted(figures)]


def _start(run: Mapping[str, Any]) -> datetime:
    return datetime.fromisoformat(run["started"])
