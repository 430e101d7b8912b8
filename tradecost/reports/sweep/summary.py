"""The summary of a sweep: its tables, its recommendation in words, and its JSON document."""

import json
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import date
from typing import Any

from tradecost.reports.backtest.summary import notes_on_proof
from tradecost.reports.console import show, table
from tradecost.reports.sweep.records import ComparedRule, SweepReport, SweepRun, SweepSetting, sizer_values


def sweep_document(sweep: SweepReport, comparison: Sequence[ComparedRule]) -> dict[str, Any]:
    """The JSON document of `tradecost sweep`."""
    runs, run = run_documents(sweep), sweep.chosen
    chosen = runs[sweep.runs.index(run)] if run else {}
    return {
        "runs": runs,
        "recommended": chosen if run and sweep.max_distance is not None else None,
        "failed": [asdict(setting) | {"error": error} for setting, error in sweep.failed],
        "skipped": [asdict(setting) for setting in sweep.skipped],
        "max_distance": sweep.max_distance,
        "split": sweep.split,
        "holdout": sweep.split,
        "choice": run and chosen | {"flags": _flags(run.setting), "toml": _toml(run.setting)},
        "at_equal_distance": list(map(asdict, comparison)),
    }


def run_documents(sweep: SweepReport) -> list[dict[str, Any]]:
    """Each run's setting and figures, under the keys that `--json` and `Sweep.table` have."""
    return [
        asdict(run.setting)
        | asdict(run.figures)
        | {"on_frontier": any(run is other for other in sweep.frontier), "fitted_fees": fitted}
        | ({"after_split": asdict(run.after_split)} if run.after_split else {})
        for run, fitted in zip(sweep.runs, sweep.fitted_fees, strict=True)
    ]


def sweep_failure(sweep: SweepReport) -> str | None:
    """The error message for a sweep in which some settings failed, or None if none did."""
    if not sweep.failed:
        return None
    (setting, error), count = sweep.failed[0], len(sweep.failed)
    return f"{count} of {count + len(sweep.runs)} settings failed, the first with {setting}: {error}"


def frontier_table(sweep: SweepReport) -> list[list[str]]:
    """Tabulate the sweep's backtests that no other beats on both fees and distance from the weights.

    The header comes first, and the rows are by rising distance. The chosen backtest is included, with a star.
    """

    def row(run: SweepRun) -> list[str]:
        cells = [str(value) for value in run.setting.values.values()]
        cells += [f"{run.figures.orders_per_year:,.1f}"]
        for figures in filter(None, (run.figures, run.after_split)):
            cells += [f"{figures.fees:,.0f}", f"{figures.mean_distance:.2%}"]
        return ["*" if run is chosen else "", *cells]

    first, chosen = sweep.runs[0], sweep.chosen
    shown = [*sweep.frontier, *([chosen] if chosen and chosen not in sweep.frontier else [])]
    header = ["", *first.setting.values, "Orders a year", "Fees", "Mean distance"]
    header += ["Fees after", "Distance after"] if sweep.split else []
    return [header, *map(row, sorted(shown, key=lambda run: run.figures.mean_distance))]


def show_sweep(sweep: SweepReport, comparison: Sequence[ComparedRule]) -> None:
    """Print a sweep's best backtests, its recommendation, a comparison of fees, and the options to copy."""
    first, (header, *rows) = sweep.runs[0], frontier_table(sweep)
    show(
        f"The frontier: {len(sweep.frontier)} of {len(sweep.runs)} settings, "
        f"{first.figures.start} to {first.figures.end}. Every other setting pays more for no less distance.",
        table(header, rows, whole=True),
        *sweep_notes(sweep),
    )
    if comparison:
        header, *rows = comparison_table(sweep, comparison)
        show(comparison_caption(sweep), table(header, rows, whole=True))
    show(*setting_to_paste(sweep))


def comparison_caption(sweep: SweepReport) -> str:
    """The caption of a sweep's comparison of fees, with the mean distance from the weights it assumes."""
    run = sweep.chosen or sweep.runs[0]
    later = f", and {run.after_split.mean_distance:.2%} in the holdout" if run.after_split else ""
    return f"Fees at equal mean distance ({run.figures.mean_distance:.2%}{later}), read from fitted curves:"


def comparison_table(sweep: SweepReport, comparison: Sequence[ComparedRule]) -> list[list[str]]:
    """Tabulate what each way to rebalance pays to track the weights equally closely, the recommended last."""

    def cells(fees: float | None, ours: float | None) -> list[str]:
        return [
            "" if fees is None else f"{fees:,.0f}",
            f"{1 - ours / fees:z.1%}" if fees and ours and fees != ours else "",
        ]

    header = ["", "Fees", "We save", *(["Fees after", "We save"] if sweep.split else [])]
    ours = comparison[-1]
    rows = (
        [each.rule, *cells(each.fees, ours.fees), *cells(each.fees_after, ours.fees_after)]
        for each in comparison
    )
    return [header, *(row[: len(header)] for row in rows)]


def setting_to_paste(sweep: SweepReport) -> list[str]:
    """Lines that give the chosen setting as command-line flags and as TOML."""
    if (run := sweep.chosen) is None:
        return []
    return ["As flags:", _flags(run.setting), "In a settings file:", *_toml(run.setting).splitlines()]


def _flags(setting: SweepSetting) -> str:
    words = []
    for name, value in sizer_values(setting).items():
        words += [f"--{'' if value else 'no-'}top-up"] if name == "top_up" else [f"--{name}", str(value)]
    for name, value in setting.param.items():
        words += ["--param", f"{name}={_in_toml(value)}"]
    return shlex.join(words)


def _toml(setting: SweepSetting) -> str:
    own, params = (
        [f"{name} = {_in_toml(value)}" for name, value in each.items()]
        for each in (sizer_values(setting), setting.param)
    )
    return "\n".join([*own, *(["[param]", *params] if params else [])]) + "\n"


def _in_toml(value: object) -> str:
    """Format a value as TOML. For numbers, strings and booleans, JSON's syntax is valid TOML."""
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{json.dumps(key)} = {_in_toml(each)}' for key, each in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_in_toml, value))}]"
    return str(value) if isinstance(value, date) else json.dumps(value, default=str, ensure_ascii=False)


def sweep_notes(sweep: SweepReport) -> list[str]:
    """Sentences that give a sweep's recommendation, and the settings that were skipped or failed."""
    backtests = [figures for run in sweep.runs for figures in (run.figures, run.after_split) if figures]
    notes = [_recommendation(sweep), *notes_on_proof(backtests)]
    if len({(run.figures.start, run.figures.end) for run in sweep.runs}) > 1:
        notes.append(
            "The settings warm up at different dates, so their fees span different periods; give --start."
        )
    if sweep.skipped:
        has_lead = any(setting.gamma <= setting.delta for setting in sweep.skipped)
        why = "gamma is over delta" + " or the lead would fire the trigger" * has_lead
        notes.append(f"Settings skipped, because {why}: {len(sweep.skipped)}.")
    return notes + [f"Failed, with {setting}: {error}" for setting, error in sweep.failed]


def _recommendation(sweep: SweepReport) -> str:
    if (run := sweep.chosen) is None:
        return f"No setting has a mean distance within {sweep.max_distance:.2%}."
    how = " by fitted curves" if sweep.is_chosen_by_curve else ""
    if sweep.max_distance is None:
        text = "Name a --max-distance to have a setting recommended. "
        text += f"Within the median distance, the cheapest{how} is: {run.setting}."
    else:
        text = f"Recommended, as the cheapest within {sweep.max_distance:.2%}{how}: {run.setting}."
    if after := run.after_split:
        text += f" From {after.start} on, it pays {after.fees:,.0f}"
        text += f" at a mean distance of {after.mean_distance:.2%}."
    if run not in sweep.frontier:
        text += " Its own backtest is not on the frontier, but a single backtest is noisy."
    return text
