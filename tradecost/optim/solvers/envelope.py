"""The small linear program with which Kelley's cutting-plane method maximises a concave function.

Planning one rebalance solves it dozens of times, so it calls HiGHS directly and not through PuLP.
"""

import threading

import highspy
import numpy as np

from tradecost.core import Floats
from tradecost.optim.solvers.highs import run


class _ThreadsSolver(threading.local):
    """Creating a HiGHS solver takes as long as several small solves, so each thread reuses one."""

    def __init__(self) -> None:
        self.highs = highspy.Highs()
        for option, value in (("output_flag", False), ("threads", 1), ("presolve", "off")):
            self.highs.setOptionValue(option, value)


_SOLVER = _ThreadsSolver()


class Envelope:
    """An upper estimate of a concave function: the minimum of the tangent planes that were added so far.

    The envelopes of one thread share a solver, so only the newest may be used.
    """

    def __init__(self, size: int) -> None:
        self._highs = highs = _SOLVER.highs
        highs.clearModel()
        self._columns = np.arange(size + 1, dtype=np.int32)
        highs.addVars(size + 1, np.append(np.zeros(size), -np.inf), np.full(size + 1, np.inf))
        highs.changeColCost(size, -1.0)

    def limit(self, corner: Floats) -> None:
        """Restrict the search for the maximum to points whose coordinates lie between 0 and `corner`'s."""
        self._highs.changeColsBounds(len(corner), self._columns[:-1], np.zeros(len(corner)), corner)

    def add(self, height: float, slopes: Floats) -> None:
        """Tighten the upper estimate of the function with the tangent plane `height + slopes @ point`."""
        self._highs.addRow(-np.inf, height, len(self._columns), self._columns, np.append(-slopes, 1.0))

    def peak(self) -> tuple[Floats, float] | None:
        """The point where the function's upper estimate is highest, and that height. None if HiGHS fails."""
        run(self._highs)
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        *point, height = self._highs.getSolution().col_value
        return np.maximum(point, 0.0), height
