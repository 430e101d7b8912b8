"""The `tradecost sweep` command, which backtests a grid of settings."""

from typing import Any

from tradecost import runs
from tradecost.cli.command import Reply, Request, command, toml_value

_DEFAULTS = {
    name: ",".join(map(str, values)) for name, values in runs.DEFAULT_AXES.items() if name != "top_up"
}
_LISTS = {
    name: runs.Option(None, "X,Y", f"The {name}s to try. If no option lists values: {values}.")
    for name, values in _DEFAULTS.items()
} | {
    "param": runs.Option(
        None, "NAME=X,Y", "The values to try for a strategy parameter, or top_up=false,true."
    )
}
_OPTIONS = runs.PriceFileOptions, runs.StrategyOptions, runs.SizerOptions, runs.BacktestOptions


def _load(config: str | None, params: dict[str, str], overrides: dict[str, Any]) -> "runs.Settings":
    def values(text: str) -> list[Any]:
        whole = toml_value(f"[{text}]")
        return whole if isinstance(whole, list) else [toml_value(part.strip()) for part in text.split(",")]

    return runs.load_sweep(config, **overrides, param={name: values(text) for name, text in params.items()})


@command(*_OPTIONS, runs.SweepOptions, _LISTS, runs.PageOptions, runs.ReadingOptions, load=_load)
def sweep(request: Request) -> Reply:
    """Backtest many settings, compare their fees, and recommend one."""
    from tradecost.reports import show_sweep, sweep_document, sweep_failure

    result, comparison = runs.reported_sweep(request.settings)
    document = sweep_document(result, comparison)
    return Reply(document, lambda: show_sweep(result, comparison), sweep_failure(result))
