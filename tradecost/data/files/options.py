"""What settles an ambiguous file."""

from dataclasses import dataclass
from os import PathLike
from typing import Literal, TypeAlias

from tradecost.errors import InputError

FilePath: TypeAlias = str | PathLike[str]

_CHOICES = {
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
    "duplicates": ("first", "last"),
}


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """Each is used only where a file leaves the question open."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    duplicates: Literal["first", "last"] | None = None
    """Which row to keep, of two for one date that disagree."""
    account: str | None = None
    """Part of an account's name or number, or `all`."""
    sheet: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (given := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{name} must be {' or '.join(choices)}, not {given!r}")


NO_OPTIONS = FileOptions()
