"""`AlpacaBroker`, which checks the user's arguments and starts the live engine on an Alpaca account."""

import os
from collections.abc import Iterable

import backtrader as bt

from tradecost import core
from tradecost.brokers.alpaca.connection import AlpacaConnection
from tradecost.brokers.live import ConfigurationName, Connection, PaperRun, state_folder
from tradecost.brokers.live.cerebro_planner import CerebroPlanner
from tradecost.brokers.live.orders.caps import OrderCaps
from tradecost.brokers.live.replay_broker import ReplayBroker
from tradecost.brokers.live.run import CASH_BUFFER, RunTerms, run_once
from tradecost.core import RETAIL_COSTS, BySymbol, Costs
from tradecost.defaults import HISTORY
from tradecost.errors import InputError


class AlpacaBroker(ReplayBroker):
    """A Backtrader broker that trades an Alpaca paper account. One instance makes one run; see `run`.

    Args:
        symbols: The symbols that the strategy may trade. Each becomes a feed of daily bars.
        connection: An `AlpacaConnection`. By default, it is read from the environment.
        state: The folder of the journal. By default it is `tradecost` in the XDG state folder.
        costs: The fee schedule to plan with.
        cash_buffer: The fraction of the buys' value that is kept in cash in case prices rise before the
            fills. By default it is 0.01.
        lots: The trading unit in shares, as one number for all symbols or by symbol.
        history: How many completed daily bars to replay before today's, to warm up the indicators.
        dry_run: Whether to plan the orders but send and store nothing.
        sell_others: Whether to sell the account's long stock positions that are not in `symbols`.
        max_order_value: Refuse a plan that has an order worth more money than this.
        max_turnover: Refuse a plan whose turnover, half its traded value over the account value, is higher.
        name: The name of this configuration in the journal. By default it is the strategy's class name.
        capital: The money for a sleeve: a part of the account that only this configuration trades.
        force: Whether to plan a rebalance whatever the trigger says, and even while paused.

    Raises:
        InputError: An argument is invalid, the keys are missing, or `capital` is combined with `sell_others`.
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
        if name == "":
            raise InputError("name must not be empty")
        if name is not None and not isinstance(name, ConfigurationName):
            name = ConfigurationName(core.instance(name, str, "name"))
        self._name = name
        if capital is not None and sell_others:
            raise InputError("a sleeve sells only its own holdings, so capital cannot go with sell_others")
        connection = connection or AlpacaConnection.from_environment()
        self.costs = core.instance(costs, Costs, "costs")
        cash_buffer = CASH_BUFFER if cash_buffer is None else cash_buffer
        self.cash_buffer = core.number(cash_buffer, "cash_buffer", least=0)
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
        """The symbols to trade as Alpaca spells them, such as BRK.B for BRK-B."""
        return list(self._names)

    def run(self, cerebro: bt.Cerebro) -> PaperRun:
        """Finish any interrupted plan, replay the price history through `cerebro`, and send today's orders.

        Args:
            cerebro: A new Cerebro that has a strategy and a sizer, but no feeds.

        Returns:
            What the run decided, and its orders with their fills.

        Raises:
            InputError: The settings cannot work, or Alpaca refuses the keys.
            IncompleteRunError: The run stopped with part of its plan unfilled.
            BrokerError: Alpaca cannot be reached, or the account or the journal cannot be used.
            PlanError: The plan breaks a cap or one of Alpaca's rules, so it was not sent.
        """
        if cerebro.datas or self.session:
            raise InputError("each run needs a new AlpacaBroker and a new Cerebro without feeds")
        # `optstrategy` adds an iterator instead of a list. It is skipped here, and the planner refuses it.
        strategies = "+".join(added[0][0].__name__ for added in cerebro.strats if isinstance(added, list))
        name = self._name or ConfigurationName(strategies or "strategy", chosen=False)
        return run_once(self._terms, name, CerebroPlanner(self, cerebro, self._terms, self._names))
