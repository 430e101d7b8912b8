"""`tradecost backtest`."""

from tradecost.cli.command import Reply, Request, command
from tradecost.cli.options import BACKTEST, ORDERS, PRICES, SIZER, STRATEGY


@command(PRICES, STRATEGY, SIZER, BACKTEST, ORDERS)
def backtest(request: Request) -> Reply:
    """Backtest a strategy on your own prices."""
    from tradecost import runs
    from tradecost.reports.output import result_document, write_orders
    from tradecost.reports.terminal import show_results

    result = runs.backtest(request.settings)
    write_orders(request.settings.orders, result.ledger.fills)
    return Reply(result_document(result), lambda: show_results({"tradecost": result}))
