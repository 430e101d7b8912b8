"""Resolving the settings into a strategy class and a sizer class, each with its params."""

import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import backtrader as bt
import pandas as pd

from tradecost.core import Spellings
from tradecost.data import KnownSymbols
from tradecost.errors import InputError, log
from tradecost.optim import objectives
from tradecost.optim.constraints import Constraint
from tradecost.runs.assembly.inputs import table_from, target_from
from tradecost.runs.assembly.loading import load_class
from tradecost.runs.assembly.options import FeeOptions, SolverOptions
from tradecost.runs.options import InMemory, declared
from tradecost.runs.settings import Settings, built_by_name, constraints_from, switched_off
from tradecost.sizers import TradeCostSizer
from tradecost.strategies import (
    DatedWeights,
    EnhancedIndex,
    FixedWeights,
    Momentum,
    Optimised,
    Reselecting,
    SwitchedOff,
)

_STRATEGIES = {"momentum": Momentum, "optimised": Optimised, "enhanced-index": EnhancedIndex}
_FOR_AN_INDEX = "members and alpha are for the strategy enhanced-index"


@dataclass(frozen=True)
class Parts:
    """The strategy and the sizer of a run, with the files that they need already read."""

    strategy: type
    strategy_params: dict[str, Any]
    sizer: type[TradeCostSizer]
    sizer_params: dict[str, Any]
    """The sizer's params. The broker must be given the same `costs`, so that it charges what was planned."""
    maker: Callable[..., bt.Strategy] | None = None
    """A factory that Cerebro calls in place of the strategy's class. A sweep's weight cache sets it."""

    def added_to(self, cerebro: bt.Cerebro, **sizer_params: Any) -> bt.Cerebro:
        """Add the strategy and the sizer to `cerebro`, with any further params for the sizer."""
        cerebro.addstrategy(self.maker or self.strategy, **self.strategy_params)
        cerebro.addsizer(self.sizer, **self.sizer_params | sizer_params)
        return cerebro


def assemble(settings: Settings, priced: Collection[str] = ()) -> Parts:
    """Build the strategy and sizer of a run.

    `priced` are the symbols with prices, which decide whether CASH or USD in a target is cash or a ticker.
    """
    known = KnownSymbols.of(stocks=[*priced, *settings.symbols], futures=settings.futures)
    return Parts(*_strategy_from(settings, known), *sizer_from(settings))


def sizer_from(settings: Settings, *, prove: bool = False) -> tuple[type[TradeCostSizer], dict[str, Any]]:
    """Return the sizer class that the settings name, and the params to construct it with.

    If the user supplies a subclass of `TradeCostSizer`, its defaults hold for every option that was not
    given, and its constraints always hold. `prove` says whether the solver should search until its orders are
    proven cheapest, for when neither the user nor the subclass says so.
    """
    sizer = load_class(settings.sizer or TradeCostSizer, TradeCostSizer, "sizer", {})
    params, base_defaults, own = settings.sizer_params(), defaults_of(TradeCostSizer), defaults_of(sizer)
    rules = params["constraints"]
    if issubclass(strategy := _strategy_class(settings), Reselecting):
        # An optimising strategy enforces the constraints on weights itself. Give the sizer only the others.
        rules = [rule for rule in _all_constraints(settings, strategy) if not rule.applies_to_selections()]
    given = settings.model_fields_set
    sources = {"costs": declared(FeeOptions), "solver": declared(SolverOptions)}
    if "trigger" not in given:
        params["trigger"] = None  # Without a trigger, the sizer trades when drift exceeds its delta.
    if prove and settings.prove is None:
        params["solver"] = replace(params["solver"], prove=True)
    for name, value in base_defaults.items():
        if own[name] is not value and given.isdisjoint(sources.get(name, [name])):
            params[name] = own[name]
    _check_none_is_switched_off(own_rules := constraints_from(own["constraints"]), settings, sizer)
    return sizer, params | {"constraints": (*own_rules, *rules)}


def defaults_of(plugin: Any) -> dict[str, Any]:
    """The parameters of a strategy or sizer class, from `params` and from `__init__`, with their defaults."""
    _, *given = inspect.signature(plugin.__init__).parameters.values()
    named = (each for each in given if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD))
    return dict(plugin.params._getitems()) | {each.name: each.default for each in named}


def params_of(settings: Settings) -> list[str]:
    """The names of the parameters that the settings' strategy takes. A target file takes none."""
    return [] if settings.target else list(defaults_of(_strategy_class(settings)))


def check_symbols(settings: Settings, known: Collection[str]) -> None:
    """Warn if `futures`, `fees`, `lots` or `fractional` names a symbol that is not in the run.

    Such a name is probably mistyped, and the real symbol would trade as a plain stock or at the wrong fees.
    """
    fractional = () if isinstance(settings.fractional, bool) else settings.fractional
    lots = settings.lots if isinstance(settings.lots, dict) else ()
    tables = {"futures": settings.futures, "fees": settings.fees, "lots": lots, "fractional": fractional}
    spellings = Spellings(known)
    for option, symbols in tables.items():
        for symbol in sorted(set(symbols) - set(known)):
            if spellings.find(symbol) is None:
                log.warning("%s names %s, which is not in this run. Check its spelling.", option, symbol)


def _strategy_from(settings: Settings, known: KnownSymbols) -> tuple[type, dict[str, Any]]:
    if settings.target:
        return _strategy_for_target(settings.target, settings, known)
    strategy, params = _strategy_class(settings), dict(settings.param)
    own_params = defaults_of(strategy)
    if unknown := [name for name in params if name not in own_params]:
        names = ", ".join(own_params) or "none"
        raise InputError(f"{strategy.__name__} has no param {unknown[0]}; it has {names}")
    if issubclass(strategy, Reselecting):
        rules = _all_constraints(settings, strategy)
        params["constraints"] = tuple(rule for rule in rules if rule.applies_to_selections())
        if isinstance(params.get("objective"), str | dict):
            params["objective"] = _objective(params["objective"])
    for name in ("members", "alpha"):
        if source := getattr(settings, name):
            if not issubclass(strategy, EnhancedIndex):
                raise InputError(_FOR_AN_INDEX)
            if name in params:
                raise InputError(f"{name} is given both as an option and as a param; leave one out")
            params[name] = table_from(name, source, settings.file_options, known)
    return strategy, params


def _strategy_for_target(
    target: Path | InMemory, settings: Settings, known: KnownSymbols
) -> tuple[type, dict[str, Any]]:
    if settings.param:
        raise InputError(f"param {next(iter(settings.param))} has no meaning for a target file; leave it out")
    if settings.members or settings.alpha:
        raise InputError(_FOR_AN_INDEX)
    weights = target_from(target, settings.file_options, known)
    return DatedWeights if isinstance(weights, pd.DataFrame) else FixedWeights, {"weights": weights}


def _strategy_class(settings: Settings) -> Any:
    return load_class(settings.strategy or "momentum", bt.Strategy, "strategy", _STRATEGIES)


def _all_constraints(settings: Settings, strategy: type) -> tuple[Constraint, ...]:
    """Combine the constraints in the settings with those in the params of a weight-optimising strategy."""
    own = settings.param.get("constraints", defaults_of(strategy)["constraints"])
    _check_none_is_switched_off(rules := constraints_from(own), settings, strategy)
    rules += constraints_from(settings.constraints)
    if issubclass(strategy, EnhancedIndex):
        rules += tuple(map(SwitchedOff, (switched_off(own) | switched_off(settings.constraints)).values()))
    return rules


def _check_none_is_switched_off(own_rules: Collection[Constraint], settings: Settings, owner: type) -> None:
    for key, kind in switched_off(settings.constraints).items():
        if any(isinstance(rule, kind) for rule in own_rules):
            raise InputError(
                f"{key}=false cannot switch off a constraint of {owner.__name__}'s own; "
                "remove it from its params"
            )


def _objective(named: str | dict[str, Any]) -> Any:
    table = {named: True} if isinstance(named, str) else named
    if len(chosen := built_by_name(objectives, objectives.Objective, table, "objective")) != 1:
        raise InputError(f"objective must name one objective, not {named!r}")
    return chosen[0]
