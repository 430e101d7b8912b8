"""The `tradecost` program."""

import typer

from tradecost.cli.backtest import backtest
from tradecost.cli.demo import demo
from tradecost.cli.plan import plan

app = typer.Typer(
    help="Turn ideal weights into the cheapest orders that get close enough.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for command in (demo, backtest, plan):
    app.command()(command)


def main() -> None:
    app(prog_name="tradecost")
