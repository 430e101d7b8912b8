"""`tradecost paper pause`, `resume`, `accept` and `liquidate`: the owner's manual controls."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace

from tradecost.brokers import live
from tradecost.brokers.live import ConfigurationName, Connection, PaperAccount, PaperRun
from tradecost.core import canonical
from tradecost.errors import BrokerError, InputError, log
from tradecost.runs.paper.names import has_not_run, selected_name
from tradecost.runs.settings import Settings


def paper_pause(settings: Settings, connection: Connection, *, paused: bool = True) -> str | None:
    """Pause or resume paper trading for the strategy that the options name, and return its name.

    If the options name none, all strategies on the account are paused or resumed, and None is returned.
    """
    name, state = selected_name(settings), live.state_folder(settings.state)
    with live.open_account(connection, state, writing=False) as account:
        known = list(account.books.configurations())
        if paused and name and name not in known:
            log.warning("%s. It is paused anyway, so check its spelling.", has_not_run(name, known))
        if paused:
            account.pauses.pause(name)
        elif name and name not in known and not account.pauses.holds(name):
            raise InputError(has_not_run(name, known))
        else:
            account.pauses.resume(name, known)
    return name


def paper_accept(
    settings: Settings, connection: Connection, symbols: Collection[str] = ()
) -> dict[str, float]:
    """Accept the broker's share counts as correct where the local journal of orders disagrees with them.

    If no symbols are given, this applies to every position that fails to reconcile. Returns the shares that
    the selected strategy now owns of each accepted symbol.
    """
    with _open_configuration(settings, connection, writing=True) as account:
        return live.accept(account, set(map(canonical, symbols)))


def paper_liquidate(
    settings: Settings, connection: Connection, confirm: Callable[[PaperRun], bool]
) -> PaperRun:
    """Sell all that one paper-traded strategy holds, and pause it so that it does not buy it back.

    `confirm` is shown a dry run of the sales first. Nothing is sold unless it returns True.
    """
    with _open_configuration(settings, connection, writing=False) as account:
        own, pauses = account.books.configurations()[account.journal.name], account.pauses
    name = ConfigurationName(own.name, own.chosen, own.file)
    state = live.state_folder(settings.state)
    terms = live.RunTerms(connection=connection, state=state, symbols=own.symbols, costs=settings.costs)
    preview = live.liquidate(replace(terms, dry_run=True), name)
    if settings.dry_run:
        return preview
    if preview.next_open:
        opens = f"{preview.next_open:%A %Y-%m-%d %H:%M %Z}"
        raise BrokerError(f"the market is closed until {opens}, so nothing was sold; try again then")
    if preview.orders and not confirm(preview):
        raise InputError("not confirmed, so nothing was sold; --yes confirms without asking")
    pauses.pause(own.name)
    return live.liquidate(terms, name)


@contextmanager
def _open_configuration(
    settings: Settings, connection: Connection, *, writing: bool
) -> Iterator[PaperAccount]:
    """Open the paper account for one named strategy that has run before.

    Raises InputError if that strategy has never run, or if there are several and the options name none.
    """
    name = selected_name(settings)
    with live.open_account(connection, live.state_folder(settings.state), name, writing=writing) as account:
        known = list(account.books.configurations())
        if name is None and len(known) > 1:
            raise InputError(f"several configurations exist; say which name with --name: {', '.join(known)}")
        if not known and account.journal.runs(1):
            raise InputError("the journal is from before names were stored; `tradecost paper run` updates it")
        if account.journal.name not in known:
            raise InputError(has_not_run(name, known))
        yield account
