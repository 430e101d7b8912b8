"""What settles an ambiguous file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import Literal, TypeAlias

from tradecost.data.files.vocabulary.columns import ROLES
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
    currency: str | None = None
    """The one to keep, of a file's several."""
    column: Mapping[str, str] = field(default_factory=dict, hash=False)
    """By role, a column's name or number. "" says that no column has the role."""

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (given := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{name} must be {' or '.join(choices)}, not {given!r}")
        if self.currency is not None and not (len(self.currency) == 3 and self.currency.isalpha()):
            raise InputError(f"currency must be a code such as USD, not {self.currency!r}")
        roles = {
            role.lower().replace("_", " ").replace("-", " "): str(name).strip()
            for role, name in self.column.items()
        }
        for unknown in sorted(roles.keys() - set(ROLES)):
            raise InputError(f"column has no role {unknown}; the roles are {', '.join(ROLES)}")
        object.__setattr__(self, "column", roles)


NO_OPTIONS = FileOptions()
