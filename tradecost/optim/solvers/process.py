"""Keeping HiGHS to its time limit.

HiGHS does not look at its clock while it generates its first cutting planes, which can take minutes on a
large MILP. A thread cannot be interrupted then, so a large model is solved in a child process, which can be
killed.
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

# HiGHS's first cutting planes take a time that grows with the square of the number of variables. With this
# many variables they take well under a second.
_COLUMNS_A_SECOND = 350
# The child process gets this fraction of extra time to stop by itself before it is killed.
_GRACE = 0.05
_PYTHON = re.compile(r"python[\w.]*$", re.IGNORECASE)


def solve_in_time(model: Any, task: highs.Task, deadline: Deadline, *, has_integers: bool) -> highs.Answer:
    """Solve a HiGHS model by the deadline, in a child process if it is a MILP large enough to overrun."""
    may_overrun = model.getNumCol() > _COLUMNS_A_SECOND * math.sqrt(max(deadline.seconds_left, 0.0))
    if has_integers and may_overrun and (answer := _solve_in_child(model, task, deadline)):
        return answer
    return highs.solve(model, task, deadline.seconds_left)


def _solve_in_child(model: Any, task: highs.Task, deadline: Deadline) -> highs.Answer | None:
    """The best answer that a child process found by the deadline, or None if none could be started."""
    # In a bundled or embedded program, `sys.executable` is that program and must not be started again.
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
        with suppress(ValueError):  # A killed child process may have written only half of its last line.
            answer = answer._replace(**json.loads(line))
    return answer
