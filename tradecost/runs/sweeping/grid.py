"""The settings that a sweep tries."""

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

_ALWAYS = ("delta", "gamma")
"""Every setting has them."""
_LISTED = (*_ALWAYS, "lead")
"""The options that may be given as lists."""
_MOST_SETTINGS = 100_000


def grid(settings: Settings, defaults: Mapping[str, Any], params: Collection[str] = ()) -> list[SweepSetting]:
    """Every combination, in the order given. `defaults` has the delta and gamma that do not vary.

    A strategy's own `params` keep their names, even `lead` and `top_up`.
    """
    own = [name for name in DEFAULT_AXES if name in _ALWAYS or name not in params]
    axes: dict[str, list[Any]] = {name: [defaults[name]] for name in _ALWAYS}
    for name, values in _axes(settings, own).items():
        if not values:
            raise InputError(f"there are no values of {name} to sweep")
        checked = [_checked(name, value) for value in values] if name in own else list(values)
        axes[name] = [value for at, value in enumerate(checked) if value not in checked[:at]]
    points = list(itertools.islice(itertools.product(*axes.values()), _MOST_SETTINGS + 1))
    if len(points) > _MOST_SETTINGS:
        raise InputError(f"a sweep can have at most {_MOST_SETTINGS:,} settings")
    named = (dict(zip(axes, point, strict=True)) for point in points)
    return [
        SweepSetting(**{name: each.pop(name) for name in own if name in each}, param=each) for each in named
    ]


def is_possible(setting: SweepSetting, lead: float, trigger: str) -> bool:
    """Whether gamma is within delta, and the lead fires no trigger. `lead` holds where it does not vary."""
    delta, gamma = setting.delta, setting.gamma
    triggers = Drift(delta) | parse_trigger(trigger, delta)
    try:
        check_lead(lead if setting.lead is None else setting.lead, delta, gamma, triggers)
    except InputError:
        return False
    return gamma <= delta


def _axes(settings: Settings, own: Collection[str]) -> Mapping[str, Sequence[Any]]:
    """The user's. With no delta, gamma or parameter among them, also the usual ones of what is left open."""
    said, refinements = settings.model_fields_set, {*own} - {*_ALWAYS}
    if not said.isdisjoint(_ALWAYS) or settings.sweep.keys() - refinements:
        return settings.sweep
    usual = _ALWAYS if settings.sizer else own  # A subclass may know of no aim, or have a lead of its own.
    return {name: DEFAULT_AXES[name] for name in usual if name not in said} | settings.sweep


def _checked(name: str, value: object) -> object:
    return instance(value, bool, name) if name == "top_up" else number(value, name, least=0, most=1)


def load_sweep(path: str | PathLike[str] | None = None, /, **overrides: Any) -> Settings:
    """`Settings.load`, where delta, gamma and lead may be lists, and each overriding param is one."""
    params = overrides.pop("param", {})
    options = merged_options(path, overrides)
    axes = options.get("sweep", {})
    if not isinstance(axes, dict):
        raise InputError(f"sweep must be a table of lists, not {axes!r}")
    for name in params.keys() & overrides.keys() & DEFAULT_AXES.keys():
        if name in _ALWAYS or not _is_a_param(name, options):
            raise InputError(f"{name} is given both as an option and with --param; leave one out")
    if "top_up" in overrides and not _is_a_param("top_up", options):
        axes.pop("top_up", None)
    for name in _LISTED:
        if (values := split_commas(options.pop(name, None))) is None:
            continue
        listed = values if isinstance(values, list) else [values]
        if name not in _ALWAYS and _is_a_param(name, options):
            if len(listed) != 1:
                raise InputError(f"the strategy has a param {name}, so the sizer's {name} takes one value")
            options[name] = listed[0]
        elif name in overrides or name not in axes:
            # Each value is checked without regard to the other axes.
            axes[name] = [getattr(Settings(**{"delta": 1, "gamma": 0, name: each}), name) for each in listed]
    return Settings(**options | {"sweep": axes | params})


def _is_a_param(name: str, options: Mapping[str, Any]) -> bool:
    """Whether a list of this name is the strategy's."""
    return name in params_of(
        Settings(**{key: options[key] for key in options.keys() & {"strategy", "target"}})
    )
