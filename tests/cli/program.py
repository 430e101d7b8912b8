"""Runs the `tradecost` program inside the test's own process."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest import mock

import pytest
from typer.main import get_command

from tradecost.cli.app import app

# Typer's own CliRunner rebuilds every flag for each call, which takes longer than most commands do.
COMMAND = get_command(app)


class Finished(NamedTuple):
    exit_code: int
    stdout: str
    stderr: str


def invoke(words, stdin=""):
    with (
        redirect_stdout(io.StringIO()) as stdout,
        redirect_stderr(io.StringIO()) as stderr,
        mock.patch("sys.stdin", io.StringIO(stdin)),
        pytest.raises(SystemExit) as stopped,
    ):
        COMMAND.main(words, prog_name="tradecost")
    return Finished(stopped.value.code, stdout.getvalue(), stderr.getvalue())


class Program:
    """`tradecost`, called with its arguments as one line."""

    def __call__(self, line, stdin=""):
        return invoke(line.split(), stdin)

    def json(self, line):
        result = self(f"{line} --json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    def fails(self, line, code=2):
        """Return the one message of a command that must fail."""
        result = self(line)
        assert (result.exit_code, result.stdout) == (code, ""), result.stderr
        [message] = result.stderr.splitlines()
        return message
