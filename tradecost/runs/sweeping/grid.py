"""The grid of a sweep: every combination of the values listed for the sizer's and strategy's parameters."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from os import PathLike
from typing import Any

from tradecost.core import instance, number
from tradecost.errors import InputError
from tradecost.policy import Drift, check_lead, parse_trigger
from tradecost.reports import SweepSetting
from tradecost.runs.assembly.parts import params_of
from tradecost.runs.options import split_commas
from tradecost.runs.settings import Settings, merged_options
from tradecost.runs.sweeping.options import DEFAULT_AXES

_THRESHOLDS = ("delta", "gamma")
"""The options that every setting of a sweep has, even where they take a single value."""
_LISTED = (*_THRESHOLDS, "lead")
"""The options that `tradecost sweep` accepts as comma-separated lists."""
_MOST_SETTINGS = 100_000


def grid(settings: Settings, defaults: Mapping[str, Any], params: Collection[str] = ()) -> list[SweepSetting]:
    """List every combination of the parameter values that a sweep should try, in the order given.

    `defaults` supplies the sizer's delta and gamma if they are not swept. `params` names the strategy's
    parameters. If one of them is called `lead` or `top_up`, as two of the sizer's are, then the values listed
    under that name go to the strategy.
    """
    own = [name for name in DEFAULT_AXES if name in _THRESHOLDS or name not in params]
    axes: dict[str, list[Any]] = {name: [defaults[name]] for name in _THRESHOLDS}
    for name, values in _axes(settings, own).items():
        if not values:
            raise InputError(f"there are no values of {name} to sweep")
        checked = [_checked(name, value) for value in values] if name in own else list(values)
        axes[name] = [value for at, value in enumerate(checked) if value not in checked[:at]]
    points = list(itertools.islice(itertools.product(*axes.values()), _MOST_SETTINGS + 1))
    if len(points) > _MOST_SETTINGS:
        raise InputError(f"a sweep can have at most {_MOST_SETTINGS:,} settings; list fewer values")
    named = (dict(zip(axes, point, strict=True)) for point in points)
    return [
        SweepSetting(**{name: each.pop(name) for name in own if name in each}, param=each) for each in named
    ]


def is_possible(setting: SweepSetting, lead: float, trigger: str) -> bool:
    """Whether a combination of sweep values is worth running, or would call for another trade at once.

    Gamma, the distance from the ideal weights allowed after trading, must not exceed delta, the distance that
    starts a trade. Nor may the lead, which aims orders past the weights, leave the account far enough away to
    start one. The argument `lead` applies if the lead is not swept.
    """
    delta, gamma = setting.delta, setting.gamma
    triggers = Drift(delta) | parse_trigger(trigger, delta)
    try:
        check_lead(lead if setting.lead is None else setting.lead, delta, gamma, triggers)
    except InputError:
        return False
    return gamma <= delta


def _axes(settings: Settings, own: Collection[str]) -> Mapping[str, Sequence[Any]]:
    """Return the lists of values that a sweep tries, by parameter name.

    If the user gave no delta or gamma and listed no strategy parameter, the sizer options that were not given
    get the lists in `DEFAULT_AXES`.
    """
    given, refinements = settings.model_fields_set, {*own} - {*_THRESHOLDS}
    if not given.isdisjoint(_THRESHOLDS) or settings.sweep.keys() - refinements:
        return settings.sweep
    # A user's own sizer may not support the options `lead` and `top_up`, so don't sweep those by default.
    usual = _THRESHOLDS if settings.sizer else own
    return {name: DEFAULT_AXES[name] for name in usual if name not in given} | settings.sweep


def _checked(name: str, value: object) -> object:
    return instance(value, bool, name) if name == "top_up" else number(value, name, least=0, most=1)


def load_sweep(path: str | PathLike[str] | None = None, /, **overrides: Any) -> Settings:
    """Load a sweep's settings as `Settings.load` does, but with lists for delta, gamma, lead and `param`."""
    params = overrides.pop("param", {})
    options = merged_options(path, overrides)
    axes = options.get("sweep", {})
    if not isinstance(axes, dict):
        raise InputError(f"sweep must be a table of lists, not {axes!r}")
    for name in params.keys() & overrides.keys() & DEFAULT_AXES.keys():
        if name in _THRESHOLDS or not _is_a_param(name, options):
            raise InputError(f"{name} is given both as an option and with --param; leave one out")
    if "top_up" in overrides and not _is_a_param("top_up", options):
        axes.pop("top_up", None)
    for name in _LISTED:
        if (values := split_commas(options.pop(name, None))) is None:
            continue
        listed = values if isinstance(values, list) else [values]
        if name not in _THRESHOLDS and _is_a_param(name, options):
            if len(listed) != 1:
                raise InputError(f"the strategy has a param {name}, so the sizer's {name} takes one value")
            options[name] = listed[0]
        elif name in overrides or name not in axes:
            # Validate each swept value alone. Delta 1 and gamma 0 are fillers that conflict with nothing.
            axes[name] = [getattr(Settings(**{"delta": 1, "gamma": 0, name: each}), name) for each in listed]
    return Settings(**options | {"sweep": axes | params})


def _is_a_param(name: str, options: Mapping[str, Any]) -> bool:
    """Whether the strategy that the user's options select has a parameter of the given name."""
    source_of_weights = {key: options[key] for key in options.keys() & {"strategy", "target"}}
    return name in params_of(Settings(**source_of_weights))
