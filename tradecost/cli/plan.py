"""`tradecost plan`."""

import logging
from datetime import date

from tradecost.cli.command import Reply, Request, command
from tradecost.cli.options import FILES, ORDERS, SIZER, Options, value

_ACCOUNT: Options = {
    "holdings": value("FILE", "What the account holds: symbol,shares[,price]."),
    "target": value("FILE", "The weights: symbol,weight."),
    "prices": value("PATH", "Its last row prices what the holdings file does not."),
    "cash": value("X", "The account's cash. Default: the holdings file's cash rows, or 0."),
    "account": value("NAME", "Which account of the holdings file: part of its name, or all."),
    "withdraw": value("X", "Leave this much in cash, to be taken out."),
}


@command(_ACCOUNT, SIZER, ORDERS, FILES)
def plan(request: Request) -> Reply:
    """Work out today's orders, for any broker. Nothing is sent."""
    from tradecost.reports.output import write_orders
    from tradecost.reports.terminal import show, show_plan
    from tradecost.runs.planning import propose

    settings, given = request.settings, request.given
    for name in ("cash", "orders"):
        # In a settings file without the holdings, these belong to a backtest.
        if getattr(settings, name) and name not in given and "holdings" in given:
            logging.getLogger("tradecost").warning(
                "The settings file's %s is not used; give --%s.", name, name
            )
            settings = settings.replace(**{name: None})
    proposal = propose(settings, date.today())
    write_orders(settings.orders, proposal.orders)
    drift, value = proposal.snapshot.drift, proposal.snapshot.portfolio.value

    def show_all() -> None:
        due = "" if proposal.triggered else " The trigger has not fired, so these orders can wait."
        rest = f"After the withdrawal of {settings.withdraw:,.2f}, the" if settings.withdraw else "The"
        state = f"{rest} account is worth {value:,.2f} and has drifted {drift:.2%}."
        show(state + (due if proposal.orders else ""))
        futures = proposal.snapshot.portfolio.futures
        show_plan(proposal.plan, proposal.orders, futures, by_cost=settings.objective == "cost")

    document = vars(proposal.plan) | {"drift": drift, "triggered": proposal.triggered, "value": value}
    return Reply(document, show_all)
