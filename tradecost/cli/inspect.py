"""The `tradecost inspect` command, which shows how an input file is interpreted."""

from tradecost import runs
from tradecost.cli.command import Reply, Request, command
from tradecost.errors import InputError
from tradecost.runs import Option, declared

_OPTIONS = {
    "file": Option(None, "FILE", "A file of holdings, weights, prices, index members or alphas.", flag=""),
    "kind": Option(
        None, "KIND", "Read the file as holdings, target, prices, members or alpha. Default: detect it."
    ),
    "account": declared(runs.PlanOptions)["account"],
}


@command(_OPTIONS, runs.ReadingOptions)
def inspect(request: Request) -> Reply:
    """Show how a file is read: its kind, columns and skipped rows."""
    from tradecost.data import inspect_file
    from tradecost.reports import inspection_document, show_inspection

    if "file" not in request.given:
        raise InputError("name the file to inspect, as in `tradecost inspect holdings.csv`")
    found = inspect_file(request.given["file"], request.settings.file_options, request.given.get("kind"))
    return Reply(inspection_document(found), lambda: show_inspection(found), found.refusal)
