"""The `tradecost plan` command, which turns a holdings file and weights into orders."""

from datetime import date

from tradecost import runs
from tradecost.cli.command import Reply, Request, command
from tradecost.errors import log

_REWORDED = {
    "target": runs.Option(None, "FILE", "The ideal weights, in the columns symbol,weight."),
    "prices": runs.Option(None, "PATH", "Daily prices. The last row fills gaps in the holdings file."),
    "cash": runs.Option(None, "X", "The account's cash. Default: the holdings file's cash rows, or 0."),
}


@command(runs.PlanOptions, _REWORDED, runs.SizerOptions, runs.OrderFileOptions, runs.ReadingOptions)
def plan(request: Request) -> Reply:
    """Work out today's orders, for any broker. Nothing is sent."""
    from tradecost import reports

    settings, given = request.settings, request.given
    for name in ("cash", "orders"):
        # When the holdings come from the command line, the settings file was probably written for a
        # backtest. Don't spend that backtest's starting cash or overwrite its orders file.
        if getattr(settings, name) and name not in given and "holdings" in given:
            log.warning("The settings file's %s is not used; give --%s.", name, name)
            settings = settings.replace(**{name: None})
    proposal = runs.propose(settings, date.today())
    snapshot, plan, orders = proposal.snapshot, proposal.plan, proposal.orders
    reports.write_orders(settings.orders, orders)
    read = proposal.stated.portfolio, *proposal.stated.readings
    weights = reports.weights_around(snapshot, plan, paid=0.0 if settings.external_fees else plan.cost)
    cash = reports.cash_around(weights, snapshot.portfolio.futures)
    facts = {
        "drift": snapshot.drift,
        "triggered": proposal.triggered,
        "value": snapshot.portfolio.value,
        "weights": weights,
        "cash_weight": cash,
    }

    def show() -> None:
        reports.show_account(*read)
        terms = {"triggered": proposal.triggered, "by_cost": settings.objective == "cost"}
        reports.show_plan(snapshot, plan, orders, weights, cash, withdrawn=settings.withdraw, **terms)

    return Reply(vars(plan) | facts | reports.account_document(*read), show)
