"""Warnings about prices that jump by more than a market moves, which suggests a split or another unit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tradecost.errors import log

_LEAST_SPLIT = np.exp(0.6)
_SMALL_SPLITS = np.log([2, 3, 4, 5])
"""The logarithms of common split ratios.

A price jump of up to fivefold may be a real move, so it gets a warning only if it is near such a ratio.
"""
_NEAR = 0.08
_LEAST_CHANGE_OF_UNIT = 20
"""A price that moves by this factor in one bar has probably changed its unit, as from pounds to pence."""
_MOST_NAMED = 3


def warn_of_splits(place: str, close: pd.DataFrame) -> None:
    """Warn of jumps that look like splits, in closes that may be unadjusted."""
    found = [
        (row, column)
        for row, column, factor in _jumps(close, _LEAST_SPLIT)
        if factor < _LEAST_CHANGE_OF_UNIT
        and (np.log(factor) > _SMALL_SPLITS[-1] or abs(_SMALL_SPLITS - np.log(factor)).min() < _NEAR)
    ]
    _warn(f"{place}: a jump looks like an unadjusted split", close, found)


def warn_of_units(close: pd.DataFrame, opens: pd.DataFrame) -> None:
    """Warn if a close is 20 times the previous close or the day's open, or a twentieth of it.

    Such a gap suggests a mix of units, like pence and pounds. Both tables must have the same dates and
    symbols.
    """
    _warn(
        f"A close jumps {_LEAST_CHANGE_OF_UNIT}-fold or more, which looks like a change of unit, such as "
        "pence for pounds, or an unadjusted split",
        close,
        [(row, column) for row, column, _ in _jumps(close, _LEAST_CHANGE_OF_UNIT)],
    )
    if opens is not close:
        ratios = opens.to_numpy() / close.to_numpy()
        is_far = (ratios >= _LEAST_CHANGE_OF_UNIT) | (ratios <= 1 / _LEAST_CHANGE_OF_UNIT)
        text = "An open seems to be in another unit than its close, such as pence for pounds"
        _warn(text, close, _places(is_far))


def warn_of_implied_splits(splits: pd.DataFrame) -> None:
    """Warn of a hundredfold split that no file lists, since it may be a change between pence and pounds."""
    is_hundredfold = splits.isin([100, 0.01]).to_numpy()
    text = "A hundredfold jump in the traded close is read as a split, but may be a change to or from pence"
    _warn(text, splits, _places(is_hundredfold))


def warn_of_dividends(dividends: pd.DataFrame, close: pd.DataFrame) -> None:
    """Warn of a dividend over a quarter of the price: a yield of 0.25% in pence looks like 25% in pounds."""
    is_large = (dividends > close.bfill() / 4).to_numpy()
    text = "A dividend is over a quarter of the price, so it may be in another unit, such as pence for pounds"
    _warn(text, close, _places(is_large))


def _jumps(close: pd.DataFrame, least: float) -> Iterator[tuple[int, int, float]]:
    """Find each close that is at least `least` times higher or lower than the one before.

    Yields its row, its column and the factor of the move.
    """
    table = close.to_numpy(dtype=float)
    highest, lowest = np.fmax.reduce(table, initial=0), np.fmin.reduce(table, initial=np.inf)
    for column in np.flatnonzero(highest >= lowest * least).tolist():
        rows = np.flatnonzero(table[:, column] > 0)
        before, after = table[rows[:-1], column], table[rows[1:], column]
        factors = np.maximum(after / before, before / after)
        yield from ((rows[at + 1], column, factors[at]) for at in np.flatnonzero(factors >= least))


def _places(mask: np.ndarray) -> list[tuple[int, int]]:
    return [(row, column) for row, column in np.argwhere(mask).tolist()]


def _warn(text: str, close: pd.DataFrame, places: list[tuple[int, int]]) -> None:
    """Log one warning that names the first few suspect prices by symbol and date, preferring different
    symbols.
    """
    if not places:
        return
    firsts = {column: (row, column) for row, column in sorted(places, reverse=True)}
    shown = list(dict.fromkeys([*sorted(firsts.values()), *sorted(places)]))[:_MOST_NAMED]
    named = ", ".join(f"{close.columns[column]} on {close.index[row]:%Y-%m-%d}" for row, column in shown)
    more = f", and {len(places) - _MOST_NAMED} more" if len(places) > _MOST_NAMED else ""
    log.warning("%s: %s%s.", text, named, more)
