"""Checking and normalising weights as people and optimisers write them, in a file, a table or a mapping."""

import math
from collections.abc import Collection, Mapping, Set
from typing import Any

from tradecost.core.portfolio import distance_between, invested
from tradecost.core.symbols import CASH, Spellings
from tradecost.core.tolerances import SHORT_DUST, VALUE_DUST
from tradecost.core.values import BySymbol, FrozenNumbers, by_symbol, from_pairs
from tradecost.errors import InputError

_ROUNDING_PER_WEIGHT = 0.0005
"""A weight that was rounded to a tenth of a percent can be wrong by this much."""
_MOST_ROUNDING = 0.005
_NEARLY_WHOLE = 0.01
"""Weights whose sum is within this fraction of 1, or of 100, are meant to fill the whole account."""

IMPLAUSIBLE_LEVERAGE = 20
"""Weights whose longs and shorts add up to this many times the account are probably percentages."""


def checked_weights(
    weights: BySymbol,
    futures: Collection[str] = (),
    symbols: Set[str] = frozenset(),
    *,
    short_dust: float = SHORT_DUST,
) -> Mapping[str, float]:
    """Check target weights, and return them as read-only fractions without an entry for cash.

    Each symbol takes the spelling that it has in `symbols`.

    A weight that is only rounding error becomes 0, as does a negative one that is smaller than `short_dust`.
    A sum that is over 1 only by rounding is scaled to 1, and a larger one raises `InputError`.
    """
    checked, raised = _without_dust(_fractions(weights), short_dust)
    checked = _by_known_symbols(checked, symbols)
    total = invested(checked, futures)
    if total <= 1 + VALUE_DUST:
        return checked
    if total > 1 + min(_ROUNDING_PER_WEIGHT * len(checked), _MOST_ROUNDING) + raised:
        raise InputError(f"the weights sum to {total:g}, which is over 1")
    return _divided(checked, total)


def stated_weights(
    weights: BySymbol, symbols: Set[str], *, short_dust: float = SHORT_DUST
) -> Mapping[str, float]:
    """Check and normalise weights that only describe a holding or an index, and so may sum to over 1."""
    return _by_known_symbols(_without_dust(_fractions(weights), short_dust)[0], symbols)


def is_blank_row(weights: BySymbol) -> bool:
    """Whether every weight is NaN or None, as happens while a rolling window is not yet full."""
    values = [weight for _, weight in weights.items()] if hasattr(weights, "items") else []
    return bool(values) and all(map(_is_blank, values))


def scaled_to_account(weights: Mapping[str, float], futures: Collection[str]) -> FrozenNumbers:
    """The weights, scaled down in proportion if they would take more than the account's whole value."""
    return _divided(weights, max(1.0, invested(weights, futures)))


def moved_toward(
    weights: Mapping[str, float], aim: Mapping[str, float], reach: float, futures: Collection[str]
) -> FrozenNumbers:
    """Move one set of weights part of the way toward another, by a distance of at most `reach`.

    For example, 60/40 moved toward 40/60 with a reach of 0.05 gives 55/45.
    """
    share = reach / max(distance_between(weights, aim, futures), reach) if reach else 0.0
    moves = {symbol: aim.get(symbol, 0.0) - weights.get(symbol, 0.0) for symbol in {**weights, **aim}}
    return FrozenNumbers({symbol: weights.get(symbol, 0.0) + share * move for symbol, move in moves.items()})


def sums_to(total: Any, whole: float) -> Any:
    """Whether a sum of weights is within 1% of `whole`, which is 1 or 100. `total` may be an array."""
    return abs(total / whole - 1) <= _NEARLY_WHOLE


def check_sum_with_cash(total: float, name: str) -> None:
    """Raise `InputError` unless weights that include an entry for cash, called `name`, sum to 1."""
    if abs(total - 1) > _MOST_ROUNDING:
        raise InputError(f"with {name}, the weights sum to {total:g}, and not to 1")


def _fractions(weights: BySymbol) -> FrozenNumbers:
    """The weights as fractions. Weights that sum to about 100 are taken for percentages."""
    numbers = _numbers(weights)
    net, gross = sum(numbers.values()), sum(map(abs, numbers.values()))
    # Long-short percentages can net to 0 (50 and -50), so also compare the gross and long sums with 100.
    if any(sums_to(total, 100) for total in (net, gross, (net + gross) / 2)):
        return _divided(numbers, 100)
    if gross >= IMPLAUSIBLE_LEVERAGE and net < gross:
        raise InputError(f"the positions come to {gross:g} times the account; give fractions, such as 0.25")
    return numbers


def _without_dust(weights: FrozenNumbers, short_dust: float) -> tuple[FrozenNumbers, float]:
    """Set weights that are only rounding error to 0. Also return how much that raises their sum."""
    if min(map(abs, filter(None, weights.values())), default=1) >= max(short_dust, VALUE_DUST):
        return weights, 0.0
    dust = {s: w for s, w in weights.items() if abs(w) < VALUE_DUST or -short_dust < w < 0}
    return FrozenNumbers(weights | dict.fromkeys(dust, 0.0)), -sum(dust.values())


def _by_known_symbols(weights: FrozenNumbers, symbols: Set[str]) -> FrozenNumbers:
    if weights.keys() <= symbols:
        return weights
    return _without_cash(Spellings(symbols).respell_amounts(weights, "weight"), symbols)


def _numbers(weights: BySymbol) -> FrozenNumbers:
    """Convert weights to floats. A blank (NaN or None) counts as 0 only if the rest sum to 1 or 100.

    Otherwise the blank could mean "leave unchanged", so it raises `InputError`.
    """
    try:
        return by_symbol(weights, "weight")
    except InputError:
        if not hasattr(weights, "items"):
            raise
        if is_blank_row(weights):
            first = next(iter(weights.items()))[0]
            raise InputError(
                f"the weight of {first} is NaN, as are all others, which could mean all cash or no change; "
                "give 0 for cash, or no weights"
            ) from None
        filled = from_pairs([(s, 0.0 if _is_blank(w) else w) for s, w in weights.items()], "weight")
        if not any(sums_to(sum(filled.values()), whole) for whole in (1, 100)):
            raise
        return filled


def _is_blank(value: object) -> bool:
    return not isinstance(value, str) and str(value) in ("None", "nan", "<NA>")


def _without_cash(weights: Mapping[str, float], symbols: Set[str]) -> FrozenNumbers:
    """Drop weights named like cash, such as `CASH` or `USD`, unless the name is also a known ticker."""
    cash = [name for name in weights if name not in symbols and weights[name] and CASH.fullmatch(name)]
    if cash:
        check_sum_with_cash(math.fsum(weights.values()), cash[0])
    return FrozenNumbers({symbol: weight for symbol, weight in weights.items() if symbol not in cash})


def _divided(weights: Mapping[str, float], divisor: float) -> FrozenNumbers:
    return FrozenNumbers({symbol: weight / divisor for symbol, weight in weights.items()})
