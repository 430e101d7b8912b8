"""Many backtests, to choose delta, gamma, lead, top_up and a strategy's parameters."""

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
from tradecost.reports import ComparedRule, Figures, SweepReport, SweepRun, SweepSetting
from tradecost.reports.page import write_sweep
from tradecost.runs.assembly.parts import assemble, params_of, sizer_from
from tradecost.runs.backtesting.reporting import subject_of
from tradecost.runs.backtesting.run import check_backtest, plain, prices_for, run_parts
from tradecost.runs.settings import Settings
from tradecost.runs.sweeping import workers
from tradecost.runs.sweeping.choice import Sweep, report_of
from tradecost.runs.sweeping.comparison import at_equal_distance
from tradecost.runs.sweeping.grid import grid, is_possible
from tradecost.runs.sweeping.sharing import SharedWeights

# Plain rebalancing lets the distance swing between nothing and delta. Its first run corrects this guess.
_FIRST_PLAIN_DELTA = 2.0
_PLAIN_DELTAS = (1.0, 0.75, 0.9, 1.1, 1.3)
# A Dask worker has threads. Backtests gain nothing from them, and would eat each other's time limits.
_one_at_a_time = threading.Lock()


def sweep(
    settings: Settings,
    prices: Prices | pd.DataFrame | None = None,
    *,
    progress: reports.Progress | None = None,
) -> Sweep:
    """Backtest each combination of the values in `settings.sweep`.

    `progress` is called with the number of settings that are done, and of all. A setting that fails
    is recorded in the result; only if all fail is an error raised.
    """
    defaults = sizer_from(settings)[1]
    everything = grid(settings, defaults, params_of(settings))
    can_run = partial(is_possible, lead=defaults["lead"], trigger=settings.trigger)
    if not (points := list(filter(can_run, everything))):
        has_lead = any(setting.gamma <= setting.delta for setting in everything)
        fault = "the lead would fire the trigger by itself" if has_lead else "gamma is over delta"
        raise InputError(f"{fault} in every setting")
    prices = prices_for(settings, prices)
    # A misspelt parameter is the user's to mend, and need not fail in every worker.
    assemble(_applied(settings, points[0]), prices.symbols)
    _check_split(settings, prices)

    results: dict[int, SweepRun | Exception] = {}
    report = progress or (lambda done, total: None)
    report(0, len(points))
    for index, result in _run_all(settings, points, prices):
        results[index], warnings = (result, []) if isinstance(result, Exception) else result
        for warning in warnings if index == 0 else ():  # The other settings would repeat them.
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
    """With a progress bar, and with its choice beside plain rebalancing. It writes the page."""
    prices = prices_for(settings)
    with reports.progress_bar("Settings") as progress:
        report, comparison = report_of(sweep(settings, prices, progress=progress)), []
        if chosen := report.chosen:
            comparison = at_equal_distance(report.runs, chosen, _plain_runs(settings, chosen, prices))
    if settings.report:
        write_sweep(settings.report, subject_of(settings, prices), report, comparison)
    return report, comparison


def _plain_runs(settings: Settings, chosen: SweepRun, prices: Prices) -> list[SweepRun]:
    """At thresholds whose mean distances lie on both sides of the chosen run's."""
    distance, shared, runs = chosen.figures.mean_distance, (prices, SharedWeights()), list[SweepRun]()
    settings, delta = settings.replace(trigger="drift", lead=0.0), _FIRST_PLAIN_DELTA * distance
    for factor in _PLAIN_DELTAS if distance and chosen.figures.fees else ():
        setting = SweepSetting(delta=min(factor * delta, 1.0), gamma=0.0, param=chosen.setting.param)
        if isinstance(run := _measure((settings, setting, ()), shared, [], plainly=True), SweepRun):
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
    # The grid repeats the very same values, which need not be hashable.
    inputs = [(settings, setting, tuple(map(id, setting.param.values()))) for setting in points]
    shared = prices, SharedWeights()
    if settings.dask:
        return workers.on_dask(_measure_with_warnings, inputs, shared, settings.dask)
    jobs = min(settings.jobs or workers.available_cores(), len(points))
    if jobs > 1 and _can_travel(settings):
        return workers.in_processes(_measure_with_warnings, inputs, shared, jobs)
    return enumerate(_measure_with_warnings(item, shared) for item in inputs)


def _can_travel(settings: Settings) -> bool:
    try:
        pickle.dumps(settings)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        log.warning("The sweep runs in one process: %s", error)
        return False
    return True


def _applied(settings: Settings, setting: SweepSetting) -> Settings:
    return settings.replace(**reports.sizer_values(setting), param=settings.param | setting.param)


def _measure_with_warnings(
    item: tuple[Settings, SweepSetting, Hashable], shared: tuple[Prices, SharedWeights]
) -> tuple[SweepRun | TradecostError, list[str]]:
    warnings: list[str] = []
    return _measure(item, shared, warnings), list(dict.fromkeys(warnings))


def _measure(
    item: tuple[Settings, SweepSetting, Hashable],
    shared: tuple[Prices, SharedWeights],
    warnings: list[str],
    *,
    plainly: bool = False,
) -> SweepRun | TradecostError:
    (settings, setting, params_key), (all_prices, weights) = item, shared

    def figures(**period: Any) -> Figures:
        own = _applied(settings, setting).replace(**period)
        prices = prices_for(own, all_prices)
        check_backtest(own, prices)
        backtest = partial(run_parts, own, prices=prices, progress=None)
        parts = plain(assemble(own, prices.symbols), "drift") if plainly else assemble(own, prices.symbols)
        return weights.run((params_key, own.start, own.end), parts, backtest).figures

    try:
        with _one_at_a_time, _quiet(warnings):
            if (split := _holdout(settings)) is None:
                return SweepRun(setting=setting, figures=figures())
            before = figures(end=split - dt.timedelta(days=1))
            after = figures(start=split, cash_flows=flows_from(split, settings.broker_params()["cash_flows"]))
            return SweepRun(setting=setting, figures=before, after_split=after)
    except SystemExit:
        return TradecostError("the strategy or the sizer called exit()")
    except Exception as error:
        # Only here is the traceback at hand, and a user's own error might not pickle.
        return (InputError if isinstance(error, InputError) else TradecostError)(describe(error))


@contextmanager
def _quiet(warnings: list[str]) -> Iterator[None]:
    """What would be logged goes to `warnings`, and a strategy's prints stay out of the JSON."""

    def keep_back(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            warnings.append(record.getMessage())
        return False

    log.addFilter(keep_back)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        log.removeFilter(keep_back)
