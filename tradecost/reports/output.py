"""Output for other programs: JSON, the CSV file of orders, and writing a file atomically."""

import csv
import io
import json
import os
import stat
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from tradecost.accounting import PricedOrder, exact_shares
from tradecost.errors import InputError


def to_json(document: dict[str, Any]) -> str:
    """The text that `--json` prints. Dates are in ISO format, and a NaN raises ValueError."""
    return json.dumps(document, indent=2, default=lambda moment: moment.isoformat(), allow_nan=False)


def write_orders(path: Path | None, orders: Iterable[PricedOrder]) -> None:
    """Write orders to the CSV file that `--orders` names. Do nothing if no file is named."""
    if path is None:
        return
    text, columns = io.StringIO(), [field.name for field in fields(PricedOrder)]
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for order in orders:
        cells = {column: csv_cell(getattr(order, column)) for column in columns}
        writer.writerow((cells | {"shares": f"{exact_shares(order.shares):f}"}).values())
    write_whole(path, text.getvalue())


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise InputError if an output file cannot be written, or would replace one of the run's `inputs`."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"cannot write {path}: {'it is a folder' if path.is_dir() else 'no such folder'}")
    for other in inputs:
        if path.resolve() == other.resolve() or (path.exists() and other.exists() and path.samefile(other)):
            raise InputError(f"cannot write {path}: it is one of the inputs, or another output")


def write_whole(path: Path, text: str) -> None:
    """Write a file atomically: if writing fails, InputError is raised and the old file stays as it was.

    A file that is replaced keeps its permissions.
    """
    try:
        if path.exists() and not path.is_file():
            # Write straight to a device or a pipe, since renaming a temporary file would replace it.
            path.write_text(text, encoding="utf-8")
            return
        target = path.resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            _write_draft(draft, text, target)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _write_draft(draft: Path, text: str, target: Path) -> None:
    """Write the temporary file that will replace `target`, and give it the target's owner and permissions.

    The file starts out private, so it is never readable by anyone who cannot read the target.
    """
    old = target.stat() if target.exists() else None
    draft.unlink(missing_ok=True)
    draft.touch(mode=0o600 if old else 0o666, exist_ok=False)
    draft.write_text(text, encoding="utf-8")
    if old is None:
        return
    if hasattr(os, "chown"):  # Windows has no os.chown.
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):  # Without root, changing a file's owner or group may be refused.
                os.chown(draft, owner, group)
    mode = stat.S_IMODE(old.st_mode)
    with suppress(OSError):  # Some file systems, such as FAT, have no permissions.
        draft.chmod(mode if draft.stat().st_gid == old.st_gid else mode & ~stat.S_IRWXG)


def csv_cell(value: object) -> object:
    """A value as it goes into a CSV file: floats without rounding noise, and text safe for a spreadsheet."""
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        # A leading apostrophe stops a spreadsheet from running text like "=A1" as a formula.
        return f"'{value}"
    return f"{value:.15g}" if isinstance(value, float) else value
