"""Turning what users pass into checked numbers and frozen mappings."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, NoReturn, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from tradecost.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]

_T = TypeVar("_T")


class BySymbol(Protocol):
    """A mapping or a pandas Series of numbers, keyed by symbol."""

    def items(self) -> Iterable[tuple[Hashable, Any]]: ...


class FrozenNumbers(dict[str, float]):
    """A read-only dict of finite numbers. Unlike a mapping proxy, it can be pickled and written as JSON."""

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("this mapping is read-only; copy it with dict()")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[str, float]]]:
        return type(self), (dict(self),)


NOTHING = FrozenNumbers()


def number(value: Any, name: str, *, least: float = -math.inf, most: float = math.inf) -> float:
    """Return `value` as a finite float within the bounds, or raise an `InputError` that calls it `name`."""
    try:
        if isinstance(value, str | bool):
            raise TypeError
        result = float(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, not {value!r}") from None
    if not math.isfinite(result):
        raise InputError(f"{name} must be a finite number, not {'NaN' if math.isnan(result) else result}")
    if result < least:
        raise InputError(f"{name} must be at least {least:g}, not {result:g}")
    if result > most:
        raise InputError(f"{name} must be at most {most:g}, not {result:g}")
    return result


def positive(value: Any, name: str) -> float:
    """Return `value` as a float above zero, or raise an `InputError` that calls it `name`."""
    if (result := number(value, name)) <= 0:
        raise InputError(f"{name} must be positive, not {result:g}")
    return result


def symbols_of(value: Any, name: str) -> tuple[str, ...]:
    """Return one symbol or several as a sorted tuple. A mapping to booleans gives those that are True."""
    if hasattr(value, "items") and all(isinstance(flag, bool | np.bool_) for _, flag in value.items()):
        value = [symbol for symbol, flag in value.items() if flag]
    listed = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not all(isinstance(symbol, str) for symbol in listed):
        raise InputError(f"{name} must be symbols, not {value!r}")
    return tuple(sorted(set(listed)))


def check_reusable(values: object, name: str) -> None:
    """Refuse a generator for a setting that is read on every bar, since it would be empty the second time."""
    if isinstance(values, Iterator) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list, not a {type(values).__name__}")


def count(value: Any, name: str, *, least: int = 0) -> int:
    """Return `value` as a whole number of at least `least`, or raise an `InputError` that calls it `name`."""
    result = number(value, name, least=least)
    if not result.is_integer():
        raise InputError(f"{name} must be a whole number, not {result:g}")
    return int(result)


def instance(value: object, kind: type[_T], name: str) -> _T:
    """Return `value` if it is an instance of `kind`, or raise an `InputError` that calls it `name`."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a {kind.__name__}, not {value!r}")
    return value


def by_symbol(values: BySymbol, noun: str) -> FrozenNumbers:
    """Check a mapping or Series of numbers by symbol, and return it as a read-only dict of finite floats.

    `noun` is the word that error messages use for the numbers, such as "price".
    """
    if isinstance(values, FrozenNumbers):
        return values
    if not hasattr(values, "items"):
        raise InputError(f"expected a mapping of symbol to {noun}, not {type(values).__name__}")
    if type(values) is dict and _are_clean(values):
        return FrozenNumbers(values)
    return from_pairs(list(values.items()), noun)


def from_pairs(pairs: list[tuple[Hashable, Any]], noun: str) -> FrozenNumbers:
    """Turn (symbol, number) pairs into a read-only dict of finite floats. A repeated symbol is an error."""
    result = {}
    for symbol, value in pairs:
        if not isinstance(symbol, str):
            raise InputError(f"each {noun} must be keyed by a symbol's name, not by {type(symbol).__name__}")
        result[symbol] = number(value, f"the {noun} of {symbol}")
    if len(result) < len(pairs):
        [(repeated, _)] = Counter(symbol for symbol, _ in pairs).most_common(1)
        raise InputError(f"{repeated} has more than one {noun}")
    return FrozenNumbers(result)


def _are_clean(values: dict[Any, Any]) -> bool:
    """Whether a dict already maps strings to finite floats. A backtest asks on every bar, so this is fast."""
    typed = set(map(type, values)) <= {str} and set(map(type, values.values())) <= {float}
    return typed and math.isfinite(sum(values.values()))
