"""`Settings`, which joins all groups of options in one checked model, and reading it from a TOML file."""

import difflib
import tomllib
from dataclasses import fields
from operator import or_
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from tradecost.accounting import CashFlow
from tradecost.core import Costs, Future, number
from tradecost.data import FileOptions, read_text
from tradecost.errors import InputError
from tradecost.optim import LeastDeviation, Solver
from tradecost.policy import Drift, check_lead, parse_trigger
from tradecost.reports import check_writable
from tradecost.runs import options
from tradecost.runs.assembly.options import FeeOptions, SizerOptions, SolverOptions, StrategyOptions
from tradecost.runs.backtesting.options import BacktestOptions, BrokerOptions, StatisticsOptions
from tradecost.runs.options import arguments, declared
from tradecost.runs.paper.options import AccountOptions, RunOptions, ScheduleOptions, TradingOptions
from tradecost.runs.planning.options import PlanOptions
from tradecost.runs.settings.tables import (
    built,
    constraint_table,
    constraints_from,
    overridden_constraints,
    values_in,
)
from tradecost.runs.sweeping.options import SweepOptions


class Settings(
    AccountOptions,
    TradingOptions,
    RunOptions,
    ScheduleOptions,
    SweepOptions,
    PlanOptions,
    BacktestOptions,
    StatisticsOptions,
    SizerOptions,
    StrategyOptions,
    options.PageOptions,
    options.OrderFileOptions,
    options.PriceFileOptions,
    options.ReadingOptions,
    BaseModel,
):
    """The settings of a backtest, a sweep, a plan or a paper run. They are checked at once, and immutable.

    Args:
        **values: The options of the command line, with underscores for hyphens, such as `delta=0.1` or
            `per_order=5`. `docs/settings.md` gives the meaning, unit and default of each.

    Raises:
        InputError: An option is unknown, has a wrong value, or contradicts another.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(_validation_message(error.errors()[0])) from None
        self.sizer_params()
        self.broker_params()
        table = constraint_table(self.constraints.items()) if isinstance(self.constraints, dict) else {}
        reserves = values_in(table.get("cash_reserve", 0))
        if any(each is True or (isinstance(each, float) and 0 < each < 1) for each in reserves):
            raise InputError("cash_reserve is an amount of money; for a share, write {fraction = 0.05}")
        if "theta" in values and self.objective != "deviation":
            raise InputError("theta has a meaning only with the objective deviation")
        if self.strategy and self.target:
            raise InputError("target takes the place of strategy, so give only one of them")
        if self.holdout and self.split not in (None, self.holdout):
            raise InputError("holdout and split mean the same, so give only one of them")
        if self.start and self.end and self.start > self.end:
            raise InputError(f"start ({self.start}) is after end ({self.end})")

    @classmethod
    def load(cls, path: str | PathLike[str] | None = None, /, **overrides: Any) -> Self:
        """Read settings from a TOML file.

        Args:
            path: The file, or None for the defaults. Relative paths in it start from the file's folder.
            **overrides: Options that replace the file's. The tables `param`, `column` and `constraints` are
                merged with the file's, key by key.

        Raises:
            InputError: The file cannot be read, or an option is unknown or wrong.
        """
        return _from_file(cls(**merged_options(path, overrides)), path and Path(path).resolve())

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some options changed.

        Args:
            **changes: The new values, by option. None for `lead` or `top_up` keeps the present value.

        Raises:
            InputError: An option is unknown, has a wrong value, or contradicts another.
        """
        given = {name: getattr(self, name) for name in self.model_fields_set}
        # Ignore None for `lead` and `top_up`: a `SweepSetting` uses None for an option that is not swept.
        changes = {
            name: new for name, new in changes.items() if new is not None or name not in ("lead", "top_up")
        }
        return _from_file(type(self)(**given | changes), file_of(self))

    @property
    def costs(self) -> Costs:
        """The fee schedule that the fee options describe."""
        by_symbol = {symbol: _in_terms_of_costs(symbol, fees) for symbol, fees in self.fees.items()}
        terms: dict[str, Any] = arguments(self, FeeOptions) | {"by_symbol": by_symbol}
        return Costs(**terms)

    @property
    def file_options(self) -> FileOptions:
        """The options for reading ambiguous files, as the readers in `tradecost.data` take them."""
        return FileOptions(**{field.name: getattr(self, field.name) for field in fields(FileOptions)})

    def broker_params(self) -> dict[str, Any]:
        """Return the keyword arguments for a `SimulatedBroker`, apart from its cash and costs."""
        futures = {name: built(Future, each, f"the future {name}") for name, each in self.futures.items()}
        flows = [built(CashFlow, each, "a cash flow") for each in self.cash_flows]
        return arguments(self, BrokerOptions) | {"futures": futures, "cash_flows": flows}

    def sizer_params(self) -> dict[str, Any]:
        """Return the keyword arguments for `cerebro.addsizer(TradeCostSizer, ...)`."""
        trigger = parse_trigger(self.trigger, number(self.delta, "delta", least=0, most=1))
        number(self.gamma, "gamma", least=0, most=1)
        if self.sizer is None:  # A user's sizer may override delta or gamma, so it validates them itself.
            trigger.check_gamma(self.gamma)
            check_lead(self.lead, self.delta, self.gamma, trigger)
        if {"delta", "gamma"} <= self.model_fields_set:
            Drift(self.delta).check_gamma(self.gamma)
        if self.cash_buffer is not None:
            number(self.cash_buffer, "cash_buffer", least=0, most=1)
        is_implied = not self.model_fields_set.isdisjoint({"gap", "time_limit"})
        prove = is_implied if self.prove is None else self.prove
        return arguments(self, SizerOptions) | {
            "costs": self.costs,
            "trigger": trigger,
            "constraints": constraints_from(self.constraints),
            "objective": LeastDeviation(self.theta) if self.objective == "deviation" else None,
            "solver": Solver(**arguments(self, SolverOptions) | {"prove": prove}),
        }


_OPTIONS = declared(*Settings.__mro__)
_S = TypeVar("_S", bound=Settings)


def _in_terms_of_costs(symbol: str, fees: object) -> object:
    """Rename the keys of one symbol's fee table to the arguments of `Costs`, such as min_fee to minimum."""
    if not isinstance(fees, dict):
        return fees
    terms, given = {name: option.argument for name, option in declared(FeeOptions).items()}, dict[Any, str]()
    for name in fees:
        if (other := given.setdefault(terms.get(name, name), name)) != name:
            raise InputError(f"the fees of {symbol} have both {other} and {name}, which mean the same")
    return {term: fees[name] for term, name in given.items()}


def file_of(settings: Settings) -> Path | None:
    """The TOML file that the settings were loaded from. It is not a field, so it does not affect equality."""
    return vars(settings).get("_file")


def _from_file(settings: _S, path: object) -> _S:
    if path:
        vars(settings)["_file"] = path
    return settings


def check_outputs(settings: Settings, config: str | None) -> None:
    """Raise InputError before a run starts if an output file is unwritable, or would replace an input."""
    files = [Path(config)] if config else []
    for name, option in sorted(_OPTIONS.items(), key=lambda item: (item[1].path == "output", item[0])):
        if option.names_a_file(value := getattr(settings, name)):
            if option.path == "output":
                check_writable(value, files)
            files.append(Path(value.rpartition(":")[0] if option.path == "class" else value))


def merged_options(path: str | PathLike[str] | None, overrides: dict[str, Any]) -> dict[str, Any]:
    """The options of the settings file at `path`, if there is one, with `overrides` applied on top."""
    stored = {} if path is None else _read(Path(path))
    if {"strategy", "target"} & overrides.keys() and overrides.get("strategy", "") != stored.get("strategy"):
        # If the caller picks another strategy or target, drop the settings file's, along with its params.
        replaced = {"strategy", "target", "param", *(("members", "alpha") if "target" in overrides else ())}
        stored = {name: stored[name] for name in stored.keys() - replaced}
    if {"holdout", "split"} & overrides.keys():
        stored = {name: stored[name] for name in stored.keys() - {"holdout", "split"}}
    for table, merged in {"param": or_, "column": or_, "constraints": overridden_constraints}.items():
        if isinstance(stored.get(table), dict) and isinstance(overrides.get(table), dict):
            overrides = overrides | {table: merged(stored[table], overrides[table])}
    return stored | overrides


def _read(path: Path) -> dict[str, Any]:
    try:
        document = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    stored: dict[str, Any] = {}
    for key, value in document.items():
        name = key.replace("-", "_")
        if name not in Settings.model_fields:
            raise InputError(f"{path}: {_unknown_option(key)}")
        if name in stored:
            raise InputError(f"{path}: {name} is given twice; remove one")
        # The paths in a settings file start from that file's folder.
        is_path = _OPTIONS[name].names_a_file(value, path.parent)
        stored[name] = str(path.parent / Path(value).expanduser()) if is_path else value
    return stored


def _unknown_option(key: str) -> str:
    similar = difflib.get_close_matches(key, Settings.model_fields, n=1)
    return f"there is no option {key!r}" + (f"; did you mean {similar[0]}?" if similar else "")


def _validation_message(error: ErrorDetails) -> str:
    """Reword pydantic's error as a sentence with the option, its value, and what the value should be."""
    name = str(error["loc"][0])
    if error["type"] == "extra_forbidden":
        return _unknown_option(name)
    cause = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if error["type"] == "path_type":
        cause = "it should be the path of a file"
        cause += "; give prices in memory as backtest(settings, prices)" if name == "prices" else ""
    shown = f"a {type(error['input']).__name__}" if "\n" in repr(error["input"]) else repr(error["input"])
    return f"{name} is {shown}, but {cause.split(', unable')[0]}"
