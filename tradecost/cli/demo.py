"""`tradecost demo`."""

from tradecost.cli.command import Reply, Request, command
from tradecost.cli.options import BACKTEST, FILES, ORDERS, REPORT, SIZER, STATISTICS, STRATEGY


@command(STRATEGY, SIZER, BACKTEST, ORDERS, REPORT, STATISTICS, FILES)
def demo(request: Request) -> Reply:
    """Backtest on the sample prices, beside plain rebalancing."""
    from tradecost.data.sample import CREDIT, sample_prices
    from tradecost.reports.output import result_document, write_orders
    from tradecost.reports.terminal import show, show_results
    from tradecost.runs.backtesting import for_sample
    from tradecost.runs.reporting import reported_backtest, subject_of

    settings, prices = for_sample(request.settings), sample_prices()
    results = reported_backtest(settings, prices, compared=True, credit=CREDIT)
    write_orders(settings.orders, results["tradecost"].ledger.fills)

    def show_all() -> None:
        show(subject_of(settings, prices))
        show_results(results)
        show(CREDIT)

    documents = {name.removeprefix("plain "): result_document(each) for name, each in results.items()}
    return Reply(documents.pop("tradecost") | {"baselines": documents}, show_all)
