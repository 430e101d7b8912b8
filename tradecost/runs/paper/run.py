"""Running a strategy once on the paper account. Only this module of `runs.paper` knows it is Alpaca's."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import backtrader as bt
import pandas as pd

from tradecost.brokers import AlpacaBroker, AlpacaConnection
from tradecost.brokers.live import Connection, PaperRun
from tradecost.data import VOLUME_BARS, read_prices, sample_prices
from tradecost.defaults import HISTORY
from tradecost.errors import InputError, log
from tradecost.optim.constraints import VolumeCap
from tradecost.policy import TREND_BARS
from tradecost.runs.assembly.parts import Parts, assemble, check_symbols, defaults_of, sizer_from
from tradecost.runs.backtesting.run import for_sample, starting_cash
from tradecost.runs.options import arguments
from tradecost.runs.paper.names import name_of
from tradecost.runs.paper.options import AccountOptions, NameOptions, RunOptions, TradingOptions
from tradecost.runs.settings import Settings
from tradecost.strategies import DatedWeights

# When estimating warm-up bars, an integer strategy parameter this large is taken for a seed or an amount.
_LONGEST_WINDOW = 5000


def paper_run(settings: Settings, connection: Connection | None = None) -> PaperRun:
    """Run the strategy once on the Alpaca paper account, and send its orders. No alert is sent.

    Args:
        settings: The strategy, sizer and account options, as `tradecost paper run` takes them.
        connection: The keys and addresses of the account. By default they are read from the `APCA_API_*`
            environment variables. It is ignored if `settings.simulate` is set.

    Returns:
        What the run did: its status, its orders and their fills, and any symbols that it could not trade.

    Raises:
        InputError: A setting or an input file is wrong, or the API keys are missing or refused.
        IncompleteRunError: Part of the plan was not carried out. The error's `run` has the orders so far.
        BrokerError: Alpaca cannot be reached, the account cannot trade, or another run holds its lock.
    """
    with connected(settings, connection) as (settings, connection):
        parts = assemble(settings)
        return broker_for(settings, parts, connection).run(parts.added_to(bt.Cerebro(stdstats=False)))


def broker_for(settings: Settings, parts: Parts, connection: Connection) -> AlpacaBroker:
    """Build the broker for a paper run, and refuse the settings that only a backtest supports."""
    if settings.futures:
        raise InputError("Alpaca does not trade futures, so remove `futures` from the settings")
    if settings.cash_flows or settings.withdraw:
        raise InputError("a paper account has no transfers, so remove cash_flows and withdraw")
    check_symbols(settings, symbols := _symbols(settings, parts))
    given = arguments(settings, NameOptions, AccountOptions, TradingOptions, RunOptions)
    given |= {name: parts.sizer_params[name] for name in ("costs", "cash_buffer", "lots")}
    given |= {"name": name_of(settings), "symbols": symbols, "history": _history(settings, parts)}
    return AlpacaBroker(connection=connection, **given)


@contextmanager
def connected(
    settings: Settings, connection: Connection | None = None
) -> Iterator[tuple[Settings, Connection]]:
    """Connect to the paper account, and yield the settings to run with and the connection.

    With `--simulate`, the account is a temporary simulation on the sample prices. The yielded settings then
    use the sample's symbols and a temporary folder, and send no alerts.
    """
    if not settings.simulate:
        yield settings, connection or AlpacaConnection.from_environment()
        return
    from tradecost.testing import AlpacaSimulator

    prices, costs = sample_prices(), sizer_from(settings)[1]["costs"]
    simulator = AlpacaSimulator(prices, cash=starting_cash(settings), costs=costs, running=True)
    with simulator, tempfile.TemporaryDirectory() as scratch:
        log.info("This account is simulated, on the 2013 prices of %s.", ", ".join(prices.symbols))
        known = [symbol for symbol in settings.symbols if symbol in prices.symbols]
        symbols = known or (() if settings.target else prices.symbols)
        simulated = for_sample(settings).replace(simulate=False, symbols=symbols, state=scratch)
        yield simulated.replace(webhook=None, heartbeat=None), simulator.connection


def _symbols(settings: Settings, parts: Parts) -> list[str]:
    if settings.symbols:
        return list(settings.symbols)
    if settings.prices and not (settings.target or settings.members):
        return read_prices(settings.prices, options=settings.file_options, events=False).symbols
    params = defaults_of(parts.strategy) | parts.strategy_params
    if isinstance(weights := params.get("weights"), Mapping | pd.DataFrame):
        return list(weights.keys())
    if isinstance(members := params.get("members"), pd.DataFrame) and "symbol" in members:
        return sorted(set(members["symbol"]))
    raise InputError("symbols is missing: name the strategy's symbols with --symbols")


def _history(settings: Settings, parts: Parts) -> int:
    """Return how many past daily bars the strategy and the sizer need before today's."""
    if settings.history is not None:
        return settings.history
    if settings.target and not settings.sizer:
        needs_volume = any(isinstance(rule, VolumeCap) for rule in parts.sizer_params["constraints"])
        needs_trend = parts.sizer_params["lead"] and parts.strategy is DatedWeights
        return max(VOLUME_BARS if needs_volume else 0, TREND_BARS if needs_trend else 0)
    # To estimate the warm-up, treat every integer parameter of the strategy as a lookback in bars. Their sum
    # is enough even when one indicator is computed from another.
    values = (defaults_of(parts.strategy) | parts.strategy_params).values()
    return HISTORY + sum(value for value in values if type(value) is int and 0 < value < _LONGEST_WINDOW)
