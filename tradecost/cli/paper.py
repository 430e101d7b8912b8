"""`tradecost paper run`, `schedule` and `status`."""

from dataclasses import asdict

from tradecost.cli.command import Reply, Request, command
from tradecost.cli.options import ACCOUNT, FILES, SCHEDULE, SIZER, STRATEGY, TRADING


@command(STRATEGY, SIZER, ACCOUNT, TRADING, FILES)
def run(request: Request) -> Reply:
    """Run the strategy once, now."""
    from tradecost.brokers import IncompleteRunError
    from tradecost.reports.paper import show_run
    from tradecost.runs.paper import connected
    from tradecost.runs.schedule import reported_run

    with connected(request.settings) as (settings, connection):
        try:
            result, failure = reported_run(settings, connection), None
        except IncompleteRunError as error:
            result, failure = error.run, str(error)
    return Reply(asdict(result), lambda: show_run(result), failure)


@command(STRATEGY, SIZER, ACCOUNT, TRADING, SCHEDULE, FILES)
def schedule(request: Request) -> Reply:
    """Run the strategy on every market day, until stopped."""
    from tradecost.runs.paper import connected
    from tradecost.runs.schedule import Schedule

    with connected(request.settings) as (settings, connection):
        runner = Schedule(settings, connection)
        runner.serve()
    return Reply({"runs": runner.runs}, lambda: print(f"Stopped. Runs: {runner.runs}."))


@command(STRATEGY, SIZER, ACCOUNT, SCHEDULE, FILES)
def status(request: Request) -> Reply:
    """Show holdings against weights, recent runs and fills, and the next run."""
    from tradecost.reports.paper import show_status
    from tradecost.runs.paper import connected, paper_status

    with connected(request.settings) as (settings, connection):
        result = paper_status(settings, connection)
    return Reply(asdict(result), lambda: show_status(result))
