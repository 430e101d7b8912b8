"""What every command does around its own job: options in, one result or one message out."""

import inspect
import logging
import sys
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import typer

from tradecost.cli.options import GENERAL, Options
from tradecost.errors import InputError, TradecostError, describe, printable

if TYPE_CHECKING:
    from tradecost.runs import Settings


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
    failure: str | None = None
    """What was left undone, if anything. The program then exits with 1."""


Load: TypeAlias = Callable[[str | None, dict[str, str], dict[str, Any]], "Settings"]
"""Makes settings from the settings file, the text of each --param, and the other options."""


def _load(config: str | None, params: dict[str, str], overrides: dict[str, Any]) -> "Settings":
    from tradecost.runs import Settings

    values = {name: toml_value(text) for name, text in params.items()}
    return Settings.load(config, **overrides | ({"param": values} if values else {}))


def command(
    *groups: Options, load: Load = _load
) -> Callable[[Callable[[Request], Reply]], Callable[..., None]]:
    """Make a Typer command with these options from a function that answers a `Request`."""

    def decorate(job: Callable[[Request], Reply]) -> Callable[..., None]:
        def run(**options: Any) -> None:
            with _one_message():
                _answer(
                    job, load, {name: value for name, value in options.items() if value not in (None, [])}
                )

        options = {name: option for group in (*groups, GENERAL) for name, option in group.items()}
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters = [
            inspect.Parameter(name, keyword, default=None, annotation=options[name]) for name in options
        ]
        vars(run)["__signature__"] = inspect.Signature(parameters)
        run.__name__, run.__doc__, run.__annotations__ = job.__name__, job.__doc__, options
        return run

    return decorate


def _answer(job: Callable[[Request], Reply], load: Load, given: dict[str, Any]) -> None:
    from tradecost.reports.output import check_writable, to_json
    from tradecost.runs import Settings

    params = dict(_pair(text, "param") for text in given.pop("param", []))
    if limits := [_pair(text, "constraint") for text in given.pop("constraint", [])]:
        given["constraints"] = {name: toml_value(text) for name, text in limits}
    overrides = {name: value for name, value in given.items() if name in Settings.model_fields}
    settings = load(config := given.get("config"), params, overrides)
    inputs = [settings.prices, settings.target, settings.holdings, settings.members, settings.alpha]
    inputs += [Path(name) for name in (config, settings.benchmark) if name]
    sources = (each for each in (settings.strategy, settings.sizer) if isinstance(each, str))
    inputs += [Path(source.rpartition(":")[0]) for source in sources if ".py:" in source]
    check_writable(settings.orders, inputs)
    check_writable(settings.report, [*inputs, settings.orders])
    # Whatever a user's strategy prints must not end up in the JSON.
    with redirect_stdout(sys.stderr if given.get("json") else sys.stdout):
        reply = job(Request(settings, given))
    if given.get("json"):
        print(to_json(reply.document))
    else:
        reply.show()
    if reply.failure:
        raise TradecostError(reply.failure)


def toml_value(text: str) -> Any:
    """What `text` means in TOML, or else the text itself."""
    try:
        return tomllib.loads(f"value = {text.lower() if text in ('True', 'False') else text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _pair(text: str, option: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{option} must be NAME=VALUE, not {text!r}")
    return name.strip(), value


class _Printable(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(record.getMessage())


@contextmanager
def _one_message() -> Iterator[None]:
    log, handler = logging.getLogger("tradecost"), logging.StreamHandler(sys.stderr)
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
