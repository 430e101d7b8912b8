"""The public interface as lines of text, one a fact, so that whatever is added only adds lines.

`python -m tests.released.interface` appends what is new to `interface.txt`. It removes nothing.
"""

import dataclasses
import enum
import importlib
import inspect
import json
import os
import tempfile
from contextlib import chdir
from pathlib import Path
from unittest import mock

import pytest
import typer
from typer.testing import CliRunner

from tests.paper_account import open_paper, open_webhook
from tests.support import COSTS, cerebro_for, random_walk, run
from tradecost import InputError
from tradecost.brokers import AlpacaBroker, SimulatedBroker
from tradecost.cli.app import app
from tradecost.data import Prices
from tradecost.optim import constraints
from tradecost.runs import Schedule, Settings, backtest
from tradecost.testing import AlpacaSimulator

PROMISED = Path(__file__).with_name("interface.txt")
MODULES = (
    *("", ".brokers", ".cli", ".data", ".data.files", ".optim", ".optim.constraints", ".optim.objectives"),
    *(".reports", ".runs", ".sizers", ".strategies", ".testing"),
)
MOMENTUM = "--prices prices.csv --param lookback=10 --param smoothing=2"
COMMANDS = {
    "demo": "demo --start 2013-02-01",
    "backtest": f"backtest {MOMENTUM} --param top=4 --benchmark A",
    "plan": "plan --holdings holdings.csv --target target.csv",
    "inspect": "inspect holdings.csv",
    "sweep": f"sweep {MOMENTUM} --param top=2,0 --delta 0.2 --gamma 0.1,0.3 --jobs 1 --split 2020-02-10 "
    "--max-distance 1",
    "prices": "prices A --output saved.csv",
    "paper run": "paper run --target target.csv",
    "paper status": "paper status --target target.csv",
    "paper report": "paper report --target target.csv",
    "paper schedule": "paper schedule --target target.csv",
}
# In some week no symbol reaches this minimum return, so the JSON has a fallback to the last weights.
FALLS_BACK = (
    "backtest --prices prices.csv --strategy optimised --param window=5 --param every=weekly "
    "--constraint min_return=0.008"
)


def _default(value):
    if value is inspect.Parameter.empty:
        return ""
    return f"={value!r}" if value is None or type(value) in (bool, int, float, str, tuple) else "=..."


def _arguments(name, function):
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{name}({each.kind.description})"
        elif each.name != "self" and not each.name.startswith("_"):
            place = "keyword" if each.kind == each.KEYWORD_ONLY else position
            yield f"{name}({place}: {each.name}{_default(each.default)})"


def _members(name, kind):
    if issubclass(kind, enum.Enum):
        yield from (f"{name}.{member.name} = {member.value!r}" for member in kind)
        return
    ours = [base for base in kind.__mro__ if base.__module__.startswith("tradecost")]
    public_bases = [base for base in kind.__mro__[1:] if base not in ours and issubclass(base, Exception)]
    yield from (f"{name} is a {base.__name__}" for base in public_bases)
    if any("__init__" in vars(base) for base in ours):
        yield from _arguments(name, kind.__init__)
    if dataclasses.is_dataclass(kind):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(kind) if field.name[0] != "_")
    if hasattr(kind, "params"):
        yield from (f"{name}(param: {key}{_default(value)})" for key, value in kind.params._getitems())
    generated = {"params", "frompackages", "packages", "lines", "linealias", "plotinfo", "plotlines"}
    for member in {key for base in ours for key in vars(base) if key[0] != "_"} - generated:
        if not member.startswith(("model_", "alias")) and not (
            kind is Settings and member in kind.model_fields
        ):
            yield f"{name}.{member}"
            if callable(method := getattr(kind, member, None)) and not isinstance(method, type):
                yield from _arguments(f"{name}.{member}", method)


def names():
    for module in (importlib.import_module(f"tradecost{suffix}") for suffix in MODULES):
        for export in module.__all__:
            yield (name := f"{module.__name__}.{export}")
            item = getattr(module, export)
            yield from _members(name, item) if isinstance(item, type) else _arguments(name, item)


def attributes():
    """The public attributes that are set on instances, and so cannot be found by inspecting the classes."""
    close = random_walk(0, bars=3)
    strategy = run(cerebro_for(close, broker=SimulatedBroker(costs=COSTS)))
    with AlpacaSimulator(close) as alpaca:
        outcome = constraints.Outcome(value=1.0, cash=1.0, long={}, short={})
        paper = AlpacaBroker(["A"], connection=alpaca.connection)
    owners = [strategy.sizer, strategy.broker, Prices(close), alpaca, alpaca.account, alpaca.conditions]
    for owner in (*owners, outcome, paper):
        yield from (f"{type(owner).__name__}().{name}" for name in dir(owner) if _is_ours(owner, name))


def _is_ours(owner, name):
    stock = [base for base in type(owner).__mro__ if base.__module__.startswith("backtrader")][:1]
    is_state = name in vars(owner) or isinstance(getattr(type(owner), name, None), property)
    return name[0] != "_" and is_state and not any(name in dir(base()) for base in stock)


def flags(command=None, name="tradecost"):
    command = command or typer.main.get_command(app)
    yield name
    for option in command.params:
        yield from (f"{name} {flag}" for flag in (*option.opts, *option.secondary_opts))
    for word, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{name} {word}")


def toml_keys():
    yield from (f"toml {name}{_default(field.default)}" for name, field in Settings.model_fields.items())
    unknown = {"constraints": {"constraints": {"?": 1}}, "param.objective": {"param": {"objective": "?"}}}
    for table, options in unknown.items():
        # The error for an unknown key lists all the valid keys, so they are read from its message.
        with pytest.raises(InputError) as refusal:
            backtest(Settings(strategy="optimised", **options), random_walk(0, bars=3))
        yield from (f"toml {table}.{key}" for key in str(refusal.value).split("there are ")[1].split(", "))


def _keys(path, node):
    if isinstance(node, list):
        for item in node:
            yield from _keys(f"{path}[]", item)
    elif isinstance(node, dict):
        for key, value in node.items():
            yield (inner := f"{path}.{'SYMBOL' if key.isupper() else key}")
            yield from _keys(inner, value)


def json_keys():
    close = random_walk(0, bars=40)
    with tempfile.TemporaryDirectory() as folder, chdir(folder), AlpacaSimulator(close) as alpaca:
        close.assign(D=close["D"][:30]).to_csv("prices.csv")
        Path("target.csv").write_text("symbol,weight\nA,0.5\nB,0.5\n")
        Path("holdings.csv").write_text("symbol,shares,price\nA,70,100\nB,60,50\n")
        with (
            mock.patch.dict(os.environ, alpaca.environment | {"XDG_STATE_HOME": folder}),
            mock.patch.object(Schedule, "serve", Schedule.tick),
        ):
            for name, line in (*COMMANDS.items(), ("backtest", FALLS_BACK)):
                printed = CliRunner().invoke(app, [*line.split(), "--json"], catch_exceptions=False).stdout
                yield from _keys(f"json {name} ", json.loads(printed))


def webhook_keys():
    with (
        tempfile.TemporaryDirectory() as folder,
        open_paper(Path(folder)) as paper,
        open_webhook() as hook,
    ):
        paper.conditions.rejections["B"] = 1
        schedule = Schedule(paper.settings.replace(webhook=hook.url), paper.connection)
        for _ in ("failed", "traded"):
            schedule.tick()
    for body in hook.events:
        yield from _keys(f"json webhook {body['event']} ", body)


PARTS = (names, attributes, flags, toml_keys, json_keys, webhook_keys)


def current():
    return {line for part in PARTS for line in part()}


def promised():
    return set(PROMISED.read_text().splitlines())


if __name__ == "__main__":
    PROMISED.write_text("".join(f"{line}\n" for line in sorted(promised() | current())))
