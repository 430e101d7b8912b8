"""The `tradecost` program."""

import io
import sys
from collections.abc import Callable

import typer

from tradecost.cli.backtest import backtest
from tradecost.cli.command import CheckedCommand
from tradecost.cli.demo import demo
from tradecost.cli.inspect import inspect
from tradecost.cli.paper import run, schedule
from tradecost.cli.paper_steering import accept, liquidate, pause, resume
from tradecost.cli.paper_views import report, status
from tradecost.cli.plan import plan
from tradecost.cli.prices import prices
from tradecost.cli.sweep import sweep


def _group(help: str, *commands: Callable[..., None]) -> typer.Typer:
    # Plain help, because loading Rich would double the time that it takes.
    group = typer.Typer(
        help=help,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for command in commands:
        group.command(cls=CheckedCommand)(command)
    return group


app = _group(
    "Turn ideal weights into the cheapest orders that get close enough.",
    demo,
    backtest,
    plan,
    sweep,
    prices,
    inspect,
)
app.add_typer(
    _group("Trade an Alpaca paper account.", run, schedule, status, report, pause, resume, liquidate, accept),
    name="paper",
)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # The terminal may lack a symbol's letters.
    app(prog_name="tradecost")
