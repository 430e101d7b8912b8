"""The base class of strategies that give weights and leave the orders to the sizer."""

from functools import cached_property
from typing import Any

import backtrader as bt
import pandas as pd

from tradecost.brokers import StrategyState
from tradecost.core import BySymbol, count
from tradecost.data import Market, is_warm
from tradecost.errors import InputError
from tradecost.sizers import sizer_of
from tradecost.strategies.account_access import AccountAccessMonitor


class WeightStrategy(bt.Strategy):
    """A strategy that says what to hold. Override `weights`, and add a `TradeCostSizer` to the Cerebro.

    It starts as soon as its own indicators are ready. Unlike other Backtrader strategies, it does not wait
    for feeds that begin later.
    """

    _access_monitor: AccountAccessMonitor | None = None
    _ranks_all_symbols = True
    """Whether the strategy chooses among all its feeds.

    It is False if a dated table, such as an index's members, names the symbols. A live run then tolerates a
    symbol that it cannot load, since that may have been delisted.
    """

    def weights(self) -> BySymbol | None:
        """Return the ideal fraction of the account's value for each symbol, or None to do nothing today.

        Whatever the weights leave of 1 is held in cash.

        Raises:
            InputError: The subclass has not overridden this method.
        """
        raise InputError(f"{type(self).__name__} must define weights()")

    def aim(self) -> BySymbol | None:
        """Return the weights that are expected about ten bars from now, or None if no change is expected.

        Only a sizer with a `lead` calls this, and only when it makes a plan. If the method is not
        overridden, the sizer extends the recent trend of the weights instead.
        """
        return None

    def history(self, bars: int) -> pd.DataFrame:
        """Return the latest adjusted closes, with a row for each bar and a column for each symbol.

        Args:
            bars: The most rows to return. The last is today's. A symbol that was not trading has NaN.

        Raises:
            InputError: `bars` is not a whole number of at least 1.
        """
        market = Market.of(self)
        times, closes = market.closes(count(bars, "bars", least=1))
        index = pd.DatetimeIndex([bt.num2date(time) for time in times.tolist()])
        return pd.DataFrame(closes, index=index, columns=market.symbols, copy=True)

    def _getminperstatus(self) -> int:
        # Backtrader checks every feed's length on every bar. That is slow, and needless after the warm-up.
        return int(self._minperstatus if self._minperstatus < 0 else super()._getminperstatus())

    def prenext(self) -> None:
        """Call `next` as soon as the indicators are ready, even though some feeds have not begun."""
        if is_warm(self):
            self.next()

    def next(self) -> None:
        """Pass this bar's weights to the sizer. Raises `InputError` without a `TradeCostSizer`."""
        sizer_of(self).rebalance(self.weights(), **self._aim_argument())

    def _aim_argument(self, *, by_trend: bool = True) -> dict[str, Any]:
        """The keyword argument that gives the strategy's forecast weights to the sizer's `rebalance`.

        It is left out if the sizer has no `lead`, because an overridden `rebalance` may not accept it.
        """
        if not sizer_of(self).p.lead:
            return {}
        if self._has_own_aim:
            return {"aim": self.aim}
        return {} if by_trend else {"aim": lambda: None}

    @cached_property
    def _has_own_aim(self) -> bool:
        """Whether the strategy has an `aim` method that forecasts its own `weights` method.

        A subclass of `Momentum` that overrides only `weights` has not: its `aim` forecasts the parent's.
        """
        author = next(each for each in type(self).__mro__ if "aim" in vars(each))
        meant_for = getattr(author, "weights", WeightStrategy.weights)
        return author is not WeightStrategy and meant_for in (WeightStrategy.weights, type(self).weights)

    def _live_state(self) -> StrategyState:
        """Tell a live run what it must know of the strategy. This is the `LiveStrategy` protocol."""
        return StrategyState(ranks_all_symbols=self._ranks_all_symbols)

    def __getattr__(self, name: str) -> Any:
        if self._access_monitor and name in self._access_monitor.hidden:
            self._access_monitor.record_access()
            return getattr(self, name)
        return super().__getattr__(name)

    @property
    def _unmonitored(self) -> Any:
        """An object with the strategy's `sizer` and `broker`, which `AccountAccessMonitor` does not watch."""
        monitor = self._access_monitor
        return monitor.sizer_and_broker() if monitor and monitor.hidden else self


def is_built_in(kind: type) -> bool:
    """Whether a class comes from tradecost, Backtrader or Python itself, and not from a user's code."""
    return kind.__module__.partition(".")[0] in ("tradecost", "backtrader", "builtins")
