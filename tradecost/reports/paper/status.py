"""The terminal output of `paper run` and `paper status`, and the values that the status holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

from tradecost.reports.console import show, table
from tradecost.reports.notes import CASH_LABEL, cash_weight, notes_on_cash
from tradecost.reports.numbers import price_text, shares_text
from tradecost.reports.paper.history import Totals

if TYPE_CHECKING:  # Importing the live broker would slow the start of every backtest.
    from tradecost.brokers import PaperOrder, PaperRun
    from tradecost.brokers.live import RunRecord

PAPER_LIMITS = (
    "Alpaca's paper accounts pay no dividends and charge no commission, "
    "so the value has neither, and the fees are modelled."
)
ORDER_HEADER = ["", "Symbol", "Status", "Shares", "Filled", "Plan price", "Fill price", "Move"]


@dataclass(frozen=True, kw_only=True)
class Holding:
    """One position of the paper account, with its present weight and the strategy's weight for it."""

    symbol: str
    shares: float
    value: float
    current_weight: float | None
    weight: float | None
    """The strategy's weight, or None for a position outside the strategy's symbols."""


@dataclass(frozen=True, kw_only=True)
class NameState:
    """One named strategy on the paper account: the capital set aside for it, and whether it is paused."""

    name: str
    """The name that the strategy's runs are recorded under. Empty if none was given and none has run."""
    capital: float | None
    """The capital set aside for this strategy with `--capital`, or None if it uses the account's cash."""
    paused: bool

    def __str__(self) -> str:
        sleeve = "no sleeve" if self.capital is None else f"a sleeve with a capital of {self.capital:,.2f}"
        return f"{self.name or 'The account'} ({sleeve}{', paused' * self.paused})"


@dataclass(frozen=True, kw_only=True)
class PaperStatus(NameState):
    """Everything that `paper status` shows about one named strategy on the paper account."""

    cash: float
    value: float
    """The strategy's cash plus its positions. Without `--capital`, only its own symbols are counted."""
    drift: float | None
    holdings: list[Holding]
    runs: list["RunRecord"]
    orders: list["PaperOrder"]
    """The orders of the strategy's last three rebalances."""
    next_run: datetime
    totals: Totals
    frozen: Mapping[str, str]
    """The symbols that the last run could not trade, each with the reason."""
    other_names: list[NameState]


def show_run(run: "PaperRun") -> None:
    """Print the outcome of a paper run, its orders, and any positions outside the strategy's symbols."""
    show(f"{run.session}: {'The run was left incomplete.' if run.status == 'failed' else run.message}")
    _show_orders(run.orders)
    if run.weights is not None:
        show(*notes_on_cash(cash_weight(run.weights)))
    others = ", ".join(f"{shares_text(shares)} {symbol}" for symbol, shares in run.other_holdings.items())
    if others:
        show(f"Left alone, outside the strategy's symbols: {others}.")


def show_status(status: PaperStatus) -> None:
    """Print a paper strategy's positions, recent runs, orders and costs, and when it runs next."""
    show(f"{status}.")
    show(f"Value {status.value:,.2f}, of which cash {status.cash:,.2f}. Drift {_percent(status.drift)}.")
    rows = [*map(_holding_row, status.holdings), _cash_row(status)]
    show(table(["Symbol", "Shares", "Value", "Now", "Weight"], rows) if status.holdings else "No holdings.")
    show(*notes_on_frozen(status.frozen))
    runs = [[f"{run.started:%Y-%m-%d %H:%M}", run.status, run.message] for run in status.runs]
    show(table(["Run (New York)", "Status", ""], runs, left=3) if runs else "No runs yet.")
    _show_orders(status.orders)
    show(*notes_on_totals(status.totals), PAPER_LIMITS)
    if status.other_names:
        show(f"Other names on this account: {', '.join(map(str, status.other_names))}.")
    if status.paused:
        show("A schedule sends nothing until `tradecost paper resume`.")
    else:
        show(f"A schedule's next run is due on {status.next_run:%A %Y-%m-%d at %H:%M %Z}.")


def notes_on_frozen(frozen: Mapping[str, str]) -> list[str]:
    """Sentences on why the last paper run could not trade some symbols, one for each distinct reason."""
    return [f"Frozen at the last run: {why}." for why in dict.fromkeys(frozen.values())]


def notes_on_totals(totals: Totals) -> list[str]:
    """Sentences on the number, value, fees and slippage of a paper account's orders."""
    short = f" Orders not filled in full: {totals.failed_orders:,}." if totals.failed_orders else ""
    notes = [
        f"Orders filled: {totals.orders:,}, worth {totals.traded_value:,.2f}.{short}",
        f"Modelled fees {totals.fees:,.2f}. Slippage against the planning prices {totals.slippage:z,.2f}.",
    ]
    if count := totals.orders_at_present_fees:
        notes.append(f"Orders with no fee in the journal, priced at this command's fees: {count:,}.")
    return notes


def order_row(order: "PaperOrder") -> list[str]:
    """Format a paper order as a table row. The last cell is the change from planned price to fill price."""
    fill = [price_text(order.fill_price), f"{order.fill_price / order.plan_price - 1:+z.2%}"]
    return [
        *("buy" if order.shares > 0 else "sell", order.symbol, order.status or order.state),
        *(shares_text(abs(order.shares)), shares_text(abs(order.filled)), price_text(order.plan_price)),
        *(fill if order.filled else ["", ""]),
    ]


def _holding_row(held: Holding) -> list[str]:
    weights = map(_percent, (held.current_weight, held.weight))
    return [held.symbol, shares_text(held.shares), f"{held.value:,.2f}", *weights]


def _cash_row(status: PaperStatus) -> list[str]:
    now = wanted = None
    # Show the cash weights only if the strategy has weights and the account has value.
    if status.drift is not None:
        now = status.cash / status.value
        wanted = cash_weight({held.symbol: held.weight or 0.0 for held in status.holdings})
    return [CASH_LABEL, "", f"{status.cash:,.2f}", _percent(now), _percent(wanted)]


def _show_orders(orders: Sequence["PaperOrder"]) -> None:
    if orders:
        show(table(ORDER_HEADER, map(order_row, orders), left=3))


def _percent(fraction: float | None) -> str:
    return "-" if fraction is None else f"{fraction:z.2%}"
