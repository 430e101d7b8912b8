"""Running a sweep: a backtest for each combination of the listed sizer and strategy parameters."""

import datetime as dt
import logging
import pickle
import sys
import threading
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import partial
from typing import Any

import pandas as pd

from tradecost import reports
from tradecost.accounting import flows_from
from tradecost.data import Prices
from tradecost.errors import InputError, TradecostError, describe, log
from tradecost.reports import ComparedRule, Figures, Progress, SweepReport, SweepRun, SweepSetting
from tradecost.reports.page import write_sweep
from tradecost.runs.assembly.parts import assemble, params_of, sizer_from
from tradecost.runs.backtesting.reporting import subject_of
from tradecost.runs.backtesting.run import check_backtest, plain, prices_for, run_parts
from tradecost.runs.settings import Settings
from tradecost.runs.sweeping import workers
from tradecost.runs.sweeping.choice import Sweep, report_of
from tradecost.runs.sweeping.comparison import at_equal_distance
from tradecost.runs.sweeping.grid import grid, is_possible
from tradecost.runs.sweeping.weight_cache import WeightCache

_FIRST_PLAIN_DELTA = 2.0
"""The first guess at a baseline's threshold for trading, as a multiple of the mean distance wanted.

An account that rebalances fully whenever it is 10% from its ideal weights averages about 5% from them.
"""
_PLAIN_DELTAS = (1.0, 0.75, 0.9, 1.1, 1.3)
"""The thresholds for trading at which a sweep backtests its fully rebalancing baseline.

Each is a multiple of the threshold that is expected to track the weights as closely as the sweep's choice.
"""
# Run one backtest at a time per process: in Dask's threads they would compete, and the solver time out.
_one_at_a_time = threading.Lock()


def sweep(
    settings: Settings, prices: Prices | pd.DataFrame | None = None, *, progress: Progress | None = None
) -> Sweep:
    """Backtest each combination of the values in `settings.sweep`, and find the cheapest settings.

    Args:
        settings: A backtest's settings, with the lists to try in `sweep`, such as `{"delta": [0.1, 0.2]}`.
            `max_distance` asks for a recommendation, and `holdout` for a test on later prices.
        prices: `Prices`, or a DataFrame of closes with a row for each date and a column for each symbol. The
            default is the file that `settings.prices` names.
        progress: Called with the number of settings done, and the number of settings in all.

    Returns:
        The runs, their frontier and the recommended run. Settings that raised an error are in `failed`.

    Raises:
        InputError: The settings or the prices are wrong, or no combination can run.
        TradecostError: Every setting failed. The error is that of the first.
    """
    defaults = sizer_from(settings)[1]
    everything = grid(settings, defaults, params_of(settings))
    can_run = partial(is_possible, lead=defaults["lead"], trigger=settings.trigger)
    if not (points := list(filter(can_run, everything))):
        has_lead = any(setting.gamma <= setting.delta for setting in everything)
        fault = "the lead would fire the trigger by itself" if has_lead else "gamma is over delta"
        raise InputError(f"{fault} in every setting; list a larger delta, or a smaller gamma or lead")
    prices = prices_for(settings, prices)
    # Assembling one setting here reports a misspelt parameter once, before any worker starts.
    assemble(_applied(settings, points[0]), prices.symbols)
    _check_split(settings, prices)

    results: dict[int, SweepRun | Exception] = {}
    report = progress or (lambda done, total: None)
    report(0, len(points))
    for index, result in _run_all(settings, points, prices):
        results[index], warnings = (result, []) if isinstance(result, Exception) else result
        if index == 0:  # Show only the first backtest's warnings, since the others would repeat them.
            for warning in dict.fromkeys(warnings):
                log.warning("In the first setting: %s", warning)
        report(len(results), len(points))
    ordered = [(setting, results[index]) for index, setting in enumerate(points)]
    runs = [result for _, result in ordered if isinstance(result, SweepRun)]
    if not runs and isinstance(error := results[0], Exception):
        raise error
    return Sweep(
        runs=runs,
        failed=[(setting, str(result)) for setting, result in ordered if isinstance(result, Exception)],
        skipped=[setting for setting in everything if not can_run(setting)],
        max_distance=settings.max_distance,
        split=_holdout(settings),
    )


def reported_sweep(settings: Settings) -> tuple[SweepReport, list[ComparedRule]]:
    """Run `tradecost sweep`: backtest the grid, compare the best with baselines, and write any report."""
    prices = prices_for(settings)
    with reports.progress_bar("Settings") as progress:
        report, comparison = report_of(sweep(settings, prices, progress=progress)), []
        if chosen := report.chosen:
            comparison = at_equal_distance(report.runs, chosen, _plain_runs(settings, chosen, prices))
    if settings.report:
        write_sweep(settings.report, subject_of(settings, prices), report, comparison)
    return report, comparison


def _plain_runs(settings: Settings, chosen: SweepRun, prices: Prices) -> list[SweepRun]:
    """Backtest the baseline that trades fully back to the weights, at several thresholds for trading.

    The thresholds are picked so that some track the weights more closely than the sweep's choice, and some
    less.
    """
    distance, shared, runs = chosen.figures.mean_distance, (prices, WeightCache()), list[SweepRun]()
    settings, delta = settings.replace(trigger="drift", lead=0.0), _FIRST_PLAIN_DELTA * distance
    for factor in _PLAIN_DELTAS if distance and chosen.figures.fees else ():
        setting = SweepSetting(delta=min(factor * delta, 1.0), gamma=0.0, param=chosen.setting.param)
        run, _ = _run_setting((settings, setting, ()), shared, as_plain=True)
        if isinstance(run, SweepRun):
            runs.append(run)
        if len(runs) == 1 and (reached := runs[0].figures.mean_distance):
            delta = runs[0].setting.delta * distance / reached
    return runs


def _holdout(settings: Settings) -> dt.date | None:
    return settings.holdout or settings.split


def _check_split(settings: Settings, prices: Prices) -> None:
    first, last = settings.start or prices.close.index[0].date(), prices.close.index[-1].date()
    if (day := _holdout(settings)) and not first < day <= last:
        name = "holdout" if settings.holdout else "split"
        raise InputError(f"{name} is {day}, but the backtest runs from {first} to {last}")


def _run_all(settings: Settings, points: list[SweepSetting], prices: Prices) -> workers.Results:
    # The weight cache is keyed by the ids of the parameter values, since a list or a dict has no hash.
    inputs = [(settings, setting, tuple(map(id, setting.param.values()))) for setting in points]
    shared = prices, WeightCache()
    if settings.dask:
        return workers.on_dask(_run_setting, inputs, shared, settings.dask)
    jobs = min(settings.jobs or workers.available_cores(), len(points))
    if jobs > 1 and _can_pickle(settings):
        return workers.in_processes(_run_setting, inputs, shared, jobs)
    return enumerate(_run_setting(item, shared) for item in inputs)


def _can_pickle(settings: Settings) -> bool:
    try:
        pickle.dumps(settings)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        log.warning("The sweep runs in one process, because its settings cannot be pickled: %s", error)
        return False
    return True


def _applied(settings: Settings, setting: SweepSetting) -> Settings:
    return settings.replace(**reports.sizer_values(setting), param=settings.param | setting.param)


def _run_setting(
    item: tuple[Settings, SweepSetting, Hashable], shared: tuple[Prices, WeightCache], as_plain: bool = False
) -> tuple[SweepRun | TradecostError, list[str]]:
    """Backtest one combination of a sweep's values. Return its figures or its error, and its warnings."""
    (settings, setting, params_key), (all_prices, weights) = item, shared
    warnings: list[str] = []

    def figures(**period: Any) -> Figures:
        own = _applied(settings, setting).replace(**period)
        prices = prices_for(own, all_prices)
        check_backtest(own, prices)
        backtest = partial(run_parts, own, prices=prices, progress=None)
        parts = plain(assemble(own, prices.symbols), "drift") if as_plain else assemble(own, prices.symbols)
        return weights.run((params_key, own.start, own.end), parts, backtest).figures

    try:
        with _one_at_a_time, _captured_output(warnings):
            if (split := _holdout(settings)) is None:
                return SweepRun(setting=setting, figures=figures()), warnings
            before = figures(end=split - dt.timedelta(days=1))
            after = figures(start=split, cash_flows=flows_from(split, settings.broker_params()["cash_flows"]))
            return SweepRun(setting=setting, figures=before, after_split=after), warnings
    except SystemExit:
        return TradecostError("the strategy or the sizer called exit()"), warnings
    except Exception as error:
        # The error becomes text in the worker: a traceback does not pickle, and a user's error may not.
        return (InputError if isinstance(error, InputError) else TradecostError)(describe(error)), warnings


@contextmanager
def _captured_output(warnings: list[str]) -> Iterator[None]:
    """Collect a backtest's logged warnings, and send its prints to stderr to keep `--json` valid."""

    def capture(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            warnings.append(record.getMessage())
        return False

    log.addFilter(capture)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        log.removeFilter(capture)
