"""The small LP of a cutting-plane method. It is solved dozens of times a plan, so it skips PuLP."""

import threading

import highspy
import numpy as np

from tradecost.core import Floats
from tradecost.optim.solvers.highs import run


class _ThreadsSolver(threading.local):
    """To make a `Highs` takes as long as several solves, so each thread keeps one."""

    def __init__(self) -> None:
        self.highs = highspy.Highs()
        for option, value in (("output_flag", False), ("threads", 1), ("presolve", "off")):
            self.highs.setOptionValue(option, value)


_SOLVER = _ThreadsSolver()


class Envelope:
    """The least of some planes over a box from 0, which lies above a concave function that they touch.

    A new one ends the use of the thread's last one.
    """

    def __init__(self, size: int) -> None:
        self._highs = highs = _SOLVER.highs
        highs.clearModel()
        self._columns = np.arange(size + 1, dtype=np.int32)
        highs.addVars(size + 1, np.append(np.zeros(size), -np.inf), np.full(size + 1, np.inf))
        highs.changeColCost(size, -1.0)

    def limit(self, corner: Floats) -> None:
        self._highs.changeColsBounds(len(corner), self._columns[:-1], np.zeros(len(corner)), corner)

    def add(self, height: float, slopes: Floats) -> None:
        self._highs.addRow(-np.inf, height, len(self._columns), self._columns, np.append(-slopes, 1.0))

    def peak(self) -> tuple[Floats, float] | None:
        """Where the envelope is highest, and how high. None if the solver cannot tell."""
        run(self._highs)
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        *point, height = self._highs.getSolution().col_value
        return np.maximum(point, 0.0), height
