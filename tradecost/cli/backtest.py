"""The `tradecost backtest` command, which runs a strategy on a price file."""

from tradecost import runs
from tradecost.cli.command import Reply, Request, command

OPTIONS = (
    *(runs.StrategyOptions, runs.SizerOptions, runs.BacktestOptions, runs.StatisticsOptions),
    *(runs.OrderFileOptions, runs.PageOptions, runs.ReadingOptions),
)


@command(runs.PriceFileOptions, *OPTIONS)
def backtest(request: Request) -> Reply:
    """Backtest a strategy on your own prices."""
    from tradecost.reports import result_document, show_results

    settings = request.settings
    results = runs.reported_backtest(settings, runs.prices_for(settings), compared=bool(settings.report))
    return Reply(result_document(results["tradecost"]), lambda: show_results(results, statistics=True))
