"""`tradecost demo`."""

from tradecost.cli.command import Reply, Request, command
from tradecost.cli.options import BACKTEST, ORDERS, SIZER, STRATEGY


@command(STRATEGY, SIZER, BACKTEST, ORDERS)
def demo(request: Request) -> Reply:
    """Backtest on the sample prices, beside plain rebalancing."""
    from tradecost.data.sample import CREDIT, sample_prices
    from tradecost.reports.output import result_document, write_orders
    from tradecost.reports.terminal import show, show_results
    from tradecost.runs.assembly import costs_of
    from tradecost.runs.backtesting import backtest, baselines, for_sample

    settings, prices = for_sample(request.settings), sample_prices()
    result, plain = backtest(settings, prices), baselines(settings, prices)
    write_orders(settings.orders, result.ledger.fills)

    def show_all() -> None:
        weights = settings.target or settings.strategy or "Momentum"
        costs = costs_of(settings)
        fees = f"{costs.per_order:g} an order plus {costs.rate:.2%}"
        show(f"{weights} on {', '.join(prices.symbols)}, paying {fees}")
        show_results({"tradecost": result} | {f"plain {period}": other for period, other in plain.items()})
        show(CREDIT)

    documents = {period: result_document(other) for period, other in plain.items()}
    return Reply(result_document(result) | {"baselines": documents}, show_all)
