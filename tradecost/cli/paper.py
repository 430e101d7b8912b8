"""The `tradecost paper` commands, which trade, show and control an Alpaca paper account."""

import sys
from dataclasses import asdict
from typing import TYPE_CHECKING

from tradecost import runs
from tradecost.cli.command import Reply, Request, command
from tradecost.errors import printable
from tradecost.runs import Option, declared

if TYPE_CHECKING:
    from tradecost.brokers import PaperRun

_CONFIGURATION = runs.StrategyOptions, runs.SizerOptions, runs.ReadingOptions, runs.AccountOptions
_DEFAULT_NAME = {key: declared(runs.StrategyOptions)[key] for key in ("target", "strategy")}
"""Without `--name`, a paper strategy is named after `--target` or `--strategy`, so all commands take them."""
_REPORT = {"report": Option(None, "FILE", "Where to write the HTML page. Default paper-NAME.html.")}
_LIQUIDATE = {
    "dry_run": declared(runs.TradingOptions)["dry_run"],
    "yes": Option(False, help="Sell without asking for confirmation.", flag="yes"),
}
_ACCEPT = {
    "accepted": Option(None, "SYMBOL...", "The positions to accept. Default: all that fail to reconcile.")
}


@command(*_CONFIGURATION, runs.TradingOptions, runs.RunOptions)
def run(request: Request) -> Reply:
    """Run the strategy once, now, and send its orders."""
    from tradecost.brokers import IncompleteRunError
    from tradecost.reports import show_run

    with runs.connected(request.settings) as (settings, connection):
        try:
            result, failure = runs.reported_run(settings, connection), None
        except IncompleteRunError as error:
            result, failure = error.run, str(error)
    return Reply(asdict(result), lambda: show_run(result), failure)


@command(*_CONFIGURATION, runs.TradingOptions, runs.ScheduleOptions)
def schedule(request: Request) -> Reply:
    """Run the strategy on every market day, until stopped."""
    with runs.connected(request.settings) as (settings, connection):
        runner = runs.Schedule(settings, connection)
        runner.serve()
    return Reply({"runs": runner.runs}, lambda: print(f"The schedule stopped. Runs made: {runner.runs}."))


@command(*_CONFIGURATION, runs.ScheduleOptions)
def status(request: Request) -> Reply:
    """Show the holdings, recent runs and fills, and the next run."""
    from tradecost.reports import show_status

    with runs.connected(request.settings) as (settings, connection):
        result = runs.paper_status(settings, connection)
    return Reply(asdict(result), lambda: show_status(result))


@command(runs.AccountOptions, _DEFAULT_NAME, runs.FeeOptions, _REPORT)
def report(request: Request) -> Reply:
    """Write an HTML page of value, orders, fees and slippage."""
    from tradecost.reports import show

    with runs.connected(request.settings) as (settings, connection):
        path, history = runs.paper_report(settings, connection)
    document = {
        "report": str(path),
        "name": history.name,
        "gain": history.gain,
        "totals": asdict(history.totals),
        "sessions": [asdict(each) for each in history.sessions],
    }
    return Reply(document, lambda: show(f"Wrote {path}."))


@command(runs.NameOptions, _DEFAULT_NAME)
def pause(request: Request) -> Reply:
    """Stop sending orders until `paper resume`.

    It pauses the configuration that --name, --config or --target selects. Without one, it pauses all.
    """
    return _set_paused(request, paused=True)


@command(runs.NameOptions, _DEFAULT_NAME)
def resume(request: Request) -> Reply:
    """Allow orders again after `paper pause`."""
    return _set_paused(request, paused=False)


@command(runs.NameOptions, _DEFAULT_NAME, _LIQUIDATE)
def liquidate(request: Request) -> Reply:
    """Sell one configuration's holdings, and pause it."""
    from tradecost.brokers import IncompleteRunError
    from tradecost.reports import show, show_run

    with runs.connected(request.settings) as (settings, connection):
        try:
            run = runs.paper_liquidate(
                settings, connection, lambda plan: request.given.get("yes") or _confirm_sale(plan)
            )
            failure = f"not sold: {'; '.join(run.frozen.values())}" if run.frozen else None
        except IncompleteRunError as error:
            run, failure = error.run, str(error)

    def show_all() -> None:
        show_run(run)
        if not settings.dry_run:
            show(f"{run.name} is paused, so that it buys nothing back. To restart it, use `paper resume`.")

    return Reply(asdict(run), show_all, failure)


@command(runs.NameOptions, _DEFAULT_NAME, _ACCEPT)
def accept(request: Request) -> Reply:
    """Unfreeze positions by accepting the broker's share counts.

    A position is frozen when it differs from the journal, as after a manual trade or an unapplied split.
    """
    from tradecost.accounting import exact_shares
    from tradecost.reports import show

    with runs.connected(request.settings) as (settings, connection):
        accepted = runs.paper_accept(settings, connection, request.given.get("accepted", ()))
    listed = ", ".join(f"{exact_shares(shares):f} {symbol}" for symbol, shares in accepted.items())
    text = f"Accepted: {listed}." if listed else "No position disagrees with the journal, so nothing changed."
    return Reply({"accepted": accepted}, lambda: show(text))


def _set_paused(request: Request, *, paused: bool) -> Reply:
    with runs.connected(request.settings) as (settings, connection):
        name = runs.paper_pause(settings, connection, paused=paused)
    text = f"{'Paused' if paused else 'Resumed'} {printable(name or 'every configuration on this account')}."
    return Reply({"name": name, "paused": paused}, lambda: print(text))


def _confirm_sale(plan: "PaperRun") -> bool:
    from tradecost.accounting import exact_shares

    orders = ", ".join(f"{exact_shares(-order.shares):f} {order.symbol}" for order in plan.orders)
    print(printable(f"Sell what {plan.name} holds: {orders}? [y/N] "), end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")
