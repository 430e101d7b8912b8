"""`tradecost prices`."""

from pathlib import Path
from typing import Annotated

import typer

from tradecost.cli.command import Reply, Request, command
from tradecost.cli.options import Options, value
from tradecost.errors import InputError

_DOWNLOAD: Options = {
    "symbols": Annotated[list[str] | None, typer.Argument(metavar="SYMBOL...", show_default=False)],
    "source": value("NAME", "alpaca (the default), with the keys in the environment; or yahoo."),
    "start": value("DATE", "The first day. Default 2000-01-01, or the first that the source has."),
    "end": value("DATE", "The last day. Default: yesterday."),
    "output": value("FILE", "Default prices.csv, if that does not exist yet."),
}


@command(_DOWNLOAD)
def prices(request: Request) -> Reply:
    """Save adjusted daily prices from Alpaca or Yahoo."""
    from tradecost.reports.output import check_writable
    from tradecost.reports.terminal import show, table
    from tradecost.runs.downloading import save_prices

    settings, given = request.settings, request.given
    if not (symbols := [name for each in settings.symbols for name in each.split(",") if name]):
        raise InputError("name at least one symbol")
    check_writable(path := Path(given.get("output", "prices.csv")), [])
    if path.exists() and "output" not in given:
        raise InputError(f"{path} exists; to replace it, give --output {path}")
    # A settings file's dates are those of a backtest, which needs earlier rows to warm up.
    start, end = (getattr(settings, name) if name in given else None for name in ("start", "end"))
    saved = save_prices(symbols, path, source=given.get("source", "alpaca"), start=start, end=end)
    rows = saved.reset_index().astype(str).to_numpy().tolist()
    document = {"output": str(path), "symbols": saved.to_dict("index")}
    return Reply(
        document, lambda: show(table(["Symbol", "First", "Last", "Bars"], rows), f"Saved to {path}.")
    )
