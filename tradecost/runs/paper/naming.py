"""The name that settings give a configuration."""

from pathlib import Path

from tradecost.brokers.alpaca import Name
from tradecost.errors import InputError
from tradecost.runs.settings import Settings, file_of


def name_of(settings: Settings) -> Name:
    if settings.name:
        return Name(settings.name)
    if isinstance(file := file_of(settings) or settings.target, Path):
        return Name(file.stem, chosen=False, file=str(file.resolve()))
    if settings.target:
        raise InputError("a target that is no file gives the configuration no name, so give it a name")
    strategy = settings.strategy or "momentum"
    return Name(strategy.rpartition(":")[2] if isinstance(strategy, str) else strategy.__name__, chosen=False)


def named_in(settings: Settings) -> str | None:
    """None if the settings say nothing of which configuration is meant."""
    says = settings.name or file_of(settings) or settings.target or settings.strategy or settings.symbols
    return name_of(settings).text if says else None
