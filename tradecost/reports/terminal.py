"""Results for people: tables in the terminal."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from statistics import fmean

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table

from tradecost.core import invested
from tradecost.errors import printable
from tradecost.reports.numbers import price_text
from tradecost.reports.result import Figures, Result
from tradecost.reports.statistics import Statistics
from tradecost.sizers import Reason

CASH_LABEL = "(cash)"
"""In a list of symbols. CASH is also a stock."""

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


def show(*parts: RenderableType) -> None:
    """Print tables and lines. Nothing in them is read as markup."""
    console = Console(markup=False, highlight=False, emoji=False)
    for part in parts:
        console.print(
            printable(part) if isinstance(part, str) else part, soft_wrap=isinstance(part, str), crop=False
        )


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1, whole: bool = False
) -> Table:
    """A table whose first `left` columns hold words, and the others numbers.

    A `whole` one is wider than the terminal rather than fold a cell, since half a number would be misread.
    """
    result = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, name in enumerate(header):
        result.add_column(printable(name), justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        result.add_row(*map(printable, row))
    if whole:
        result.width = Console(width=10_000).measure(result).maximum
    return result


def show_results(results: Mapping[str, Result], *, statistics: bool = False) -> None:
    """The figures of several runs side by side, and notes on the first."""
    first, (header, *rows) = next(iter(results.values())), figures_table(results)
    show(f"{first.figures.start} to {first.figures.end}, {first.figures.bars:,} bars", table(header, rows))
    show(*notes_on(first))
    words = [f"{name} {text}" for name, text in statistics_in_words(first.statistics).items() if text]
    if statistics and words:
        show(f"{', '.join(words)}.")


def figures_table(results: Mapping[str, Result]) -> list[list[str]]:
    """The header, and a row for each figure."""
    rows = ([name, *(cell(each.figures) for each in results.values())] for name, cell in _FIGURES.items())
    return [["", *results], *rows]


def notes_on(result: Result) -> list[str]:
    """What the figures alone do not say."""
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


def cash_weight(weights: Mapping[str, float], futures: Collection[str] = ()) -> float:
    """What the weights leave of 1."""
    return 1 - invested(weights, futures)


def notes_on_cash(weight: float, whose: str = "weights") -> list[str]:
    """A mistyped weight shows only in the cash `weight`, which no file states."""
    return [f"The {whose} leave {weight:.2%} of the account in cash."] if round(weight, 4) else []


def notes_on_leads(distances: Sequence[float]) -> list[str]:
    """`distances` are from the weights to each plan's target."""
    if not (led := [each for each in distances if each]):
        return []
    return [f"Plans that led the weights: {len(led):,}, by a mean distance of {fmean(led):.2%}."]


def _notes_on_prices(result: Result) -> list[str]:
    adjusted, dividends = result.ledger.adjusted_costs, f"Dividends paid {result.figures.dividends:,.0f}."
    names, unlisted = _first_few(list(adjusted)), result.ledger.unlisted_splits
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
            f"The prices list no splits for {_first_few(list(unlisted))}. If they are adjusted for splits, "
            "as Yahoo's are, the share counts are today's."
        )
    if any(costs.per_share for costs in adjusted.values()):
        notes.append("Warning: per-share fees on adjusted prices count the wrong shares, often far too many.")
    elif any(costs.per_share for costs in unlisted.values()):
        notes.append("Warning: per-share fees count the wrong shares before any split that is not listed.")
    return notes


def _first_few(symbols: list[str]) -> str:
    return ", ".join(symbols[:5]) + (f" and {len(symbols) - 5} more" if len(symbols) > 5 else "")


def notes_on_proof(runs: Sequence[Figures]) -> list[str]:
    """How many of the runs' plans may not be the best."""
    notes = ["Unproven plans: 0."]
    if count := sum(run.unproven_plans for run in runs):
        gap = max(run.largest_unproven_gap for run in runs)
        notes = [f"Unproven plans: {count:,}, with a largest gap of {gap:.2%}. --prove searches on."]
    if count := sum(run.timed_out_plans for run in runs):
        gap = max(run.largest_timed_out_gap for run in runs)
        notes.append(
            f"Plans that met the time limit: {count:,}, with a largest gap of {gap:.2%}. "
            "Another run may give other orders."
        )
    return notes


def statistics_in_words(statistics: Statistics) -> dict[str, str]:
    """Empty where a figure is undefined."""
    given = {label: (getattr(statistics, name), form) for name, (label, form) in _STATISTICS.items()}
    return {label: "" if value is None else format(value, form) for label, (value, form) in given.items()}
