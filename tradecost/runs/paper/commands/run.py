"""`tradecost paper run`: one run, followed by its alerts."""

from tradecost.brokers.live import Connection, PaperRun
from tradecost.runs.paper.alerts import Alerts
from tradecost.runs.paper.run import paper_run
from tradecost.runs.paper.schedule.exchange_clock import ExchangeClock
from tradecost.runs.settings import Settings


def reported_run(settings: Settings, connection: Connection) -> PaperRun:
    """Run the strategy once on the paper account, then call the uptime monitor and send any alerts.

    Alerts that earlier runs failed to deliver are sent too.
    """
    alerts = Alerts(settings, connection)
    try:
        run = paper_run(settings, connection)
    except (Exception, SystemExit) as error:
        alerts.report_failure(error, ExchangeClock(connection).estimate().date())
        raise
    else:
        alerts.report_run(run)
    finally:
        alerts.deliver()
    return run
