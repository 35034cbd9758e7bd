"""What one rolling MILP leaves for the next, which is nearly the same problem a step later."""

from dataclasses import replace

import numpy as np

from controllers.algebra import BLOCK_BIT, Problem
from controllers.solvers import Answer
from cosim.units import Array


class Memory:
    """The last basis and whole values. They only tell a solve where to start, so neither can be wrong."""

    def __init__(self) -> None:
        self._labels, self._basic, self._whole = np.zeros(1, int), np.zeros(1, bool), np.zeros(1)

    def recall(self, problem: Problem, labels: np.ndarray) -> tuple[Problem, Array | None]:
        """The problem with a basis to start from, and a hint for the builder's variables."""
        if labels[-1] >> BLOCK_BIT != self._labels[-1] >> BLOCK_BIT:  # the problem has other parts
            return replace(problem, basic=np.zeros(problem.size, bool)), None
        # A step that is new to the window inherits the basis of the longer step that held it.
        earlier = np.maximum(self._labels.searchsorted(labels, side="right") - 1, 0)
        values = np.where(self._labels[earlier] == labels, self._whole[earlier], np.nan)
        hint = np.full(len(problem.free), np.nan)
        hint[problem.free] = np.where(problem.integer, values[: len(problem.cost)], np.nan)
        return replace(problem, basic=self._basic[earlier]), hint

    def keep(self, problem: Problem, labels: np.ndarray, answer: Answer) -> None:
        if answer.x is not None and answer.basic is not None:
            self._labels, self._basic, self._whole = labels, answer.basic, np.full(problem.size, np.nan)
            self._whole[: len(problem.cost)] = np.where(problem.integer, answer.x[problem.free], np.nan)
