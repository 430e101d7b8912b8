"""The table of `tradecost plan`: the orders, and each symbol's weight before and after them."""

from collections.abc import Collection, Mapping, Sequence

from tradecost.accounting import PricedOrder
from tradecost.core import Plan, Status, notional
from tradecost.reports.console import show, table
from tradecost.reports.notes import CASH_LABEL, cash_weight, notes_on_cash
from tradecost.reports.numbers import price_text, shares_text
from tradecost.sizers import Snapshot

_STATUSES = {
    Status.OPTIMAL: "No plan within gamma costs less than {bound:,.2f}.",
    Status.NEAREST: "Gamma is out of reach, and this is the nearest plan.",
    Status.TIME_LIMIT: "Time ran out first. No plan as near as this one costs less than {bound:,.2f}.",
    Status.UNPROVEN: "This plan is unproven. No plan as near as this one costs less than {bound:,.2f}.",
}


def weights_around(snapshot: Snapshot, plan: Plan, paid: float) -> dict[str, dict[str, float]]:
    """Return each symbol's weight before the orders, after them and ideally, as `before`, `after`, `wanted`.

    `paid` is the money that the fees take from the cash. A future's weight is that of its margin.
    """
    accounts = {"before": snapshot.portfolio, "after": snapshot.portfolio.after(plan.orders, fees=paid)}
    held = {name: account.weights if account.value > 0 else {} for name, account in accounts.items()}
    columns = {**held, "wanted": snapshot.weights}
    return {
        symbol: {name: weights.get(symbol, 0.0) for name, weights in columns.items()}
        for symbol in sorted(snapshot.portfolio.prices)
    }


def cash_around(around: Mapping[str, Mapping[str, float]], futures: Collection[str]) -> dict[str, float]:
    """Return the share of the account in cash before the orders, after them, and under the ideal weights."""
    return {
        column: cash_weight({symbol: own[column] for symbol, own in around.items()}, futures)
        for column in ("before", "after", "wanted")
    }


def show_plan(
    snapshot: Snapshot,
    plan: Plan,
    orders: Sequence[PricedOrder],
    around: Mapping[str, Mapping[str, float]],
    cash: Mapping[str, float],
    *,
    triggered: bool,
    withdrawn: float | None,
    by_cost: bool,
) -> None:
    """Print the orders of `tradecost plan`, each symbol's weight before and after them, and the fees.

    `triggered` is whether a rebalance is due today. If not, the output says that the orders can wait.
    `by_cost` is whether fees were minimised. If so, the output gives the solver's lower bound on them.
    """
    account = snapshot.portfolio
    weights = {symbol: [f"{weight:z.2%}" for weight in own.values()] for symbol, own in around.items()}

    def row(order: PricedOrder) -> list[str]:
        shares = abs(order.shares)
        money = (f"{amount:,.2f}" for amount in (shares * notional(account, order.symbol), order.fee))
        return [
            "buy" if order.shares > 0 else "sell",
            order.symbol,
            shares_text(shares),
            price_text(order.price),
            *money,
            *weights[order.symbol],
        ]

    opening = f"After the withdrawal of {withdrawn:,.2f}, the" if withdrawn else "The"
    due = " The trigger has not fired, so these orders can wait." if orders and not triggered else ""
    sells_all = all(plan.orders.get(symbol, 0) == -held for symbol, held in account.shares.items())
    # A withdrawal empties the account if it leaves less than half a cent after fees.
    if withdrawn and sells_all and account.value - plan.cost < 0.005:
        show(f"The withdrawal of {withdrawn:,.2f} takes all that the account has.")
        proof = "Nothing is left."
    else:
        show(f"{opening} account is worth {account.value:,.2f} and has drifted {snapshot.drift:.2%}.{due}")
        template = _STATUSES[plan.status] if by_cost else f"Status: {plan.status}."
        proof = template.format(bound=plan.lower_bound)
    header = ["", "Symbol", "Shares", "Price", "Value", "Fee", "Before", "After", "Wanted"]
    kept = (["", symbol, *[""] * 4, *own] for symbol, own in weights.items() if not plan.orders.get(symbol))
    cash_row = ["", CASH_LABEL, *[""] * 4, *(f"{weight:z.2%}" for weight in cash.values())]
    show(table(header, [*map(row, orders), *kept, cash_row], left=2, whole=True))
    show(*notes_on_cash(cash["wanted"], "wanted weights"))
    if not orders:
        show("No orders.")
    show(f"Fees {plan.cost:,.2f}, distance afterwards {plan.distance:.2%}. {proof}")
