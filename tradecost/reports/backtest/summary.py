"""The summary of a backtest: its table of figures, the notes under it, and its JSON document."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from tradecost.reports.backtest.result import Figures, Result
from tradecost.reports.backtest.statistics import Statistics
from tradecost.reports.console import show, table
from tradecost.reports.notes import cash_weight, first_few, notes_on_cash, notes_on_leads
from tradecost.reports.numbers import price_text
from tradecost.sizers import Reason

_FIGURES: dict[str, Callable[[Figures], str]] = {
    "Fees": lambda figures: f"{figures.fees:,.0f}",
    "Orders a year": lambda figures: f"{figures.orders_per_year:,.1f}",
    "Mean distance": lambda figures: f"{figures.mean_distance:.2%}",
    "Annual turnover": lambda figures: f"{figures.annual_turnover:.2f}",
    "Final value": lambda figures: f"{figures.final_value:,.0f}",
}

_STATISTICS = {
    "cagr": ("CAGR", ".2%"),
    "volatility": ("Volatility", ".2%"),
    "sharpe": ("Sharpe", ".2f"),
    "sortino": ("Sortino", ".2f"),
    "max_drawdown": ("Maximum drawdown", ".2%"),
    "excess_return": ("Excess return", ".2%"),
    "tracking_error": ("Tracking error", ".2%"),
    "information_ratio": ("Information ratio", ".2f"),
}


def result_document(result: Result) -> dict[str, Any]:
    """The JSON document of `tradecost backtest`."""
    cashed_out = [
        {"date": fill.date, "symbol": fill.symbol, "shares": -fill.shares, "price": fill.price}
        for fill in result.ledger.cash_outs
    ]
    events = {"cashed_out": cashed_out, "fallbacks": list(map(asdict, result.fallbacks))}
    return asdict(result.figures) | asdict(result.statistics) | events


def show_results(results: Mapping[str, Result], *, statistics: bool = False) -> None:
    """Print the figures of several backtests side by side, and the notes on the first of them."""
    first, (header, *rows) = next(iter(results.values())), figures_table(results)
    show(f"{first.figures.start} to {first.figures.end}, {first.figures.bars:,} bars", table(header, rows))
    show(*notes_on(first))
    words = [f"{name} {text}" for name, text in formatted_statistics(first.statistics).items() if text]
    if statistics and words:
        show(f"{', '.join(words)}.")


def figures_table(results: Mapping[str, Result]) -> list[list[str]]:
    """A table with a column for each backtest: the header first, and then a row for each figure."""
    rows = ([name, *(cell(each.figures) for each in results.values())] for name, cell in _FIGURES.items())
    return [["", *results], *rows]


def notes_on(result: Result) -> list[str]:
    """Sentences on what a backtest's table omits, such as rejected orders, cash flows and delistings."""
    figures, last_weights = result.figures, dict(result.holdings["weight"])
    counts = f"Orders: {figures.orders:,} filled, {figures.rejected_orders:,} rejected"
    notes = [f"{counts}, {figures.shrunk_orders:,} cut to the cash there was.", *notes_on_proof([figures])]
    notes += [*notes_on_leads([decision.led_by for decision in result.decisions]), *_notes_on_prices(result)]
    notes += notes_on_cash(cash_weight(last_weights, result.ledger.futures), "last weights")
    if stuck := sum(decision.reason == Reason.NO_IMPROVEMENT for decision in result.decisions):
        notes.append(f"Bars on which gamma was out of reach, and no plan was worth its fees: {stuck:,}.")
    if result.ledger.cash_flows:
        gain = f"Time-weighted return: {figures.total_return:.2%}."
        notes.append(f"Deposits less withdrawals: {figures.net_deposits:,.0f}. {gain}")
    if figures.interest:
        notes.append(f"Interest on short positions: {figures.interest:,.0f}.")
    if figures.cash_interest:
        notes.append(f"Interest on cash: {figures.cash_interest:,.0f}.")
    if figures.external_fees:
        notes.append("The fees were billed outside the account, and are not in the final value.")
    for fill in result.ledger.cash_outs:
        when = f"at {price_text(fill.price)} on {fill.date}"
        notes.append(f"{fill.symbol}: its prices ended, so it was cashed out {when}.")
    return [*notes, *map(str, result.fallbacks)]


def _notes_on_prices(result: Result) -> list[str]:
    """Sentences on whether orders filled at traded or adjusted prices, which matters for per-share fees."""
    adjusted, dividends = result.ledger.adjusted_costs, f"Dividends paid {result.figures.dividends:,.0f}."
    names, unlisted = first_few(list(adjusted)), result.ledger.unlisted_splits
    if not result.ledger.traded_symbols:
        notes = ["Orders filled at adjusted prices, not in real shares."] if adjusted else []
    elif adjusted:
        notes = [f"Orders filled at traded prices, but at adjusted ones for {names}. {dividends}"]
    elif unlisted:
        notes = [f"Orders filled at prices without the adjustment for dividends. {dividends}"]
    else:
        notes = [f"Orders filled at traded prices, in real shares. {dividends}"]
    if unlisted:
        notes.append(
            f"The prices list no splits for {first_few(list(unlisted))}. If they are adjusted for splits, "
            "as Yahoo's are, the share counts are today's."
        )
    if any(costs.per_share for costs in adjusted.values()):
        notes.append("Warning: per-share fees on adjusted prices count the wrong shares, often far too many.")
    elif any(costs.per_share for costs in unlisted.values()):
        notes.append("Warning: per-share fees count the wrong shares before any split that is not listed.")
    return notes


def notes_on_proof(runs: Sequence[Figures]) -> list[str]:
    """Sentences on how many rebalances were traded before the solver had proved their orders the cheapest."""
    notes = ["Unproven plans: 0."]
    if count := sum(run.unproven_plans for run in runs):
        gap = max(run.largest_unproven_gap for run in runs)
        notes = [f"Unproven plans: {count:,}, with a largest gap of {gap:.2%}. --prove searches further."]
    if count := sum(run.timed_out_plans for run in runs):
        gap = max(run.largest_timed_out_gap for run in runs)
        notes.append(
            f"Plans that met the time limit: {count:,}, with a largest gap of {gap:.2%}. "
            "Another run may give other orders."
        )
    return notes


def formatted_statistics(statistics: Statistics) -> dict[str, str]:
    """Format a backtest's statistics by label, such as {"Sharpe": "0.85"}. An undefined one is empty."""
    given = {label: (getattr(statistics, name), form) for name, (label, form) in _STATISTICS.items()}
    return {label: "" if value is None else format(value, form) for label, (value, form) in given.items()}
