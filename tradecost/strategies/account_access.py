"""Detecting whether a strategy's code reads its account.

A parameter sweep can compute a strategy's weights once and reuse them in all its backtests, but only if the
weights do not depend on the account.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import backtrader as bt

from tradecost.data import Market

ACCOUNT_ATTRIBUTES = (
    *("broker", "_sizer", "cerebro", "env", "analyzers", "_slave_analyzers", "observers", "stats"),
    *("_orders", "_orderspending", "_trades", "_tradespending"),
)
"""The attributes of a Backtrader strategy through which it can reach its positions, orders or timers."""


class AccountAccessMonitor:
    """Sets `was_accessed` if a strategy reads its account inside `monitoring()`.

    The strategy's account attributes are removed for that time, so reading one falls through to
    `WeightStrategy.__getattr__`. That calls `record_access`, which puts them back, and the read succeeds.
    """

    def __init__(self, strategy: bt.Strategy) -> None:
        self.was_accessed = False
        self.hidden: dict[str, Any] = {}
        self._attributes = vars(strategy)
        strategy._access_monitor = self
        # `Market.of` reads the broker on its first call. Make that call now, so the strategy is not blamed.
        Market.of(strategy)
        for feed in strategy.datas:
            feed._env = _MonitoredCerebro(feed._env, self)

    @contextmanager
    def monitoring(self) -> Iterator[None]:
        """Hide the strategy's account attributes during the block, so that reading one is noticed."""
        if not self.was_accessed and not self.hidden:
            self.hidden = {name: self._attributes.pop(name) for name in ACCOUNT_ATTRIBUTES}
        try:
            yield
        finally:
            self._put_back()

    def record_access(self) -> None:
        """Note that the strategy has read its account, and restore hidden attributes like `broker`."""
        self.was_accessed = True
        self._put_back()

    def sizer_and_broker(self) -> SimpleNamespace:
        """The strategy's sizer and broker, for tradecost's own use without marking the account as read."""
        return SimpleNamespace(sizer=self.hidden["_sizer"], broker=self.hidden["broker"])

    def _put_back(self) -> None:
        for name, value in self.hidden.items():
            # Assigning to an attribute such as `self.broker` also counts as the strategy using its account.
            if self._attributes.setdefault(name, value) is not value:
                self.was_accessed = True
        self.hidden = {}


class _MonitoredCerebro:
    """Stands in for a feed's Cerebro, to notice a strategy that reaches the broker by way of a feed."""

    def __init__(self, cerebro: bt.Cerebro, monitor: AccountAccessMonitor) -> None:
        self._cerebro, self._monitor = cerebro, monitor

    def __getattr__(self, name: str) -> Any:
        self._monitor.record_access()
        return getattr(self._cerebro, name)
