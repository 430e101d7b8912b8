"""Turning the `lots` option into a lot size for each symbol."""

from collections.abc import Collection

import numpy as np

from tradecost.core.symbols import Spellings
from tradecost.core.values import NOTHING, BySymbol, FrozenNumbers, by_symbol, positive


def lots_by_symbol(
    lots: float | BySymbol | None, symbols: Collection[str], futures: Collection[str] = ()
) -> FrozenNumbers:
    """Each symbol's lot size, from one size for all stocks or from a mapping in any spelling."""
    if lots is None:
        return NOTHING
    if isinstance(lots, int | float | np.integer | np.floating):
        stocks = (name for name in symbols if name not in futures)
        return FrozenNumbers(dict.fromkeys(stocks, positive(lots, "lots")))
    given = {name: positive(size, f"the lot of {name}") for name, size in by_symbol(lots, "lot").items()}
    sizes = Spellings(symbols).respell_keys(given, "lot")
    return FrozenNumbers({name: sizes[name] for name in symbols if name in sizes})
