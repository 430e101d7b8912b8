"""The command line. Commands import the library only when they run, so that `--help` is quick.

`app` lists the commands, and `command` has the code that they share. Each other module is named for its
command.
"""

from tradecost.cli.app import main

__all__ = ["main"]
