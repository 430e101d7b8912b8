"""The `tradecost` program: its entry point and its list of commands."""

import io
import sys
from collections.abc import Callable

import typer

from tradecost.cli.backtest import backtest
from tradecost.cli.command import CheckedCommand
from tradecost.cli.demo import demo
from tradecost.cli.inspect import inspect
from tradecost.cli.paper import accept, liquidate, pause, report, resume, run, schedule, status
from tradecost.cli.plan import plan
from tradecost.cli.prices import prices
from tradecost.cli.sweep import sweep


def _group(help: str, *commands: Callable[..., None]) -> typer.Typer:
    # Help is plain text, because importing Rich to format it would make `--help` twice as slow.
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
    """Run the `tradecost` program with the arguments in `sys.argv`.

    Raises:
        SystemExit: Always. The code is 0 for success, 2 for bad input, and 1 for any other failure.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A ticker may contain characters that the terminal cannot encode. Escape them rather than crash.
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="tradecost")
