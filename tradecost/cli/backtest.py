"""`tradecost backtest`."""

from tradecost.cli.command import Reply, Request, command
from tradecost.cli.options import BACKTEST, FILES, ORDERS, PRICES, REPORT, SIZER, STATISTICS, STRATEGY


@command(PRICES, STRATEGY, SIZER, BACKTEST, ORDERS, REPORT, STATISTICS, FILES)
def backtest(request: Request) -> Reply:
    """Backtest a strategy on your own prices."""
    from tradecost.reports.output import result_document, write_orders
    from tradecost.reports.terminal import show_results, show_statistics
    from tradecost.runs.backtesting import prices_for
    from tradecost.runs.reporting import reported_backtest

    settings = request.settings
    results = reported_backtest(settings, prices_for(settings), compared=bool(settings.report))
    write_orders(settings.orders, results["tradecost"].ledger.fills)

    def show_all() -> None:
        show_results(results)
        show_statistics(results["tradecost"])

    return Reply(result_document(results["tradecost"]), show_all)
