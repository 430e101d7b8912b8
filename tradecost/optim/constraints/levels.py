"""Helpers for a limit that is either one number for everything, or a mapping by symbol or by group."""

import math
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

from tradecost.core import number
from tradecost.errors import InputError
from tradecost.optim.constraints.outcome import Amount


def checked_levels(
    levels: Any, noun: str, *, least: float = -math.inf
) -> float | dict[Hashable, float] | None:
    """Validate a limit that is None, a number or a mapping of numbers. Raises `InputError` if it is not."""
    if hasattr(levels, "items"):
        return {key: number(level, f"the {noun} of {key}", least=least) for key, level in levels.items()}
    return None if levels is None else number(levels, f"the {noun}", least=least)


def level_of(levels: Any, key: Hashable) -> float | None:
    """The limit for one symbol or group, from a single number or a mapping. None means no limit."""
    level: float | None = levels.get(key) if isinstance(levels, dict) else levels
    return level


def keys_of(*levels: Any) -> list[Any]:
    """The symbols or groups that have a limit of their own, as in `max={"AAPL": 0.1}`, without repeats."""
    return list(dict.fromkeys(key for each in levels if isinstance(each, dict) for key in each))


def check_order(low: Any, high: Any, name: str) -> None:
    """Raise `InputError` if the minimum `low` is over the maximum `high` for any symbol or group."""
    for key in keys_of(low, high) or [None]:
        least, most = level_of(low, key), level_of(high, key)
        if least is not None and most is not None and least > most:
            where = "" if key is None else f" for {key}"
            raise InputError(f"the min of {name}{where} is {least:g}, which is over its max of {most:g}")


def between(amount: Amount, low: float | None, high: float | None, scale: Amount = 1.0) -> Iterator[Amount]:
    """Yield amounts that are at least 0 if `low * scale <= amount <= high * scale`. None is no limit."""
    if low is not None:
        yield amount - low * scale
    if high is not None:
        yield high * scale - amount


def checked_groups(groups: Any) -> dict[str, Hashable]:
    """A dict from each symbol to its group. A symbol whose group is missing or NaN is refused."""
    if not hasattr(groups, "items"):
        raise InputError(f"groups must map each symbol to its group, not {groups!r}")
    for symbol, group in groups.items():
        if group is None or not isinstance(group, Hashable) or str(group) in ("nan", "<NA>"):
            raise InputError(f"{symbol} must have one group, not {group!r}")
    return dict(groups.items())


def members(groups: Mapping[str, Hashable]) -> dict[Hashable, list[str]]:
    """Turn a mapping from symbol to group into a sorted list of symbols for each group."""
    result: dict[Hashable, list[str]] = {}
    for symbol in sorted(groups):
        result.setdefault(groups[symbol], []).append(symbol)
    return result
