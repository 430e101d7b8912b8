"""How an option is declared, and the options for input and output files, which all commands share.

A group of options is a plain class. `Settings` inherits its fields, and a command takes its flags from it. No
group imports the library or pydantic, so that `--help` stays quick.
"""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

_AnyDefault: Any = object
"""A base class of type Any, so that mypy accepts an `Option` as the default of a field of any type."""


class Option(_AnyDefault):
    """One option: a field of `Settings`, a key of the settings file and, if it has `help`, a flag.

    Args:
        default: The value when the option is not given.
        metavar: The placeholder that `--help` shows. Without one, the flag is a switch. With a comma or `=`
            in it, the flag may be repeated, and its values add up.
        help: The flag's text in `--help`.
        flag: The flag's name, if it differs from the field's, or "" for a positional argument.
        path: The kind of file that the value names: an input, an output, a `file.py:Class`, or an input only
            if such a file exists.
        argument: The keyword under which the value is passed on, as to `Costs` or the sizer. The default is
            the field's name, and "" means that the value is not passed on.
        **checks: Constraints for pydantic's `Field`, such as `ge=0`.
    """

    def __init__(
        self,
        default: Any,
        metavar: str = "",
        help: str = "",
        *,
        flag: str | None = None,
        path: Literal["input", "output", "class", "if it exists"] | None = None,
        argument: str | None = None,
        **checks: Any,
    ) -> None:
        self.default, self.metavar, self.help, self.flag = default, metavar, help, flag
        self.path, self.argument, self._checks = path, argument, checks

    def __set_name__(self, group: type, name: str) -> None:
        self.name, self.argument = name, name if self.argument is None else self.argument

    def __get__(self, instance: object, model: type) -> Any:
        """Give pydantic this option as a `Field` while it builds `Settings`, and hide it afterwards."""
        from pydantic import Field

        if self.name in getattr(model, "model_fields", ()):
            raise AttributeError(self.name)
        return Field(self.default, **self._checks)

    def names_a_file(self, value: object, folder: Path = Path()) -> bool:
        """Whether a value given for this option is a file's path. Relative paths start from `folder`."""
        if self.path is None or not isinstance(value, str | Path):
            return False
        if self.path == "class":
            return ".py:" in str(value)
        return self.path != "if it exists" or (folder / value).is_file()


def declared(*groups: type) -> dict[str, Option]:
    """Return by name the `Option` fields that the given classes declare, without those that they inherit."""
    return {name: each for group in groups for name, each in vars(group).items() if isinstance(each, Option)}


def arguments(settings: object, *groups: type) -> dict[str, Any]:
    """Collect the values of some groups of options from the settings, as a constructor's keywords.

    For example, the group `FeeOptions` gives the keyword arguments of `Costs`.
    """
    options = declared(*groups).values()
    return {each.argument: getattr(settings, each.name) for each in options if each.argument}


@dataclass(frozen=True)
class Before:
    """Stands in for pydantic's `BeforeValidator`, so that declaring an option does not import pydantic.

    It holds a function that converts an option's value before pydantic checks it.
    """

    function: Callable[[Any], object]

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        from pydantic import BeforeValidator

        return BeforeValidator(self.function).__get_pydantic_core_schema__(source, handler)


def _not_a_bool(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("it should be a number")
    return value


def _as_day(value: object) -> object:
    # A bare number is refused as a date, because pydantic would read 2008 as seconds since 1970.
    if isinstance(value, int | float) or (isinstance(value, str) and value.isdecimal()):
        raise ValueError("it should be a date like 2020-12-31")
    from tradecost.core import trading_day

    try:
        return trading_day(value, "it")
    except ValueError:
        raise ValueError("it should be a date like 2020-12-31") from None


def _with_home(value: object) -> object:
    return Path(value).expanduser() if isinstance(value, str | PathLike) else value


@dataclass(frozen=True, eq=False)
class InMemory:
    """A mapping, Series or DataFrame given in place of a file, wrapped so that `if` and `==` work on it."""

    data: Any

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, InMemory) or type(self.data) is not type(other.data):
            return False
        return bool(self.data.equals(other.data) if hasattr(self.data, "equals") else self.data == other.data)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        """Make `model_dump` return the unwrapped data, so that `Settings` can be rebuilt from the dump."""
        from pydantic_core import core_schema

        as_given = core_schema.plain_serializer_function_ser_schema(lambda each: getattr(each, "data", each))
        return core_schema.is_instance_schema(cls, serialization=as_given)


def _file_or_data(value: object) -> object:
    if isinstance(value, str | PathLike):
        return Path(value).expanduser()
    if hasattr(value, "items"):
        return InMemory(value.copy() if hasattr(value, "equals") else dict(value.items()))  # type: ignore[attr-defined]
    if value is None or isinstance(value, InMemory):
        return value
    raise ValueError("it should be the path of a file, a mapping or a DataFrame")


def split_commas(value: object) -> object:
    """Split text such as "A, B" into a list of its non-empty parts. Any other value is returned as is."""
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


Number = Annotated[float, Before(_not_a_bool)]
Day = Annotated[dt.date, Before(_as_day)]
File = Annotated[Path, Before(_with_home)]
FileOrData = Annotated[Path | InMemory | None, Before(_file_or_data)]


class ReadingOptions:
    """The options that say how to read an ambiguous file, such as one with the date 01/02/2020."""

    version: Literal[1] = Option(1)
    date_order: Literal["dmy", "mdy", "ymd"] | None = Option(
        None, "ORDER", "dmy, mdy or ymd, where a file's dates leave it open."
    )
    decimal: Literal["point", "comma"] | None = Option(
        None, "MARK", "point or comma, where a file's numbers leave it open."
    )
    duplicates: Literal["first", "last"] | None = Option(
        None, "WHICH", "first or last: which row to keep where two rows for one date disagree."
    )
    sheet: str | None = Option(None, "NAME", "Which sheet of a workbook to read.")
    currency: str | None = Option(None, "CODE", "Which of a file's currencies to keep. Nothing is converted.")
    column: dict[str, str] = Option(
        {}, "ROLE=NAME", "The column for a role, such as shares=Amount, by its name or its number."
    )


class PriceFileOptions:
    """The option `--prices`, for the commands that read a price file."""

    prices: File | None = Option(None, "PATH", "Daily prices: a file, or a folder of them.", path="input")


class OrderFileOptions:
    """The option `--orders`, for the commands that can write their orders to a file."""

    orders: File | None = Option(None, "FILE", "Write date,symbol,shares,price,fee as CSV.", path="output")


class PageOptions:
    """The option `--report`, for the commands that can write an HTML page."""

    report: File | None = Option(None, "FILE", "Write a self-contained HTML page.", path="output")
