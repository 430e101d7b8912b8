"""Caching a strategy's weights across the backtests of a sweep that differ only in how they trade."""

import pickle
import random
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import backtrader as bt
import numpy as np

from tradecost.core import by_symbol
from tradecost.errors import InputError
from tradecost.reports import Result
from tradecost.runs.assembly.parts import Parts
from tradecost.strategies import AccountAccessMonitor, WeightStrategy, is_built_in

_WeightsByBar: TypeAlias = dict[int, Mapping[str, float] | None]
"""What a strategy's `weights()` returned, by the number of the bar."""

_MOST_NUMBERS = 2_000_000
"""The most weights that one worker caches, about 150 MB. Beyond that, each backtest computes its own."""


class WeightCache:
    """One worker's cache of strategy weights, replayed only where a fresh run must give the same ones.

    The strategy must affect the run only through `weights()`, and must never have read its account. A user's
    own strategy must also have given the same weights twice, since it may be random or keep outside state.
    """

    def __init__(self) -> None:
        self._recorded: dict[Hashable, _WeightsByBar] = {}
        self._confirmed: set[Hashable] = set()
        self._uncacheable: set[Hashable] = set()
        self._numbers = 0

    def run(self, key: Hashable, parts: Parts, backtest: Callable[[Parts], Result]) -> Result:
        """Run one backtest of a sweep, reusing the strategy's weights from an earlier one if that is safe.

        Backtests with the same `key` must have the same strategy, params, prices and period.
        """
        if key in self._confirmed:
            return backtest(replace(parts, maker=partial(_replaying, parts.strategy, self._recorded[key])))
        is_full = self._numbers > _MOST_NUMBERS and key not in self._recorded
        if key in self._uncacheable or is_full or not _only_gives_weights(parts):
            return backtest(parts)
        # Assume that these weights cannot be cached, until the backtest below shows that they can.
        self._uncacheable.add(key)
        recording, random_state = _Recording(parts.strategy), _random_state()
        result = backtest(replace(parts, maker=recording.make))
        if not recording.is_replayable or random_state != _random_state():
            return result
        if key not in self._recorded:
            self._numbers += sum(1 + len(weights or ()) for weights in recording.weights_by_bar.values())
        earlier = self._recorded.setdefault(key, recording.weights_by_bar)
        if earlier == recording.weights_by_bar:
            self._uncacheable.remove(key)
            if earlier is not recording.weights_by_bar or is_built_in(parts.strategy):
                self._confirmed.add(key)
        return result


class _Recording:
    """Records the weights of one backtest's strategy, and notices if the strategy reads its account."""

    def __init__(self, kind: Any) -> None:
        self._kind = kind
        self.weights_by_bar: _WeightsByBar = {}

    def make(self, *feeds: Any, **params: Any) -> bt.Strategy:
        """Construct the strategy as Backtrader's metaclass does, checking `__init__` for account access."""
        kind, args, kwargs = self._kind.doprenew(*feeds, **params)
        strategy, args, kwargs = kind.donew(*args, **kwargs)
        strategy, args, kwargs = kind.dopreinit(strategy, *args, **kwargs)
        self._monitor = AccountAccessMonitor(strategy)
        with self._monitor.monitoring():
            strategy, args, kwargs = kind.doinit(strategy, *args, **kwargs)
        kind.dopostinit(strategy, *args, **kwargs)
        self._strategy = strategy
        strategy.weights = self._recorder = partial(self._record, strategy.weights)
        return strategy

    @property
    def is_replayable(self) -> bool:
        """Whether the recorded weights can be reused in a backtest that trades differently.

        They can if the strategy never read its account, and added no callback or indicator that could have.
        """
        hooks = {name: hook for name, hook in vars(self._strategy).items() if _is_hook(name)}
        if self._monitor.was_accessed or hooks != {"weights": self._recorder}:
            return False
        return _has_only_built_in_indicators(self._strategy)

    def _record(self, compute: Callable[..., Any], *args: Any) -> Any:
        # Record no weights once the strategy has read its account, nor in a nested call of `weights()`.
        if self._monitor.was_accessed or self._monitor.hidden:
            return compute(*args)
        with self._monitor.monitoring():
            weights = compute(*args)
        try:
            weights = None if weights is None else by_symbol(weights, "weight")
        except InputError:
            self._monitor.record_access()  # Invalid weights are not cached, and the sizer reports them.
        self.weights_by_bar[len(self._strategy)] = weights
        return weights


def _replaying(kind: type, weights_by_bar: _WeightsByBar, *feeds: Any, **params: Any) -> bt.Strategy:
    """Construct a strategy whose `weights()` returns the recorded weights of each bar."""
    strategy = kind(*feeds, **params)
    strategy.weights = lambda: weights_by_bar[len(strategy)]
    # A strategy's `stop` only checks that it gave weights, which the recorded backtest already did.
    strategy.stop = lambda: None
    return strategy


def _only_gives_weights(parts: Parts) -> bool:
    """Whether the only user code in a backtest is the strategy's `__init__` and `weights` methods.

    A user's callback, sizer or constraint could make the weights depend on the trades, so none are cached
    then.
    """
    kind = parts.strategy
    if not issubclass(kind, WeightStrategy) or type(kind) is not type(WeightStrategy):
        return False
    if not all(map(is_built_in, (parts.sizer, *map(type, parts.sizer_params["constraints"])))):
        return False
    overridden = {
        name for own in kind.__mro__ if not is_built_in(own) for name in vars(own) if _is_hook(name)
    }
    # A strategy with its own `next` may give the sizer more than weights, so cache it only if it is built in.
    return overridden <= ({"__init__", "weights"} if kind.next is WeightStrategy.next else set())


def _is_hook(name: str) -> bool:
    member = getattr(WeightStrategy, name, None)
    return callable(member) and not isinstance(member, type)


def _has_only_built_in_indicators(owner: Any) -> bool:
    """Whether a strategy has no observers, and only Backtrader's indicators that call no user function."""
    return all(
        is_built_in(type(each))
        and role == bt.LineIterator.IndType
        and not isinstance(each, (bt.indicators.BaseApplyN, bt.indicators.ReduceN))
        and _has_only_built_in_indicators(each)
        for role, members in vars(owner).get("_lineiterators", {}).items()
        for each in members
    )


def _random_state() -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state()))
