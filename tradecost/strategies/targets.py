"""Strategies that follow weights which the user supplies."""

from bisect import bisect_right
from collections.abc import Mapping, Set
from datetime import date
from itertools import compress

import pandas as pd

from tradecost.core import FrozenNumbers, checked_weights, sums_to
from tradecost.data import Market, by_date
from tradecost.errors import InputError, prefixed
from tradecost.sizers import by_feed_name, symbol_of
from tradecost.strategies.base import WeightStrategy


class FixedWeights(WeightStrategy):
    """Holds the same weights on every bar.

    Args:
        weights: The fraction of the account's value for each symbol or feed. The rest is held in cash.

    Raises:
        InputError: The weights are missing or invalid.
    """

    params = (("weights", None),)

    def __init__(self) -> None:
        self._weights = by_feed_name(self.p.weights, Market.of(self))

    def weights(self) -> Mapping[str, float]:
        """Return the `weights` parameter, keyed by feed name."""
        return self._weights


class DatedWeights(WeightStrategy):
    """Follows a table of weights that change over time.

    Args:
        weights: A DataFrame with a row for each date and a column for each symbol, in fractions of the
            account's value or in percent. A row applies from its date until the next row's.

    Raises:
        InputError: The table has no dates, or a row's weights are invalid.
    """

    params = (("weights", None),)

    def __init__(self) -> None:
        table, market = self.p.weights, Market.of(self)
        if isinstance(table, pd.DataFrame):
            table = table.set_axis([symbol_of(key, market) for key in table.columns], axis="columns")
        self._table = WeightTable(table, market.feeds.keys())
        self._ranks_all_symbols = False

    def weights(self) -> Mapping[str, float] | None:
        """Return the table's latest weights dated today or earlier, or None before its first row."""
        return self._table.on(Market.of(self).quotes().date)


class WeightTable:
    """A table of weights by date, validated in full at once.

    Leading rows that are all NaN are dropped, because a rolling calculation leaves such rows.
    """

    def __init__(self, table: pd.DataFrame, symbols: Set[str] = frozenset()) -> None:
        table = by_date(table, "weight")
        if table.size:
            table = table[table.notna().any(axis=1).cummax()]
            if table.empty:
                raise InputError(f"the weight of {table.columns[0]} is NaN on every date, as are all others")
        if sums_to(totals := table.sum(axis=1), 100).any():
            if sums_to(totals, 1).any():
                raise InputError("the weights of some dates sum to 100, and those of others to 1")
            table = table / 100
        names = list(table.columns)
        self.dates = [stamp.date() for stamp in table.index]
        self.rows: list[Mapping[str, float]] = []
        for day, values in zip(self.dates, table.to_numpy().tolist(), strict=True):
            with prefixed(f"on {day}, "):
                row = checked_weights(dict(zip(names, values, strict=True)), symbols=symbols)
            self.rows.append(FrozenNumbers(compress(row.items(), row.values())))

    def on(self, day: date) -> Mapping[str, float] | None:
        """The weights of the latest row dated `day` or earlier, or None before the first row."""
        index = bisect_right(self.dates, day)
        return self.rows[index - 1] if index else None
