"""The `tradecost prices` command, which downloads daily prices to a CSV file."""

from datetime import date
from pathlib import Path

from tradecost.cli.command import Reply, Request, command
from tradecost.errors import InputError
from tradecost.runs import Option

_SOURCE, _START, _OUTPUT = "alpaca", date(2000, 1, 1), "prices.csv"
_DOWNLOAD = {
    "symbols": Option(None, "SYMBOL...", "The symbols to download."),
    "source": Option(_SOURCE, "NAME", "alpaca, which needs API keys in the environment, or yahoo."),
    "start": Option(_START, "DATE", "The first day to download, if the source goes back that far."),
    "end": Option(None, "DATE", "The last day to download. Default: yesterday."),
    "output": Option(_OUTPUT, "FILE", "The file to write. An existing file is replaced only if named here."),
}


@command(_DOWNLOAD)
def prices(request: Request) -> Reply:
    """Save daily prices, splits and dividends from Alpaca or Yahoo."""
    from tradecost.reports import check_writable, show, table
    from tradecost.runs import save_prices

    settings, given = request.settings, request.given
    if not (symbols := [name for each in settings.symbols for name in each.split(",") if name]):
        raise InputError("name at least one symbol, as in `tradecost prices SPY TLT`")
    check_writable(path := Path(given.get("output", _OUTPUT)))
    if path.exists() and "output" not in given:
        raise InputError(f"{path} exists; to replace it, give --output {path}")
    # Ignore `start` and `end` in a settings file. They are a backtest's dates, and its strategy needs
    # prices from before the start to warm up.
    start, end = (getattr(settings, name) if name in given else None for name in ("start", "end"))
    saved = save_prices(symbols, path, source=given.get("source", _SOURCE), start=start or _START, end=end)
    rows = table(["Symbol", "First", "Last", "Bars"], saved.reset_index().astype(str).to_numpy().tolist())
    document = {"output": str(path), "symbols": saved.to_dict("index")}
    return Reply(document, lambda: show(rows, f"Saved to {path}."))
