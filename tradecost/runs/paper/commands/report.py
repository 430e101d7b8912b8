"""`tradecost paper report`: the history of one paper-traded strategy as an HTML page."""

import re
from pathlib import Path

from tradecost.brokers.live import Connection, open_account, state_folder
from tradecost.errors import InputError
from tradecost.reports import PaperHistory, check_writable
from tradecost.reports.page import write_paper
from tradecost.runs.paper.commands.history import name_states, read_history
from tradecost.runs.paper.names import has_not_run, selected_name
from tradecost.runs.settings import Settings


def paper_report(settings: Settings, connection: Connection) -> tuple[Path, PaperHistory]:
    """Write the HTML report of the paper strategy that the options name, or else of the last one to run.

    Returns:
        The path of the page, and the history that the page shows.
    """
    state = state_folder(settings.state)
    with open_account(connection, state, selected_name(settings), writing=False) as account:
        (own, *others), history = name_states(account), read_history(account, settings.costs)
        other_names = [other.name for other in others]
        if others and own.name not in account.books.configurations() and not account.journal.runs(1):
            raise InputError(has_not_run(own.name, other_names))
    stem = re.sub(r"[^\w.-]+", "_", f"paper-{own.name}" if own.name else "paper")
    check_writable(path := settings.report or Path(f"{stem}.html"), [account.pauses.journal])
    write_paper(path, f"{own}, beside {', '.join(other_names)}" if others else str(own), history)
    return path, history
