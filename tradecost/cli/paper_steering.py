"""`tradecost paper pause`, `resume`, `liquidate` and `accept`."""

import sys
from dataclasses import asdict
from typing import TYPE_CHECKING

from tradecost import runs
from tradecost.cli.command import Reply, Request, command
from tradecost.cli.paper import DEFAULT_NAME
from tradecost.errors import printable
from tradecost.runs import Option, declared

if TYPE_CHECKING:
    from tradecost.brokers import PaperRun

_OPTIONS = runs.NameOptions, DEFAULT_NAME
_CONFIRMING = {
    "dry_run": declared(runs.TradingOptions)["dry_run"],
    "yes": Option(False, help="Do not ask before selling.", flag="yes"),
}
_ACCEPTING = {"accepted": Option(None, "SYMBOL...", "The positions to accept. Default: all that disagree.")}


@command(*_OPTIONS)
def pause(request: Request) -> Reply:
    """Send no orders until `resume`: for one name, or by default for all."""
    return _pause(request, paused=True)


@command(*_OPTIONS)
def resume(request: Request) -> Reply:
    """Go on after `pause`."""
    return _pause(request, paused=False)


@command(*_OPTIONS, _CONFIRMING)
def liquidate(request: Request) -> Reply:
    """Sell one name's holdings, and pause it."""
    from tradecost.brokers import IncompleteRunError
    from tradecost.reports import show, show_run

    with runs.connected(request.settings) as (settings, connection):
        try:
            run = runs.paper_liquidate(
                settings, connection, lambda plan: request.given.get("yes") or _ask(plan)
            )
            failure = f"not sold: {'; '.join(run.frozen.values())}" if run.frozen else None
        except IncompleteRunError as error:
            run, failure = error.run, str(error)

    def tell() -> None:
        show_run(run)
        if not settings.dry_run:
            show(f"{run.name} is paused, so that it does not buy them back. `paper resume` starts it again.")

    return Reply(asdict(run), tell, failure)


@command(*_OPTIONS, _ACCEPTING)
def accept(request: Request) -> Reply:
    """Take positions as they stand, so that they are traded again."""
    from tradecost.accounting import exact_shares
    from tradecost.reports import show

    with runs.connected(request.settings) as (settings, connection):
        accepted = runs.paper_accept(settings, connection, request.given.get("accepted", ()))
    listed = ", ".join(f"{exact_shares(shares):f} {symbol}" for symbol, shares in accepted.items())
    return Reply(
        {"accepted": accepted}, lambda: show(f"Accepted: {listed}." if listed else "No position disagrees.")
    )


def _pause(request: Request, *, paused: bool) -> Reply:
    with runs.connected(request.settings) as (settings, connection):
        name = runs.paper_pause(settings, connection, paused=paused)
    text = f"{'Paused' if paused else 'Resumed'} {printable(name or 'every name on this account')}."
    return Reply({"name": name, "paused": paused}, lambda: print(text))


def _ask(plan: "PaperRun") -> bool:
    from tradecost.accounting import exact_shares

    orders = ", ".join(f"{exact_shares(-order.shares):f} {order.symbol}" for order in plan.orders)
    print(printable(f"Sell what {plan.name} holds: {orders}? [y/N] "), end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")
