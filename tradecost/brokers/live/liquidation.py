"""`paper liquidate`: a run that sells all the holdings of one configuration."""

from collections.abc import Mapping
from dataclasses import replace

from tradecost.brokers.live.account import PaperAccount, open_account
from tradecost.brokers.live.orders.venue_rules import sendable
from tradecost.brokers.live.records import PaperOrder, PaperRun
from tradecost.brokers.live.run import Planner, RunTerms, run_once
from tradecost.brokers.live.sleeves import ConfigurationName, Owners, clamp
from tradecost.brokers.live.snapshot import AccountSnapshot
from tradecost.core import Costs


class _Liquidator(Planner):
    completes = False

    def begin(self, account: PaperAccount, renamed: Mapping[str, str], costs: Costs) -> None:
        self._account = account

    def orders(self, snapshot: AccountSnapshot, run: PaperRun) -> list[PaperOrder]:
        owners = Owners.of(self._account)
        free = snapshot.shares if owners.own.has_sleeve else owners.unclaimed(snapshot.account_shares)
        sales = {symbol: -clamp(held, free.get(symbol, 0.0)) for symbol, held in snapshot.shares.items()}
        run.frozen = {symbol: why for symbol, why in snapshot.frozen.items() if sales.get(symbol)}
        if orders := sendable({symbol: size for symbol, size in sales.items() if size}, snapshot, ()):
            run.message = f"Selling the holdings of {run.name}."
        run.message = run.message or f"{run.name} has nothing that can be sold."
        return orders


def liquidate(terms: RunTerms, name: ConfigurationName) -> PaperRun:
    """Sell a configuration's holdings. A sleeve that ends empty is closed, freeing its symbols and cash."""
    run = run_once(replace(terms, force=True), name, _Liquidator())
    if run.status.is_success and not run.frozen:
        with open_account(terms.connection, terms.state, name.text, writing=True) as account:
            own = Owners.of(account).own
            with account.books.transaction():
                account.books.save(replace(own.configuration, capital=None, symbols=[], outside={}))
    return run
