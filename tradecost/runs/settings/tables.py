"""Building constraints, objectives, futures and cash flows from the tables of a settings file."""

import difflib
import inspect
import re
from collections.abc import Iterable, Mapping
from types import ModuleType
from typing import Any, TypeVar

from tradecost.core import instance
from tradecost.errors import InputError, log
from tradecost.optim import constraints

_T = TypeVar("_T")


class Repeated(tuple[Any, ...]):
    """The values of a constraint that was given more than once. Each value makes its own constraint."""


def built(kind: type[_T], value: Any, name: str) -> _T:
    """Build an object of the class `kind` from a TOML value.

    `true` means no arguments, a table holds keyword arguments, and any other value is the first argument.
    """
    if isinstance(value, kind):
        return value
    named = value if isinstance(value, Mapping) else {}
    positional = () if isinstance(value, Mapping) or value is True else (value,)
    signature = inspect.signature(kind)
    try:
        signature.bind(*positional, **named)
    except TypeError:
        takes = f"a table with {', '.join(signature.parameters)}" if signature.parameters else "true"
        raise InputError(f"{name} takes {takes}, not {value!r}") from None
    return kind(*positional, **named)


def built_by_name(module: ModuleType, base: type, table: Mapping[str, Any], noun: str) -> list[Any]:
    """Build the objects of a table whose keys name classes of `module`, as max_orders names `MaxOrders`.

    A list of tables under one key makes an object for each table, and `false` makes none.
    """
    result = []
    for key, value in table.items():
        kind = _class_named(key, module, base, noun)
        result += [built(kind, each, key) for each in values_in(value) if each is not False]
    return result


def values_in(value: Any) -> list[Any]:
    """Split a TOML value into one value for each object, such as a constraint, to be built from it.

    A list of tables or a repeated flag gives several values. Anything else, even a list of symbols, gives
    one.
    """
    if isinstance(value, Repeated):
        return [each for part in value for each in values_in(part)]
    return value if isinstance(value, list) and all(isinstance(each, Mapping) for each in value) else [value]


def constraint_table(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Collect (name, value) pairs of constraints in a dict, treating `max-orders` and `max_orders` alike.

    A constraint that is given more than once keeps all of its values.
    """
    table: dict[str, Any] = {}
    for key, value in pairs:
        if (name := _normalised(key)) in table and (table[name] is False) != (value is False):
            raise InputError(f"the constraint {name} is both given and switched off; leave one out")
        table[name] = Repeated((table[name], value)) if name in table and value is not False else value
    return table


def overridden_constraints(stored: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Merge the settings file's constraints with the command line's, which win where both give the same one.

    The exception is `frozen`, the symbols that must not be traded: the two lists are combined.
    """
    stored, given = constraint_table(stored.items()), constraint_table(given.items())
    for name in stored.keys() & given.keys():
        old, new = stored[name], given[name]
        if old is False or new is False or old == new:
            continue
        if name == "frozen":
            given[name] = Repeated((old, new))
        elif isinstance(old, dict | list) or isinstance(new, dict | list):
            log.warning("The constraint %s that you gave replaces all of the settings file's %s.", name, old)
    return stored | given


def switched_off(given: Any) -> dict[str, type[constraints.Constraint]]:
    """Return by name the constraint classes that the user turned off, as with `max_orders = false`."""
    keys = [key for key, value in given.items() if value is False] if isinstance(given, dict) else []
    return {key: _class_named(key, constraints, constraints.Constraint, "constraint") for key in keys}


def constraints_from(given: Any) -> tuple[constraints.Constraint, ...]:
    """The constraint objects, from a table of constraints by name or from a list of the objects."""
    if isinstance(given, dict):
        table = constraint_table(given.items())
        return tuple(built_by_name(constraints, constraints.Constraint, table, "constraint"))
    if not isinstance(given, Iterable):
        raise InputError(f"constraints must be a list, not {given}")
    return tuple(instance(each, constraints.Constraint, "each constraint") for each in given)


def _class_named(key: str, module: ModuleType, base: type, noun: str) -> Any:
    classes = (getattr(module, name) for name in module.__all__)
    kinds = {_toml_key(kind): kind for kind in classes if issubclass(kind, base) and kind is not base}
    if (kind := kinds.get(_normalised(key))) is None:
        similar = difflib.get_close_matches(key, kinds, n=1)
        hint = f"did you mean {similar[0]}?" if similar else f"there are {', '.join(kinds)}"
        raise InputError(f"there is no {noun} {key!r}; {hint}")
    return kind


def _normalised(key: str) -> str:
    return key.replace("-", "_").lower()


def _toml_key(kind: type) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])", "_", kind.__name__).lower()
