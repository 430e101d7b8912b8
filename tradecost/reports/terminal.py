"""Results for people: tables in the terminal."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table

from tradecost.brokers.ledger import PricedOrder
from tradecost.optim import Future, Plan, Status
from tradecost.reports.result import Figures, Result
from tradecost.sizers import Reason

_ROWS: dict[str, Callable[[Figures], str]] = {
    "Fees": lambda figures: f"{figures.fees:,.0f}",
    "Orders a year": lambda figures: f"{figures.orders_per_year:,.1f}",
    "Mean distance": lambda figures: f"{figures.mean_distance:.2%}",
    "Annual turnover": lambda figures: f"{figures.annual_turnover:.2f}",
    "Final value": lambda figures: f"{figures.final_value:,.0f}",
}

_STATUSES = {
    Status.OPTIMAL: "No plan within gamma costs less than {bound:,.2f}.",
    Status.NEAREST: "Gamma is out of reach, and this is the nearest plan.",
    Status.TIME_LIMIT: "Time ran out first. No plan as near as this one costs less than {bound:,.2f}.",
}


def show(*parts: RenderableType) -> None:
    """Print tables and lines. Nothing in them is read as markup."""
    console = Console(markup=False, highlight=False, emoji=False)
    for part in parts:
        console.print(part, soft_wrap=isinstance(part, str))


def table(header: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1) -> Table:
    """A table whose first `left` columns hold words, and the others numbers."""
    result = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, name in enumerate(header):
        result.add_column(name, justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        result.add_row(*row)
    return result


def show_results(results: Mapping[str, Result]) -> None:
    """The figures of several runs side by side, and notes on the first."""
    first = next(iter(results.values()))
    figures = first.figures
    rows = ([name, *(cell(result.figures) for result in results.values())] for name, cell in _ROWS.items())
    show(f"{figures.start} to {figures.end}, {figures.bars:,} bars", table(["", *results], rows))
    counts = f"Orders: {figures.orders:,} filled, {figures.rejected_orders:,} rejected"
    show(f"{counts}, {figures.shrunk_orders:,} cut to the cash there was.")
    if stuck := sum(decision.reason == Reason.NO_IMPROVEMENT for decision in first.decisions):
        show(f"Bars on which gamma was out of reach, and no plan was worth its fees: {stuck:,}.")
    if first.ledger.cash_flows:
        gain = f"{figures.total_return:.2%}, or {figures.annual_return:.2%} a year"
        show(f"Deposits less withdrawals: {figures.net_deposits:,.0f}. Time-weighted return: {gain}.")
    if figures.interest:
        show(f"Interest on short positions: {figures.interest:,.0f}.")
    if figures.external_fees:
        show("The fees were billed outside the account, and are not in the final value.")
    show(*map(str, first.fallbacks))
    for fill in first.ledger.cash_outs:
        show(f"{fill.symbol}: its prices ended, so it was cashed out at {fill.price:,.2f} on {fill.date}.")


def show_orders(orders: Sequence[PricedOrder], futures: Mapping[str, Future]) -> None:
    def row(order: PricedOrder) -> list[str]:
        shares = abs(order.shares)
        value = shares * order.price * (futures[order.symbol].multiplier if order.symbol in futures else 1)
        money = (f"{amount:,.2f}" for amount in (order.price, value, order.fee))
        return ["buy" if order.shares > 0 else "sell", order.symbol, shares_text(shares), *money]

    header = ["", "Symbol", "Shares", "Price", "Value", "Fee"]
    show(table(header, map(row, orders), left=2) if orders else "No orders.")


def show_plan(
    plan: Plan, orders: Sequence[PricedOrder], futures: Mapping[str, Future], *, by_cost: bool
) -> None:
    show_orders(orders, futures)
    proof = _STATUSES[plan.status].format(bound=plan.lower_bound) if by_cost else f"Status: {plan.status}."
    show(f"Fees {plan.cost:,.2f}, distance afterwards {plan.distance:.2%}. {proof}")


def shares_text(shares: float) -> str:
    return f"{shares:,.6f}".rstrip("0").rstrip(".")
