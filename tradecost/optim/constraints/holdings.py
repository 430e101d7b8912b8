"""Constraints on what is held: by symbol, by group, and in number.

Limits are fractions of the account's value.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from tradecost.core import BySymbol, count, number, symbols_of
from tradecost.errors import InputError
from tradecost.optim.constraints import levels
from tradecost.optim.constraints.base import Position, WeightLimit
from tradecost.optim.constraints.exposure import short_stocks
from tradecost.optim.constraints.levels import between, level_of, members
from tradecost.optim.constraints.outcome import Amount, Outcome

Side = Literal["long", "short"] | None

LEAST_WEIGHT = 1e-5
"""The weight from which a symbol counts toward `Cardinality(min=...)`, unless `BuyIn` asks for more."""


@dataclass(frozen=True)
class BuyIn(WeightLimit):
    """Require that a symbol is either not held at all, or held in a worthwhile size.

    Args:
        min: The least size of a position, as a fraction of the account. One number for all symbols, or a
            mapping by symbol.
        max: The largest size, likewise.
        side: "long" or "short" to limit only that side.

    Raises:
        InputError: If a limit is negative or not a number, or `min` is over `max`.
    """

    _by_symbol = ("min", "max")

    min: float | BySymbol
    max: float | BySymbol | None = None
    _: KW_ONLY
    side: Side = None

    def __post_init__(self) -> None:
        _set_levels(self, "buy-in", least=0)
        _check_side(self.side)

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        sides = {"long": (outcome.long, outcome.is_long), "short": (outcome.short, outcome.is_short)}
        for sizes, is_held in [sides[self.side]] if self.side else sides.values():
            for symbol in outcome.symbols:
                if least := level_of(self.min, symbol):
                    yield outcome.when(is_held(symbol), sizes[symbol] - least * outcome.value)
                yield from between(sizes[symbol], None, level_of(self.max, symbol), outcome.value)


@dataclass(frozen=True, kw_only=True)
class Bounds(WeightLimit):
    """Keep each symbol's weight between two bounds. A short position's weight is negative.

    Args:
        min: The least weight, as a fraction of the account. One number for all symbols, or a mapping by
            symbol.
        max: The largest weight, likewise.
        relative: Measure as Valle's paper does: a positive bound is a fraction of the long positions, and a
            negative one of the short stocks.

    Raises:
        InputError: If both bounds are missing, or `min` is over `max`.
    """

    _by_symbol = ("min", "max")

    min: float | BySymbol | None = None
    max: float | BySymbol | None = None
    relative: bool = False

    def __post_init__(self) -> None:
        _set_levels(self, "bound")

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        symbols = sorted({*outcome.symbols, *self._named_symbols()})
        floors_all = isinstance(self.min, float) and self.min > 0
        for symbol, slack in _bounded(self, outcome, {symbol: [symbol] for symbol in symbols}):
            # A single minimum for all symbols must not force a buy of one that is neither held nor wanted.
            if floors_all and symbol in outcome._unwanted:
                slack = outcome.when(outcome.is_long(symbol) + outcome.is_short(symbol), slack)
            yield slack

    def _needed_positions(self, unweighted: Collection[str]) -> Iterable[Position]:
        return _floored(self, {symbol: [symbol] for symbol in self._named_symbols()})


@dataclass(frozen=True)
class GroupBounds(WeightLimit):
    """Keep the total weight of each group, such as a sector, between two bounds.

    Args:
        groups: A mapping or Series from each symbol to its group, such as `{"TLT": "bonds", "IWB":
            "stocks"}`.
        min: The least weight, as a fraction of the account. One number for all groups, or a mapping by group.
        max: The largest weight, likewise.
        relative: As for `Bounds`.

    Raises:
        InputError: If both bounds are missing, `min` is over `max`, or a bound names a group without symbols.
    """

    _by_symbol = ("groups",)

    groups: Any
    _: KW_ONLY
    min: Any = None
    max: Any = None
    relative: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "groups", levels.checked_groups(self.groups))
        _set_levels(self, "bound")
        bounded = levels.keys_of(self.min, self.max)
        if empty := [group for group in bounded if group not in members(self.groups)]:
            raise InputError(f"GroupBounds has a bound for {empty[0]}, but no symbol is in that group")

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        return (slack for _, slack in _bounded(self, outcome, members(self.groups)))

    def _needed_positions(self, unweighted: Collection[str]) -> Iterable[Position]:
        return _floored(self, members(self.groups))


@dataclass(frozen=True, kw_only=True)
class Cardinality(WeightLimit):
    """Limit the number of symbols that are held.

    Args:
        min: The fewest symbols.
        max: The most, or None for no limit.
        side: "long" or "short" to count only that side.
        symbols: Count only these.
        groups: A mapping from each symbol to its group. The limits then hold in each group.

    Raises:
        InputError: If a limit is not a whole number, `min` is over `max`, or both `symbols` and `groups` are
            given.
    """

    _by_symbol = ("symbols", "groups")

    min: int = 0
    max: int | None = None
    side: Side = None
    symbols: Collection[str] | None = None
    groups: Any = None

    def __post_init__(self) -> None:
        count(self.min, "the min of Cardinality")
        count(self.max or 0, "the max of Cardinality")
        levels.check_order(self.min, self.max, "Cardinality")
        _check_side(self.side)
        if self.symbols is not None and self.groups is not None:
            raise InputError("Cardinality takes symbols or groups, not both")
        if self.symbols is not None:
            object.__setattr__(self, "symbols", symbols_of(self.symbols, "the symbols of Cardinality"))
        if self.groups is not None:
            object.__setattr__(self, "groups", levels.checked_groups(self.groups))

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        sides = {"long": outcome.is_long, "short": outcome.is_short}
        flags = [sides[self.side]] if self.side else list(sides.values())
        everything = outcome.symbols if self.symbols is None else self.symbols
        for symbols in members(self.groups).values() if self.groups else [everything]:
            if self.min or (self.max is not None and self.max < len(symbols)):
                names = outcome.total(is_held(symbol) for symbol in symbols for is_held in flags)
                yield from between(names, self.min, self.max)

    def _needed_positions(self, unweighted: Collection[str]) -> Iterable[Position]:
        counted = set(self._named_symbols() or unweighted) if self.min and self.side != "short" else ()
        return [(symbol, "long") for symbol in unweighted if symbol in counted]


@dataclass(frozen=True, kw_only=True)
class Ucits(WeightLimit):
    """Enforce the 5/10/40 rule for European funds. All three limits are fractions of the account.

    Args:
        threshold: A position over this counts as large.
        cap: The largest size of any one position.
        total: The most in all large positions together.

    Raises:
        InputError: If a limit is negative, `threshold` is over `cap`, or `cap` is over 1.
    """

    threshold: float = 0.05
    cap: float = 0.10
    total: float = 0.40

    def __post_init__(self) -> None:
        number(self.total, "the total of Ucits", least=0)
        cap = number(self.cap, "the cap of Ucits", most=1)
        number(self.threshold, "the threshold of Ucits", least=0, most=cap)

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        sizes = [outcome.long[symbol] + outcome.short[symbol] for symbol in outcome.symbols]
        yield from (self.cap * outcome.value - size for size in sizes)
        large = outcome.total(outcome._size_if_over(s, self.threshold, self.cap) for s in outcome.symbols)
        yield self.total * outcome.value - large


def _bounded(
    bounds: Bounds | GroupBounds, outcome: Outcome, sets: dict[Any, list[str]]
) -> Iterator[tuple[Any, Amount]]:
    """Yield amounts that are at least 0 if each symbol's or group's weight is in bounds, with its name."""
    tau = short_stocks(outcome) if bounds.relative else 0.0
    for key, symbols in sets.items():
        low, high = level_of(bounds.min, key), level_of(bounds.max, key)
        long = outcome.total(outcome.long[symbol] for symbol in symbols)
        short = outcome.total(outcome.short[symbol] for symbol in symbols)
        if not bounds.relative:
            yield from ((key, slack) for slack in between(long - short, low, high, outcome.value))
            continue
        kinds = {symbol in outcome.futures for symbol in symbols}
        if len(kinds) > 1 and min(low or 0, high or 0) < 0:
            raise InputError(f"{key} has stocks and futures, so it cannot have a negative relative bound")
        short_side = tau + outcome.value if any(kinds) else tau
        if low is not None:
            yield key, long - low * (outcome.value + tau) if low > 0 else -low * short_side - short
        if high is not None:
            yield key, short + high * short_side if high < 0 else high * (outcome.value + tau) - long


def _floored(bounds: Bounds | GroupBounds, sets: dict[Any, list[str]]) -> Iterator[Position]:
    """The positions that may have to be opened because a symbol's or group's bounds exclude a zero weight."""
    for key, symbols in sets.items():
        if (level_of(bounds.min, key) or 0) > 0:
            yield from ((symbol, "long") for symbol in symbols)
        if (level_of(bounds.max, key) or 0) < 0:
            yield from ((symbol, "short") for symbol in symbols)


def _set_levels(constraint: BuyIn | Bounds | GroupBounds, noun: str, **limits: float) -> None:
    name = type(constraint).__name__
    if constraint.min is constraint.max is None:
        raise InputError(f"{name} needs a min or a max")
    for field in ("min", "max"):
        checked = levels.checked_levels(getattr(constraint, field), noun, **limits)
        object.__setattr__(constraint, field, checked)
    levels.check_order(constraint.min, constraint.max, name)


def _check_side(side: Side) -> None:
    if side not in (None, "long", "short"):
        raise InputError(f"side must be long or short, not {side!r}")
