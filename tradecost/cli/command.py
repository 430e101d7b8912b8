"""The code that all commands share: parse flags into `Settings`, then print the result or one error."""

import inspect
import logging
import re
import sys
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, TypeAlias

import typer
from typer.core import TyperCommand

from tradecost import runs
from tradecost.errors import InputError, TradecostError, describe, log, printable
from tradecost.runs import Option, declared, split_commas

_GENERAL = {
    "config": Option(None, "FILE", "A TOML file with any of these options. The command line overrides it."),
    "json": Option(False, help="Print one JSON object, and nothing else, on standard output.", flag="json"),
}


@dataclass(frozen=True)
class Request:
    """A command's input: the settings file merged with the command line."""

    settings: "runs.Settings"
    given: dict[str, Any]
    """Only the options that were typed on the command line, without those of the settings file."""


@dataclass(frozen=True)
class Reply:
    """A command's result: a dict to print under `--json`, and a function that prints it as text otherwise."""

    document: dict[str, Any]
    show: Callable[[], None]
    failure: str | InputError | None = None
    """An error to print after a partial result. The exit code is then 1, or 2 for an `InputError`."""


Job: TypeAlias = Callable[[Request], Reply]
Load: TypeAlias = Callable[[str | None, dict[str, str], dict[str, Any]], "runs.Settings"]
"""A function that builds `Settings` from the --config path, each --param's text, and the other flags."""


def _load(config: str | None, params: dict[str, str], overrides: dict[str, Any]) -> "runs.Settings":
    values = {name: toml_value(text) for name, text in params.items()}
    return runs.Settings.load(config, **overrides | ({"param": values} if values else {}))


def command(*groups: type | dict[str, Option], load: Load = _load) -> Callable[[Job], Callable[..., None]]:
    """Return a decorator that turns a function from `Request` to `Reply` into a Typer command.

    Args:
        groups: The command's flags, as classes of `Option` fields or as dicts of `Option` by name.
            A later option replaces an earlier one of the same name, which lets a command reword its help.
        load: Builds the `Settings`. The sweep passes its own, because its flags take lists of values.
    """
    tables = (group if isinstance(group, dict) else declared(*group.__mro__) for group in (*groups, _GENERAL))
    options = {name: option for table in tables for name, option in table.items() if option.help}
    flags = {name: _annotation(option) for name, option in options.items()}

    def decorate(job: Job) -> Callable[..., None]:
        def run(**given: Any) -> None:
            with _report_errors():
                typed = {name: value for name, value in given.items() if value not in (None, [])}
                merged = {name: _merge_repeats(name, options[name], value) for name, value in typed.items()}
                _run_and_print(job, load, merged)

        keyword = partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY, default=None)
        parameters = [keyword(name, annotation=flag) for name, flag in flags.items()]
        vars(run)["__signature__"] = inspect.Signature(parameters)
        run.__name__, run.__doc__, run.__annotations__ = job.__name__, job.__doc__, flags
        return run

    return decorate


def _annotation(option: Option) -> Any:
    """Build the type annotation from which Typer makes a flag. Values stay text, for `Settings` to check."""
    help, names = option.help, [f"--{option.flag}"] if option.flag else []
    kind: Any = list[str] if option.metavar.endswith("...") else str if option.metavar else bool
    if option.flag == "" or option.metavar.endswith("..."):
        return Annotated[kind | None, typer.Argument(metavar=option.metavar, help=help, show_default=False)]
    if option.metavar:
        # Take every flag as a list, or Typer would keep only the last value of a repeated one.
        kind = list[str]
    if "=" in option.metavar:
        help += " Can be repeated."
    elif option.default:
        help += f" Default {option.default:{'g' if isinstance(option.default, float) else ''}}."
    flag = typer.Option(*names, metavar=option.metavar or None, help=help, show_default=False)
    return Annotated[kind | None, flag]


def _merge_repeats(name: str, option: Option, given: Any) -> Any:
    """Merge the values of a flag that was given more than once.

    Comma-separated lists are joined, and all constraints apply. Any other flag must repeat the same value.
    """
    if not isinstance(given, list) or option.metavar.endswith("..."):
        return given
    flag, is_list = option.flag or name.replace("_", "-"), "," in option.metavar
    if "=" not in option.metavar:
        return _one_value(f"--{flag}", given, is_list=is_list)
    pairs = [_pair(text, flag, "ROLE=NAME" if name == "column" else "NAME=VALUE") for text in given]
    if name == "constraints":
        return runs.constraint_table((key, _constraint_value(key, text)) for key, text in pairs)
    texts: dict[str, list[str]] = {}
    for key, text in pairs:
        texts.setdefault(re.sub("[- ]", "_", key.lower()) if name == "column" else key, []).append(text)
    return {key: _one_value(f"--{flag} {key}", texts[key], is_list=is_list) for key in texts}


def _constraint_value(key: str, text: str) -> Any:
    """Parse a --constraint value as TOML, except that `frozen=A,7203` is a list of tickers, kept as text."""
    value = toml_value(text)
    is_symbols = key.lower() == "frozen" and value != "" and not isinstance(value, bool | list | dict)
    return split_commas(value if isinstance(value, str) else text) if is_symbols else value


def _one_value(flag: str, texts: list[str], *, is_list: bool) -> str:
    first, *others = {text if is_list else _number_or_text(text): text for text in texts}.values()
    if others and not is_list:
        raise InputError(f"{flag} is given more than once, with different values; give only one")
    return ",".join([first, *others])


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


class CheckedCommand(TyperCommand):
    """A command that refuses `--x` together with `--no-x`. Typer alone would silently keep the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        with _report_errors():
            for each in self.params:
                if set(each.opts) & set(args) and set(each.secondary_opts) & set(args):
                    raise InputError(
                        f"{each.opts[0]} and {each.secondary_opts[0]} are both given; leave one out"
                    )
        return super().parse_args(ctx, args)


def _run_and_print(job: Job, load: Load, given: dict[str, Any]) -> None:
    from tradecost.reports import to_json

    params = given.pop("param", {})
    overrides = {name: value for name, value in given.items() if name in runs.Settings.model_fields}
    settings = load(given.get("config"), params, overrides)
    runs.check_outputs(settings, given.get("config"))
    # Under --json, send anything that a user's strategy prints to stderr, so that stdout stays valid JSON.
    with redirect_stdout(sys.stderr if given.get("json") else sys.stdout):
        reply = job(Request(settings, given))
    if given.get("json"):
        print(to_json(reply.document))
    else:
        reply.show()
    if reply.failure:
        raise TradecostError(reply.failure) if isinstance(reply.failure, str) else reply.failure


def toml_value(text: str) -> Any:
    """Parse command-line text as a TOML value, such as a number or a list. Other text is returned as is."""
    try:
        return tomllib.loads(f"value = {text.lower() if text in ('True', 'False') else text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _pair(text: str, option: str, form: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{option} must be {form}, not {text!r}")
    return name.strip(), value


class _EscapingFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(record.getMessage())


@contextmanager
def _report_errors() -> Iterator[None]:
    """Send the library's log to stderr, and turn any exception into one line of text and an exit code."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_EscapingFormatter())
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
