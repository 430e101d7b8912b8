"""The errors that tradecost raises on purpose, and the logger that takes its warnings."""

import logging
import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePath

log = logging.getLogger("tradecost")
"""The one logger of all packages. It takes progress messages, and problems that do not stop a run."""


class TradecostError(Exception):
    """The base class of every error that tradecost raises on purpose."""


class InputError(TradecostError, ValueError):
    """A price, weight, option or file is wrong, so nothing was traded. The message names the input."""


class InfeasibleError(InputError):
    """No set of orders, not even an empty one, satisfies the account's cash and its constraints."""


class SolverError(TradecostError):
    """The solver failed, or reached its time limit before it found any solution."""


class PlanError(TradecostError):
    """A plan broke a limit, such as the cash or a constraint, so none of its orders was sent."""


class BrokerError(TradecostError):
    """The broker could not be reached, or the state of the account or the market rules out trading."""


@contextmanager
def prefixed(place: str) -> Iterator[None]:
    """Put `place`, such as a file's name, before the message of an InputError raised in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}{error}") from None


def printable(text: str) -> str:
    """Escape control characters, so that text read from a file cannot send commands to the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def describe(error: BaseException) -> str:
    """A one-line message for any exception.

    For an exception that tradecost did not raise on purpose, the message gives a file and a line: in the
    user's own code, such as a strategy, if the traceback has any.
    """
    if isinstance(error, TradecostError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    libraries = (str(PurePath(__file__).parent), sys.base_prefix, sys.prefix, "<")
    frame = ([frame for frame in frames if not frame.filename.startswith(libraries)] or frames)[-1]
    place = f"{PurePath(frame.filename).name}, line {frame.lineno}"
    return f"the run failed in {place}: {type(error).__name__}: {error}"
