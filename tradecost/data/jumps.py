"""Warnings about prices that move by more than a market does."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tradecost.errors import log

_LEAST_SPLIT = np.exp(0.6)
_SMALL_SPLITS = np.log([2, 3, 4, 5])
"""A jump up to the last of these may well be a market's move, unless it is near one of them."""
_NEAR = 0.08
_LEAST_CHANGE_OF_UNIT = 20
"""As a factor. No market moves so far in one bar, and pence against pounds are a factor of 100."""
_MOST_NAMED = 3


def warn_of_splits(place: str, close: pd.DataFrame) -> None:
    """For closes that may be unadjusted. `warn_of_units` names the largest jumps."""
    found = [
        (row, column)
        for row, column, factor in _jumps(close, _LEAST_SPLIT)
        if factor < _LEAST_CHANGE_OF_UNIT
        and (np.log(factor) > _SMALL_SPLITS[-1] or abs(_SMALL_SPLITS - np.log(factor)).min() < _NEAR)
    ]
    _warn(f"{place}: a jump looks like an unadjusted split", close, found)


def warn_of_units(close: pd.DataFrame, opens: pd.DataFrame) -> None:
    """For any prices, adjusted or not. The two tables have the same dates and symbols."""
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
    """For splits that no file lists, and that only a jump in the traded close implies."""
    is_hundredfold = splits.isin([100, 0.01]).to_numpy()
    text = "A hundredfold jump in the traded close is read as a split, but may be a change to or from pence"
    _warn(text, splits, _places(is_hundredfold))


def warn_of_dividends(dividends: pd.DataFrame, close: pd.DataFrame) -> None:
    """For dividends that no adjusted close confirms. A payment of 0.25% in pence is a quarter in pounds."""
    is_large = (dividends > close.bfill() / 4).to_numpy()
    text = "A dividend is over a quarter of the price, so it may be in another unit, such as pence for pounds"
    _warn(text, close, _places(is_large))


def _jumps(close: pd.DataFrame, least: float) -> Iterator[tuple[int, int, float]]:
    """The row, the column and the factor of each move by `least` or more, up or down, across any gap."""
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
    """Each symbol's first place comes before any symbol's second."""
    if not places:
        return
    firsts = {column: (row, column) for row, column in sorted(places, reverse=True)}
    shown = list(dict.fromkeys([*sorted(firsts.values()), *sorted(places)]))[:_MOST_NAMED]
    named = ", ".join(f"{close.columns[column]} on {close.index[row]:%Y-%m-%d}" for row, column in shown)
    more = f", and {len(places) - _MOST_NAMED} more" if len(places) > _MOST_NAMED else ""
    log.warning("%s: %s%s.", text, named, more)
