"""The work of `tradecost backtest`: the backtest, its baselines, its HTML page and its file of orders."""

from pathlib import Path

from tradecost.core import is_linear
from tradecost.data import Prices
from tradecost.reports import Result, progress_bar, setting_percent, write_orders
from tradecost.reports.page import write_backtest
from tradecost.runs.assembly.parts import assemble, sizer_from
from tradecost.runs.backtesting.explaining import explain
from tradecost.runs.backtesting.run import check_backtest, plain, run_parts
from tradecost.runs.options import InMemory
from tradecost.runs.settings import Settings

_ON_PLAIN = (
    "Plain rebalancing trades every symbol back to its weight, with the same strategy and fees. "
    "The mean distances differ; tradecost sweep compares at equal ones."
)


def subject_of(settings: Settings, prices: Prices) -> str:
    """Build an HTML report's subtitle, which names the strategy or target file, the symbols and the fees."""
    strategy = getattr(settings.strategy, "__name__", settings.strategy)
    source = "Given weights" if isinstance(settings.target, InMemory) else settings.target
    weights = Path(str(source or strategy or "Momentum")).name
    symbols = ", ".join(prices.symbols) if len(prices.symbols) <= 10 else f"{len(prices.symbols)} symbols"
    costs = sizer_from(settings)[1]["costs"]
    linear_fees = f"{costs.per_order:g} an order plus {setting_percent(costs.rate, 2)}"
    fees = linear_fees if is_linear(costs) else "its own fee schedule"
    return f"{weights} on {symbols}, paying {fees}"


def reported_backtest(
    settings: Settings, prices: Prices, *, compared: bool, credit: str = ""
) -> dict[str, Result]:
    """Run a backtest with a progress bar, and write its HTML report and CSV of orders if asked to.

    Returns results by name, with this backtest under "tradecost". If `compared` is true, two baselines
    follow, which trade fully back to the weights every month and every day.
    """
    check_backtest(settings, prices)
    parts = assemble(settings, prices.symbols)
    with progress_bar("Bars") as progress:
        results = {"tradecost": (ours := run_parts(settings, parts, prices, progress))}
        explanation = explain(parts, ours, settings.rebalance) if settings.report else None
        for period in ("monthly", "daily") if compared else ():
            results[f"plain {period}"] = run_parts(settings, plain(parts, period), prices, progress)
    if settings.report:
        subject = subject_of(settings, prices)
        write_backtest(
            settings.report, subject, results, explanation, on_baselines=[_ON_PLAIN], credit=credit
        )
    write_orders(settings.orders, ours.ledger.fills)
    return results
