"""One run of a Cerebro on an Alpaca paper account."""

import os
from collections.abc import Iterable

import backtrader as bt

from tradecost import core
from tradecost.brokers.alpaca.connection import AlpacaConnection
from tradecost.brokers.live import Connection, state_folder
from tradecost.brokers.live.cerebro_planner import CerebroPlanner
from tradecost.brokers.live.orders.caps import OrderCaps
from tradecost.brokers.live.records import PaperRun
from tradecost.brokers.live.replay_broker import ReplayBroker
from tradecost.brokers.live.run import CASH_BUFFER, RunTerms, run_once
from tradecost.brokers.live.sleeves import ConfigurationName
from tradecost.core import RETAIL_COSTS, BySymbol, Costs
from tradecost.defaults import HISTORY
from tradecost.errors import InputError


class AlpacaBroker(ReplayBroker):
    """Trades `symbols` on an Alpaca paper account, after replaying `history` completed bars.

    Without `connection`, the keys come from the environment. `state` is the journal's folder, and
    `name` the configuration's, by default the strategy's. `capital` gives it a sleeve.
    """

    def __init__(
        self,
        symbols: Iterable[str],
        *,
        connection: Connection | None = None,
        state: str | os.PathLike[str] | None = None,
        costs: Costs = RETAIL_COSTS,
        cash_buffer: float | None = None,
        lots: float | BySymbol | None = None,
        history: int = HISTORY,
        dry_run: bool = False,
        sell_others: bool = False,
        max_order_value: float | None = None,
        max_turnover: float | None = None,
        name: str | ConfigurationName | None = None,
        capital: float | None = None,
        force: bool = False,
    ) -> None:
        super().__init__()
        self._names = core.by_canonical(symbols)
        self._name = (
            name
            if name is None or isinstance(name, ConfigurationName)
            else ConfigurationName(core.instance(name, str, "name"))
        )
        if name == "":
            raise InputError("name must not be empty")
        if capital is not None and sell_others:
            raise InputError("a sleeve sells only its own holdings, so capital cannot go with sell_others")
        connection = connection or AlpacaConnection.from_environment()
        self.costs = core.instance(costs, Costs, "costs")
        self.cash_buffer = core.number(
            CASH_BUFFER if cash_buffer is None else cash_buffer, "cash_buffer", least=0
        )
        self._terms = RunTerms(
            connection=connection,
            state=state_folder(state),
            symbols=self.symbols,
            costs=costs,
            cash_buffer=self.cash_buffer,
            lots=core.lots_by_symbol(lots, self._names),
            capital=None if capital is None else core.positive(capital, "capital"),
            history=core.count(history, "history"),
            dry_run=dry_run,
            force=force,
            sell_others=sell_others,
            caps=OrderCaps(max_order_value, max_turnover),
        )

    @property
    def symbols(self) -> list[str]:
        """In Alpaca's spelling."""
        return list(self._names)

    def run(self, cerebro: bt.Cerebro) -> PaperRun:
        """Finish what an earlier run left, replay the bars through `cerebro`, and send today's orders.

        The Cerebro has a strategy and a sizer, but no feeds. Raises `BrokerError` if the run is
        refused or fails, and its subclass `IncompleteRunError` if part of a plan is left.
        """
        if cerebro.datas or self.session:
            raise InputError("each run needs a new AlpacaBroker and a new Cerebro without feeds")
        # `optstrategy` adds an iterator, and is refused later.
        strategies = "+".join(added[0][0].__name__ for added in cerebro.strats if isinstance(added, list))
        name = self._name or ConfigurationName(strategies or "strategy", chosen=False)
        return run_once(self._terms, name, CerebroPlanner(self, cerebro, self._terms, self._names))
