"""From the names in the settings to a strategy and a sizer."""

import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import backtrader as bt
import pandas as pd

from tradecost.core import Spellings
from tradecost.data import Known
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
    """The broker must charge the `costs` among them too."""
    maker: Callable[..., bt.Strategy] | None = None
    """Makes the strategy, in place of a call of its class."""

    def added_to(self, cerebro: bt.Cerebro, **sizer_params: Any) -> bt.Cerebro:
        cerebro.addstrategy(self.maker or self.strategy, **self.strategy_params)
        cerebro.addsizer(self.sizer, **self.sizer_params | sizer_params)
        return cerebro


def assemble(settings: Settings, priced: Collection[str] = ()) -> Parts:
    """CASH and USD are tickers too, so the files must know which symbols are `priced` in this run."""
    known = Known.of(stocks=[*priced, *settings.symbols], futures=settings.futures)
    return Parts(*_strategy_from(settings, known), *sizer_from(settings))


def sizer_from(settings: Settings, *, prove: bool = False) -> tuple[type[TradeCostSizer], dict[str, Any]]:
    """A subclass's own defaults hold wherever the user has not said otherwise, and its constraints always.

    `prove` is the job's default, for when neither has a say.
    """
    sizer = load_class(settings.sizer or TradeCostSizer, TradeCostSizer, "sizer", {})
    params, stock, own = settings.sizer_params(), defaults_of(TradeCostSizer), defaults_of(sizer)
    rules = params["constraints"]
    if issubclass(strategy := _strategy_class(settings), Reselecting):
        # The strategy takes the others, and hands on those that a plan can keep.
        rules = [rule for rule in _mandate(settings, strategy) if not rule.applies_to_selections()]
    said = settings.model_fields_set
    sources = {"costs": declared(FeeOptions), "solver": declared(SolverOptions)}
    if "trigger" not in said:
        params["trigger"] = None  # The sizer makes it from its own delta.
    if prove and settings.prove is None:
        params["solver"] = replace(params["solver"], prove=True)
    for name, value in stock.items():
        if own[name] is not value and said.isdisjoint(sources.get(name, [name])):
            params[name] = own[name]
    _check_none_is_switched_off(own_rules := constraints_from(own["constraints"]), settings, sizer)
    return sizer, params | {"constraints": (*own_rules, *rules)}


def defaults_of(plugin: Any) -> dict[str, Any]:
    """What a strategy or a sizer takes, in `params` or as an argument, each with its default."""
    _, *given = inspect.signature(plugin.__init__).parameters.values()
    named = (each for each in given if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD))
    return dict(plugin.params._getitems()) | {each.name: each.default for each in named}


def params_of(settings: Settings) -> list[str]:
    """The names that the settings' strategy takes."""
    return [] if settings.target else list(defaults_of(_strategy_class(settings)))


def check_symbols(settings: Settings, known: Collection[str]) -> None:
    """Warn of a mistyped symbol, which would be traded as a plain stock or at the wrong fees."""
    fractional = () if isinstance(settings.fractional, bool) else settings.fractional
    lots = settings.lots if isinstance(settings.lots, dict) else ()
    tables = {"futures": settings.futures, "fees": settings.fees, "lots": lots, "fractional": fractional}
    spellings = Spellings(known)
    for option, symbols in tables.items():
        for symbol in sorted(set(symbols) - set(known)):
            if spellings.find(symbol) is None:
                log.warning("%s names %s, which is not in this run.", option, symbol)


def _strategy_from(settings: Settings, known: Known) -> tuple[type, dict[str, Any]]:
    if settings.target:
        return _strategy_for_target(settings.target, settings, known)
    strategy, params = _strategy_class(settings), dict(settings.param)
    own_params = defaults_of(strategy)
    if unknown := [name for name in params if name not in own_params]:
        names = ", ".join(own_params) or "none"
        raise InputError(f"{strategy.__name__} has no param {unknown[0]}; it has {names}")
    if issubclass(strategy, Reselecting):
        mandate = _mandate(settings, strategy)
        params["constraints"] = tuple(rule for rule in mandate if rule.applies_to_selections())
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
    target: Path | InMemory, settings: Settings, known: Known
) -> tuple[type, dict[str, Any]]:
    if settings.param:
        raise InputError(f"param {next(iter(settings.param))} has no meaning for a target file")
    if settings.members or settings.alpha:
        raise InputError(_FOR_AN_INDEX)
    weights = target_from(target, settings.file_options, known)
    return DatedWeights if isinstance(weights, pd.DataFrame) else FixedWeights, {"weights": weights}


def _strategy_class(settings: Settings) -> Any:
    return load_class(settings.strategy or "momentum", bt.Strategy, "strategy", _STRATEGIES)


def _mandate(settings: Settings, strategy: type) -> tuple[Constraint, ...]:
    """A selecting strategy's own constraints, and those of the settings."""
    own = settings.param.get("constraints", defaults_of(strategy)["constraints"])
    _check_none_is_switched_off(rules := constraints_from(own), settings, strategy)
    rules += constraints_from(settings.constraints)
    if issubclass(strategy, EnhancedIndex):
        rules += tuple(map(SwitchedOff, (switched_off(own) | switched_off(settings.constraints)).values()))
    return rules


def _check_none_is_switched_off(
    declared_rules: Collection[Constraint], settings: Settings, owner: type
) -> None:
    for key, kind in switched_off(settings.constraints).items():
        if any(isinstance(rule, kind) for rule in declared_rules):
            raise InputError(
                f"{key}=false cannot switch off a constraint of {owner.__name__}'s own; "
                "remove it from its params"
            )


def _objective(named: str | dict[str, Any]) -> Any:
    table = {named: True} if isinstance(named, str) else named
    if len(chosen := built_by_name(objectives, objectives.Objective, table, "objective")) != 1:
        raise InputError(f"objective must name one objective, not {named!r}")
    return chosen[0]
