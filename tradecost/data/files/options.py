"""The user's answers to questions that a file leaves open, such as whether 03/04/2020 is in March."""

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
    """Settings for files that can be read in more than one way.

    Args:
        date_order: The order of day, month and year, used if no date in the file shows it.
        decimal: The decimal mark, used if no number in the file shows it.
        duplicates: Which row to keep, of two for one date that disagree. By default they are refused.
        account: Part of the name or number of the account to read, or "all" to pool the accounts.
        sheet: The workbook's sheet to read, if several could be meant.
        currency: The code of the currency to keep, such as "USD". Rows in others are left out.
        column: For each role, a column's name or its number from 1, as in `{"shares": "Amount"}`. An empty
            name says that no column has the role.

    Raises:
        InputError: If a choice or a role is unknown, or `currency` is not three letters.
    """

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    duplicates: Literal["first", "last"] | None = None
    account: str | None = None
    sheet: str | None = None
    currency: str | None = None
    column: Mapping[str, str] = field(default_factory=dict, hash=False)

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
