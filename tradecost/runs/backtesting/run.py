"""Running one backtest from settings, on the simulated broker."""

from dataclasses import replace
from pathlib import Path

import backtrader as bt
import pandas as pd

from tradecost.brokers import SimulatedBroker
from tradecost.core import Spellings
from tradecost.data import Prices, TooLargeError, add_feeds, read_prices
from tradecost.errors import InputError
from tradecost.policy import parse_trigger
from tradecost.reports import Progress, Result, TradeCostAnalyzer
from tradecost.runs.assembly.parts import Parts, assemble, check_symbols
from tradecost.runs.backtesting.cerebro import BacktestCerebro
from tradecost.runs.backtesting.options import STARTING_CASH
from tradecost.runs.settings import Settings
from tradecost.sizers import PlainSizer


def backtest(
    settings: Settings, prices: Prices | pd.DataFrame | None = None, *, progress: Progress | None = None
) -> Result:
    """Backtest the settings' strategy and sizer on the simulated broker.

    Args:
        settings: The strategy, the fees, delta and gamma, and the period.
        prices: `Prices`, or a DataFrame of closes with a row for each date and a column for each symbol. The
            default is the file that `settings.prices` names.
        progress: Called with the number of bars done, and the number of bars in all.

    Returns:
        The backtest's record, with its `figures` and `statistics`.

    Raises:
        InputError: A setting, a file or a price is wrong, or the strategy never gave any weights.
        SolverError: The solver failed to find a plan.
        PlanError: A plan failed its check, as one from a subclass of the sizer can.
    """
    prices = prices_for(settings, prices)
    check_backtest(settings, prices)
    return run_parts(settings, assemble(settings, prices.symbols), prices, progress)


def check_backtest(settings: Settings, prices: Prices) -> None:
    """Refuse settings that make no sense in a backtest, and warn if they name a symbol without prices."""
    if settings.withdraw:
        raise InputError("withdraw is for plan; a backtest takes cash_flows")
    check_symbols(settings, prices.symbols)
    for flow in settings.broker_params()["cash_flows"]:
        if settings.start and flow.date < settings.start:
            raise InputError(f"a cash flow is dated {flow.date}, which is before the start, {settings.start}")


def run_parts(settings: Settings, parts: Parts, prices: Prices, progress: Progress | None) -> Result:
    """Backtest a strategy and a sizer that are already assembled, with the settings' broker and cash."""
    start = {"start": settings.start} if settings.start else {}
    cerebro = parts.added_to(BacktestCerebro(stdstats=False), **start)
    costs = parts.sizer_params["costs"]
    cerebro.broker = SimulatedBroker(cash=starting_cash(settings), costs=costs, **settings.broker_params())
    benchmark = _benchmark(settings, prices)
    cerebro.addanalyzer(TradeCostAnalyzer, risk_free=settings.risk_free, benchmark=benchmark)
    if progress:
        cerebro.addanalyzer(_Progress, report=progress, bars=len(prices.close))
    add_feeds(cerebro, prices)
    result: Result = cerebro.run()[0].analyzers[0].result
    return result


def starting_cash(settings: Settings) -> float:
    """The cash that a simulated account opens with. It may be 0 only if a deposit follows."""
    cash = STARTING_CASH if settings.cash is None else settings.cash
    if cash < 0 or not (cash or any(flow.amount > 0 for flow in settings.broker_params()["cash_flows"])):
        raise InputError(f"the account is empty: cash is {cash:g}")
    return cash


class _Progress(bt.Analyzer):
    params = (("report", None), ("bars", 0))

    def next(self) -> None:
        self.p.report(len(self.strategy), self.p.bars)


def _benchmark(settings: Settings, prices: Prices) -> "pd.Series[float] | None":
    if (name := settings.benchmark) is None:
        return None
    if symbol := Spellings(prices.symbols).find(name):
        return prices.close[symbol]
    if not Path(name).exists():
        raise InputError(f"benchmark is {name!r}, which is neither a symbol among the prices nor a file")
    close = read_prices(name, options=settings.file_options, events=False).close
    if close.shape[1] > 1:
        raise InputError(f"the benchmark file {name} must have one symbol, but has {close.shape[1]}")
    return close.iloc[:, 0]


def plain(parts: Parts, period: str) -> Parts:
    """Swap a run's sizer for one that trades fully back to the weights, to get a baseline to compare with.

    The strategy, fees and lot sizes stay the same. `period` says when the baseline trades, such as "monthly".
    """
    trigger = parse_trigger(period, parts.sizer_params["delta"])
    return replace(parts, sizer=PlainSizer, sizer_params=parts.sizer_params | {"trigger": trigger})


def for_sample(settings: Settings) -> Settings:
    """Adapt the settings to the five symbols of the sample prices: the default strategy holds three."""
    if settings.target or settings.strategy not in (None, "momentum"):
        return settings
    return settings.replace(param={"top": 3} | settings.param)


def prices_for(settings: Settings, prices: Prices | pd.DataFrame | None = None) -> Prices:
    """Return the prices to backtest on, up to the end date. If none are passed, read the `--prices` file."""
    if prices is None:
        if settings.prices is None:
            raise InputError("prices is missing: name a price file with --prices")
        try:
            prices = read_prices(settings.prices, options=settings.file_options, events=not settings.adjusted)
        except InputError as error:
            if settings.adjusted or isinstance(error, TooLargeError):
                raise
            # Before suggesting --adjusted, check that the file can be read without splits and dividends.
            read_prices(settings.prices, options=settings.file_options, events=False)
            raise InputError(f"{error}; correct the file, or ignore its events with --adjusted") from None
    prices = prices if isinstance(prices, Prices) else Prices(prices)
    if settings.adjusted:
        prices = prices.adjusted()
    if settings.end:
        prices = prices.until(settings.end)
    if settings.start and settings.start > (last := prices.close.index[-1].date()):
        raise InputError(f"start is {settings.start}, but the prices end on {last}")
    return prices
