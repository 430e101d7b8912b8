"""What `tradecost plan` read from the holdings and target files, so that a misread file is noticed."""

from dataclasses import asdict
from typing import Any

from tradecost.core import Portfolio
from tradecost.data import ReadContext, describe_rows
from tradecost.reports.console import show


def show_account(account: Portfolio, held: ReadContext, wanted: ReadContext) -> None:
    """Print the positions and cash that were read, and the rows of either file that were left out."""
    count, total = sum(map(bool, account.shares.values())), f"{account.value:,.2f} {held.currency.strip('$')}"
    cash = f"cash of {account.cash:,.2f}"
    if held.as_cash and round(sum(each.value or 0 for each in held.as_cash) - account.cash, 2) == 0:
        cash += f" ({', '.join(dict.fromkeys(each.label for each in held.as_cash))})"
    positions = f"{count} position{'s' * (count != 1)} worth {account.value - account.cash:,.2f}"
    show(f"Read {positions} and {cash}: {total.strip()} in all.")
    if labels := dict.fromkeys(each.label for each in wanted.as_cash):
        show(f"In the target, these count as cash: {', '.join(labels)}.")
    for noun, reading in (("holdings", held), ("target", wanted)):
        if reading.left_out:
            show(f"Left out of the {noun}: {describe_rows(reading.left_out)}.")


def account_document(account: Portfolio, *readings: ReadContext) -> dict[str, Any]:
    """The keys of `plan --json` that describe the account, and the rows left out of its files."""
    return {
        "positions": {symbol: held for symbol, held in sorted(account.shares.items()) if held},
        "cash": account.cash,
        "left_out": [{"file": str(each.path), **asdict(skip)} for each in readings for skip in each.left_out],
    }
