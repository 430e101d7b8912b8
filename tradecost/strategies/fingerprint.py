"""A hash of a strategy's settings, by which a live run knows whether stored weights still apply."""

import hashlib
import re
from collections.abc import Set
from dataclasses import fields, is_dataclass
from functools import partial
from types import CellType, CodeType, FunctionType, MethodType
from typing import Any

import numpy as np
import pandas as pd

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def fingerprint(name: str, symbols: list[str], values: list[Any]) -> str:
    """Hash a strategy's class name, symbols and parameter values, with the same result in every process."""
    described = repr([name, symbols, [_described(value, (), {}) for value in values]])
    return hashlib.sha256(described.encode()).hexdigest()[:16]


def _described(value: Any, inside: tuple[int, ...], opened: dict[int, Any]) -> str:
    """Text for a parameter's value that is the same in every process.

    It is the value's `repr` unless that is abbreviated or shows a memory address. Journals store hashes of
    this text, so changing it makes live runs select their weights again.
    """

    def listed(items: Any) -> list[str]:
        return [_described(item, (*inside, id(value)), opened) for item in items]

    if id(value) in inside or id(value) in opened:
        return "..."
    if isinstance(value, pd.DataFrame | pd.Series | np.ndarray):
        return pd.DataFrame(value.ravel() if isinstance(value, np.ndarray) else value).to_csv()
    if isinstance(value, Set):
        return repr(sorted(listed(value)))
    if type(value) in (list, tuple):
        items = ", ".join(listed(value))
        return f"[{items}]" if type(value) is list else f"({items}{',' * (len(value) == 1)})"
    if isinstance(value, dict):
        return "{" + ", ".join(map("{}: {}".format, listed(value), listed(value.values()))) + "}"
    if function_parts := _function_parts(value):
        return repr(listed(function_parts))
    if is_dataclass(value) and not isinstance(value, type):
        name = type(value).__qualname__
        state = {each.name: getattr(value, each.name) for each in fields(value)}
    elif (name := _ADDRESS.sub("", repr(value))) != repr(value):
        opened[id(value)] = value  # Visit each object only once: a Cerebro has countless cross-links.
        stored = value.__getstate__()
        parts = stored if isinstance(stored, tuple) else [stored]  # `__slots__` objects give two dicts.
        state = {key: item for part in parts if isinstance(part, dict) for key, item in part.items()}
    else:
        return name
    return f"{name}({', '.join(map('{}={}'.format, state, listed(state.values())))})"


def _function_parts(value: Any) -> list[Any]:
    """The code, defaults and closure that identify a function. The list is empty for any other value."""
    match value:
        case FunctionType():
            enclosed = [cell.cell_contents for cell in value.__closure__ or () if cell != CellType()]
            return [value.__code__, value.__defaults__, value.__kwdefaults__, *enclosed]
        case CodeType():
            return [value.co_code, value.co_consts, value.co_names]
        case MethodType():
            return [value.__func__, value.__self__]
        case partial():
            return [value.func, value.args, value.keywords]
    return []
