"""Naming a configuration: one strategy with its settings, of which a paper account can have several.

The local journal keeps each configuration's runs, holdings and capital under its name.
"""

from collections.abc import Collection
from pathlib import Path

from tradecost.brokers.live import ConfigurationName
from tradecost.errors import InputError
from tradecost.runs.settings import Settings, file_of


def name_of(settings: Settings) -> ConfigurationName:
    """Return the name under which a paper strategy's runs are recorded.

    It is `--name`, or else the stem of the settings or target file, or else the strategy's own name.
    """
    if settings.name:
        return ConfigurationName(settings.name)
    if isinstance(file := file_of(settings) or settings.target, Path):
        return ConfigurationName(file.stem, chosen=False, file=str(file.resolve()))
    if settings.target:
        raise InputError("the target is not a file, so the configuration has no default name; give it a name")
    strategy = settings.strategy or "momentum"
    text = strategy.rpartition(":")[2] if isinstance(strategy, str) else strategy.__name__
    return ConfigurationName(text, chosen=False)


def selected_name(settings: Settings) -> str | None:
    """Return the name of the paper strategy that a command should act on, or None if no option names one."""
    selects = settings.name or file_of(settings) or settings.target or settings.strategy or settings.symbols
    return name_of(settings).text if selects else None


def has_not_run(name: str | None, known: Collection[str]) -> str:
    """Word the error that no strategy of this name has run on the account, and list the names that have."""
    subject = f"{name} has not" if name else "no configuration has"
    return f"{subject} run on this account" + (f"; the names are {', '.join(known)}" if known else "")
