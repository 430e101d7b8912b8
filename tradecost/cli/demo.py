"""The `tradecost demo` command, which runs a backtest on the bundled sample prices."""

from tradecost import runs
from tradecost.cli.backtest import OPTIONS
from tradecost.cli.command import Reply, Request, command


@command(*OPTIONS)
def demo(request: Request) -> Reply:
    """Compare tradecost with plain rebalancing on sample prices."""
    from tradecost.data import SAMPLE_CREDIT, sample_prices
    from tradecost.reports import result_document, show, show_results

    settings = runs.for_sample(request.settings)
    prices = runs.prices_for(settings, sample_prices())
    results = runs.reported_backtest(settings, prices, compared=True, credit=SAMPLE_CREDIT)

    def show_all() -> None:
        show(runs.subject_of(settings, prices))
        show_results(results)
        show(SAMPLE_CREDIT)

    documents = {name.removeprefix("plain "): result_document(each) for name, each in results.items()}
    return Reply(documents.pop("tradecost") | {"baselines": documents}, show_all)
