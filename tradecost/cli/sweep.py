"""`tradecost sweep`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from tradecost.cli.command import Reply, Request, command, toml_value
from tradecost.cli.options import BACKTEST, FILES, PRICES, REPORT, SIZER, STRATEGY, Options, value

if TYPE_CHECKING:
    from tradecost.runs import Settings

_SWEEP: Options = {
    "delta": value("X,Y", "The deltas to try. With nothing to sweep: 0.05,0.1,0.15,0.2."),
    "gamma": value("X,Y", "The gammas to try. With nothing to sweep: 0.0125,0.025,0.05."),
    "param": Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=X,Y", help="A strategy parameter's values. Can be repeated."),
    ],
    "max_distance": value("X", "Recommend the cheapest setting whose mean distance is within this."),
    "split": value("DATE", "Choose on the rows before this date, and report on the rest."),
    "jobs": value("N", "Local processes. Default: one a core."),
    "dask": value("ADDRESS", "Use the Dask cluster whose scheduler is here."),
}


def _load(config: str | None, params: dict[str, str], overrides: dict[str, Any]) -> "Settings":
    from tradecost.runs.grid import load_sweep

    def values(text: str) -> list[Any]:
        whole = toml_value(f"[{text}]")
        return whole if isinstance(whole, list) else [toml_value(part.strip()) for part in text.split(",")]

    return load_sweep(config, **overrides, param={name: values(text) for name, text in params.items()})


@command(PRICES, STRATEGY, SIZER, BACKTEST, _SWEEP, REPORT, FILES, load=_load)
def sweep(request: Request) -> Reply:
    """Backtest many settings, and show fees against distance."""
    from tradecost import runs
    from tradecost.reports.progress import progress_bar
    from tradecost.reports.sweep import show_sweep, sweep_document
    from tradecost.runs.backtesting import prices_for
    from tradecost.runs.reporting import subject_of

    settings, prices = request.settings, prices_for(request.settings)
    with progress_bar("Settings") as progress:
        result = runs.sweep(settings, prices, progress=progress)
    if settings.report:
        from tradecost.reports.page.writing import write_sweep

        write_sweep(settings.report, subject_of(settings, prices), result)
    failure = None
    if result.failed:
        setting, error = result.failed[0]
        count = f"{len(result.failed)} of {len(result.failed) + len(result.runs)} settings"
        failure = f"{count} failed, the first with {setting}: {error}"
    return Reply(sweep_document(result), lambda: show_sweep(result), failure)
