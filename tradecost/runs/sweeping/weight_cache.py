"""Computing a strategy's weights once, for all the backtests that differ only in how they trade."""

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
from tradecost.strategies import Watch, WeightStrategy, is_built_in

_Tape: TypeAlias = dict[tuple[str, int], Mapping[str, float] | None]
"""What each of a strategy's opinions was on each bar."""

_OPINIONS = ("weights",)
"""The methods through which a strategy speaks to its sizer."""
_MOST_NUMBERS = 2_000_000  # About 150 MB a worker. Once they are used up, weights are computed each time.


class SharedWeights:
    """One worker's memory. A run is played back only if nothing suggests that it could have gone otherwise.

    The strategy must have no say but its opinions, and must not have looked at its account. One of a
    user's making must also have said the same in two runs, since it may be random or keep state outside.
    """

    def __init__(self) -> None:
        self._tapes: dict[Hashable, _Tape] = {}
        self._confirmed: set[Hashable] = set()
        self._refused: set[Hashable] = set()
        self._numbers = 0

    def run(self, key: Hashable, parts: Parts, backtest: Callable[[Parts], Result]) -> Result:
        """`backtest(parts)`. The runs of one `key` have the same strategy, params, prices and period."""
        if key in self._confirmed:
            return backtest(replace(parts, maker=partial(_playing, parts.strategy, self._tapes[key])))
        is_full = self._numbers > _MOST_NUMBERS and key not in self._tapes
        if key in self._refused or is_full or not _only_gives_opinions(parts):
            return backtest(parts)
        self._refused.add(key)  # Until the run has ended well.
        recording, dice = _Recording(parts.strategy), _state_of_the_dice()
        result = backtest(replace(parts, maker=recording.make))
        if not recording.is_whole or dice != _state_of_the_dice():
            return result
        if key not in self._tapes:
            self._numbers += sum(1 + len(opinion or ()) for opinion in recording.tape.values())
        earlier = self._tapes.setdefault(key, recording.tape)
        if earlier == recording.tape:
            self._refused.remove(key)
            if earlier is not recording.tape or is_built_in(parts.strategy):
                self._confirmed.add(key)
        return result


class _Recording:
    def __init__(self, kind: Any) -> None:
        self._kind = kind
        self.tape: _Tape = {}

    def make(self, *feeds: Any, **params: Any) -> bt.Strategy:
        """Backtrader's own steps for making a strategy, with a watch on its `__init__`."""
        kind, args, kwargs = self._kind.doprenew(*feeds, **params)
        strategy, args, kwargs = kind.donew(*args, **kwargs)
        strategy, args, kwargs = kind.dopreinit(strategy, *args, **kwargs)
        self._watch = Watch(strategy)
        with self._watch.kept():
            strategy, args, kwargs = kind.doinit(strategy, *args, **kwargs)
        kind.dopostinit(strategy, *args, **kwargs)
        self._strategy = strategy
        self._recorders = {name: partial(self._record, name, getattr(strategy, name)) for name in _OPINIONS}
        vars(strategy).update(self._recorders)
        return strategy

    @property
    def is_whole(self) -> bool:
        """Whether the strategy kept off the account, and set up no code that ran outside the watch."""
        hooks = {name: hook for name, hook in vars(self._strategy).items() if _is_hook(name)}
        return (
            not self._watch.has_noticed and hooks == self._recorders and _has_stock_indicators(self._strategy)
        )

    def _record(self, name: str, opine: Callable[..., Any], *args: Any) -> Any:
        if self._watch.has_noticed or self._watch.hidden:  # Too late, or a call from within another.
            return opine(*args)
        with self._watch.kept():
            opinion = opine(*args)
        try:
            opinion = None if opinion is None else by_symbol(opinion, "weight")
        except InputError:
            self._watch.notice()  # The sizer will say what is wrong.
        self.tape[name, len(self._strategy)] = opinion
        return opinion


def _playing(kind: type, tape: _Tape, *feeds: Any, **params: Any) -> bt.Strategy:
    strategy = kind(*feeds, **params)
    for name in _OPINIONS:
        setattr(strategy, name, lambda name=name: tape[name, len(strategy)])
    strategy.stop = lambda: None  # It only checks that there were weights, as it did in the recording.
    return strategy


def _only_gives_opinions(parts: Parts) -> bool:
    """Whether no code of a user's could hear from the account, or from the strategy behind its back."""
    kind = parts.strategy
    if not issubclass(kind, WeightStrategy) or type(kind) is not type(WeightStrategy):
        return False
    if not all(map(is_built_in, (parts.sizer, *map(type, parts.sizer_params["constraints"])))):
        return False
    overridden = {
        name for own in kind.__mro__ if not is_built_in(own) for name in vars(own) if _is_hook(name)
    }
    # A `next` other than the plain one hands the sizer more than the opinions, which these might change.
    return overridden <= ({"__init__", *_OPINIONS} if kind.next is WeightStrategy.next else set())


def _is_hook(name: str) -> bool:
    member = getattr(WeightStrategy, name, None)
    return callable(member) and not isinstance(member, type)


def _has_stock_indicators(owner: Any) -> bool:
    """Whether it has no observers, and only Backtrader's indicators, none of which is given a function."""
    return all(
        is_built_in(type(each))
        and role == bt.LineIterator.IndType
        and not isinstance(each, (bt.indicators.BaseApplyN, bt.indicators.ReduceN))
        and _has_stock_indicators(each)
        for role, members in vars(owner).get("_lineiterators", {}).items()
        for each in members
    )


def _state_of_the_dice() -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state()))
