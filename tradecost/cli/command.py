"""What every command does around its own job: options in, one result or one message out."""

import inspect
import logging
import re
import sys
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import typer
from typer.core import TyperCommand

from tradecost.errors import InputError, TradecostError, describe, log, printable
from tradecost.runs import Option, declared, split_commas

if TYPE_CHECKING:
    from tradecost.runs import Settings

_GENERAL = {
    "config": Option(None, "FILE", "A TOML file with any of these options. The command line overrides it."),
    "json": Option(False, help="Print one JSON object, and nothing else, on standard output.", flag="json"),
}


@dataclass(frozen=True)
class Request:
    settings: "Settings"
    given: dict[str, Any]
    """The options on the command line itself."""


@dataclass(frozen=True)
class Reply:
    """A command's result, both as JSON and for people."""

    document: dict[str, Any]
    show: Callable[[], None]
    failure: str | InputError | None = None
    """What was left undone, if anything. The program then exits with 1, or for bad input with 2."""


Job: TypeAlias = Callable[[Request], Reply]
Load: TypeAlias = Callable[[str | None, dict[str, str], dict[str, Any]], "Settings"]
"""Makes settings from the settings file, the text of each --param, and the other options."""


def _load(config: str | None, params: dict[str, str], overrides: dict[str, Any]) -> "Settings":
    from tradecost.runs import Settings

    values = {name: toml_value(text) for name, text in params.items()}
    return Settings.load(config, **overrides | ({"param": values} if values else {}))


def command(*groups: type | dict[str, Option], load: Load = _load) -> Callable[[Job], Callable[..., None]]:
    """Make a Typer command from a job. A table among the groups adds flags of its own, or rewords some."""
    tables = (group if isinstance(group, dict) else declared(*group.__mro__) for group in (*groups, _GENERAL))
    options = {name: option for table in tables for name, option in table.items() if option.help}
    flags = {name: _flag(option) for name, option in options.items()}

    def decorate(job: Job) -> Callable[..., None]:
        def run(**given: Any) -> None:
            with _one_message():
                said = {name: value for name, value in given.items() if value not in (None, [])}
                _answer(job, load, {name: _combined(name, options[name], said[name]) for name in said})

        keyword = partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY, default=None)
        parameters = [keyword(name, annotation=flag) for name, flag in flags.items()]
        vars(run)["__signature__"] = inspect.Signature(parameters)
        run.__name__, run.__doc__, run.__annotations__ = job.__name__, job.__doc__, flags
        return run

    return decorate


def _flag(option: Option) -> Any:
    """The annotation that Typer reads. A value stays text until `Settings` has checked it."""
    help, names = option.help, [f"--{option.flag}"] if option.flag else []
    kind: Any = list[str] if option.metavar.endswith("...") else str if option.metavar else bool
    if option.flag == "" or option.metavar.endswith("..."):
        return Annotated[kind | None, typer.Argument(metavar=option.metavar, help=help, show_default=False)]
    if option.metavar:
        kind = list[str]  # Otherwise Typer would keep only the last value of a repeated flag.
    if "=" in option.metavar:
        help += " Can be repeated."
    elif option.default:
        help += f" Default {option.default:{'g' if isinstance(option.default, float) else ''}}."
    flag = typer.Option(*names, metavar=option.metavar or None, help=help, show_default=False)
    return Annotated[kind | None, flag]


def _combined(name: str, option: Option, given: Any) -> Any:
    """What a flag's values come to. Lists add up, and so do constraints. Anything else must agree."""
    if not isinstance(given, list) or option.metavar.endswith("..."):
        return given
    flag, is_list = option.flag or name.replace("_", "-"), "," in option.metavar
    if "=" not in option.metavar:
        return _one_value(f"--{flag}", given, is_list=is_list)
    pairs = [_pair(text, flag, "ROLE=NAME" if name == "column" else "NAME=VALUE") for text in given]
    if name == "constraints":
        from tradecost.runs import constraint_table

        return constraint_table((key, _constraint_value(key, text)) for key, text in pairs)
    texts: dict[str, list[str]] = {}
    for key, text in pairs:
        texts.setdefault(re.sub("[- ]", "_", key.lower()) if name == "column" else key, []).append(text)
    return {key: _one_value(f"--{flag} {key}", texts[key], is_list=is_list) for key in texts}


def _constraint_value(key: str, text: str) -> Any:
    """`frozen` takes `A,B` as `--symbols` does, and a ticker such as 7203 stays text."""
    value = toml_value(text)
    is_symbols = key.lower() == "frozen" and value != "" and not isinstance(value, bool | list | dict)
    return split_commas(value if isinstance(value, str) else text) if is_symbols else value


def _one_value(flag: str, texts: list[str], *, is_list: bool) -> str:
    first, *others = {text if is_list else _number_or_text(text): text for text in texts}.values()
    if others and not is_list:
        raise InputError(f"{flag} is given more than once, with different values; it takes one")
    return ",".join([first, *others])


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


class CheckedCommand(TyperCommand):
    """Refuses a switch beside its opposite, of which Typer would keep the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        with _one_message():
            for each in self.params:
                if set(each.opts) & set(args) and set(each.secondary_opts) & set(args):
                    raise InputError(
                        f"{each.opts[0]} and {each.secondary_opts[0]} are both given; leave one out"
                    )
        return super().parse_args(ctx, args)


def _answer(job: Job, load: Load, given: dict[str, Any]) -> None:
    from tradecost.reports import to_json
    from tradecost.runs import Settings, check_outputs

    params = given.pop("param", {})
    overrides = {name: value for name, value in given.items() if name in Settings.model_fields}
    settings = load(given.get("config"), params, overrides)
    check_outputs(settings, given.get("config"))
    # Whatever a user's strategy prints must not end up in the JSON.
    with redirect_stdout(sys.stderr if given.get("json") else sys.stdout):
        reply = job(Request(settings, given))
    if given.get("json"):
        print(to_json(reply.document))
    else:
        reply.show()
    if reply.failure:
        raise TradecostError(reply.failure) if isinstance(reply.failure, str) else reply.failure


def toml_value(text: str) -> Any:
    """What `text` means in TOML, or else the text itself."""
    try:
        return tomllib.loads(f"value = {text.lower() if text in ('True', 'False') else text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _pair(text: str, option: str, form: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{option} must be {form}, not {text!r}")
    return name.strip(), value


class _Printable(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(record.getMessage())


@contextmanager
def _one_message() -> Iterator[None]:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Printable())
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    except BrokenPipeError:
        raise
    except Exception as error:
        print(f"Error: {printable(describe(error))}", file=sys.stderr)
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
    finally:
        log.removeHandler(handler)
