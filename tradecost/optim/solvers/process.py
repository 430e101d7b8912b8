"""Keeping HiGHS to its time limit.

While HiGHS makes its first cuts it never looks at its clock, and on a large MILP that takes minutes. It
cannot be interrupted then, so such a model is solved in a process of its own, which can be ended.
"""

import json
import math
import os
import re
import subprocess
import sys
from contextlib import suppress
from typing import Any

from tradecost.optim.solvers import highs
from tradecost.optim.solvers.deadline import Deadline

# The first cuts take a time that grows as the square of the columns. With so many, it is a small part of
# a second.
_COLUMNS_A_SECOND = 350
# Of the time that is left. HiGHS gets this much more to stop by itself.
_GRACE = 0.05
_PYTHON = re.compile(r"python[\w.]*$", re.IGNORECASE)


def solve_in_time(model: Any, task: highs.Task, deadline: Deadline, *, has_integers: bool) -> highs.Answer:
    may_overrun = model.getNumCol() > _COLUMNS_A_SECOND * math.sqrt(max(deadline.seconds_left, 0.0))
    if has_integers and may_overrun and (answer := _solve_in_child(model, task, deadline)):
        return answer
    return highs.solve(model, task, deadline.seconds_left)


def _solve_in_child(model: Any, task: highs.Task, deadline: Deadline) -> highs.Answer | None:
    """The best that a new process found by the deadline, or None if no process can be had."""
    # In a bundled or embedded program, the executable is that program, which must not be started again.
    if getattr(sys, "frozen", False) or not _PYTHON.search(sys.executable or ""):
        return None
    try:
        output = subprocess.run(
            [sys.executable, "-P", highs.__file__],
            input=highs.packed(model, task, deadline.seconds_left),
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            timeout=(1 + _GRACE) * deadline.seconds_left,
            capture_output=True,
            check=True,
        ).stdout
    except subprocess.TimeoutExpired as ended:
        output = ended.stdout or b""
    except (OSError, subprocess.CalledProcessError):
        return None
    answer = highs.Answer(timed_out=True)
    for line in output.splitlines():
        with suppress(ValueError):  # The process may have been ended in the middle of a line.
            answer = answer._replace(**json.loads(line))
    return answer
