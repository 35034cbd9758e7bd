"""Branch and bound on an LP that stays loaded in HiGHS.

The hull's relaxation is so tight that a few warm-started LPs usually prove the optimum in a third of the
time that HiGHS's MIP solver spends at its root node.
"""

import heapq
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import highspy
import numpy as np
from highspy import HighsBasisStatus, HighsModelStatus

from controllers.algebra import Problem
from controllers.solvers import ABSOLUTE_GAP, WIDE_GAP, Answer, Limits
from cosim.units import Array

MAX_NODES = 150
_ITERATIONS_PER_WORK = 1.6e8  # each times the problem's rows and columns
_LP_START = 100  # iterations that it costs to start an LP
_PATIENCE, _PATIENT_SHARE = 0.15, 1 / 6  # the work without an answer before a dive, and its most of the limit
_CLOSE = 1e-4  # a dive takes a branch that costs this share more without trying the other
_WHOLE = 1e-9

_DEAD_ENDS = HighsModelStatus.kInfeasible, HighsModelStatus.kObjectiveBound
_BASIS_STATUS = np.array([HighsBasisStatus.kNonbasic, HighsBasisStatus.kBasic], object)


class _StuckError(Exception):
    """An LP reached the clock, or is too ill-conditioned."""


class _Node(NamedTuple):
    bound: float  # its parent's, until it is solved
    serial: int
    lower: Array  # of the whole variables
    upper: Array
    basis: highspy.HighsBasis | None = None
    x: Array | None = None  # the whole variables, if it is solved and still open


class Tree:
    def __init__(
        self, problem: Problem, limits: Limits, highs: highspy.Highs, run: Callable[[], HighsModelStatus]
    ) -> None:
        self._problem, self._limits, self._highs, self._run = problem, limits, highs, run
        self._whole = whole = np.flatnonzero(problem.integer).astype(np.int32)
        self._counts, self._forks = problem.upper[whole] > 1, (problem.leading & problem.integer)[whole]
        self._best, self._cutoff = Answer("open"), np.inf
        self._basis: highspy.HighsBasis | None = None  # that HiGHS holds
        self.work, self.solves, self._rescaled = 0.0, 0, False
        highs.setOptionValue("simplex_iteration_limit", 1000 + 2 * problem.size)  # more is stalling
        self.basic: np.ndarray | None = None  # the relaxation's basis, by column and then row

    def search(self, start: Array | None) -> Answer:
        """Best first. An `open` answer is the best point found, and is left to the MIP solver to prove."""
        problem, limit = self._problem, self._limits.work
        nodes = [
            _Node(-np.inf, 0, problem.lower[self._whole], problem.upper[self._whole], self._given_basis())
        ]
        least, patience, dived = -np.inf, min(_PATIENCE, limit * _PATIENT_SHARE), False
        deadline_s = time.perf_counter() + self._limits.time_s
        with suppress(_StuckError):
            for count in range(1, MAX_NODES + 1):
                least = nodes[0].bound
                node = self._solved(heapq.heappop(nodes))
                if count == 1:
                    root, patience, self.basic = node, patience + self.work, self._basic()
                if node.x is not None:
                    for up, child in enumerate(_branches(node, self._split(node.x))):
                        # Among equal bounds the newest node goes first, which leads toward a whole answer.
                        heapq.heappush(
                            nodes, child._replace(bound=round(node.bound, 8), serial=-2 * count - up)
                        )
                late = time.perf_counter() > deadline_s
                due = not dived and (self.work > patience or count == MAX_NODES or late)
                if due and nodes and self._best.x is None:
                    dived, least = True, nodes[0].bound
                    self._find_an_answer(root, start)
                if late and nodes:
                    break
                if not nodes or nodes[0].bound >= self._cutoff:
                    if self._best.x is None:  # the MIP solver, with its presolve, has the last word
                        break
                    return self._best._replace(status="optimal", bound=self._cutoff)
                if self.work > limit and self._best.x is not None:
                    return self._best._replace(status="work_limit", bound=nodes[0].bound)
                if dived and self._best._replace(bound=nodes[0].bound).gap > WIDE_GAP:
                    break  # it needs the MIP solver's cuts
        return self._best._replace(bound=least)

    def _split(self, x: Array) -> np.intp:
        """Counts of hours and starts settle far more than one flag."""
        distance = np.abs(x - x.round())
        return ((distance >= _WHOLE) * (1 + self._counts + 2 * self._forks + distance)).argmax()

    def _find_an_answer(self, root: _Node, start: Array | None) -> None:
        if start is not None:
            given = np.where(self._counts, np.nan, start[self._whole])
            given = np.minimum(np.maximum(given, root.lower), root.upper)
            self._dive(
                self._solved(
                    root._replace(lower=np.fmax(given, root.lower), upper=np.fmin(given, root.upper))
                )
            )
        if self._best.x is None:
            self._dive(root)

    def _dive(self, node: _Node) -> None:
        """Settle the flag that is nearest to one, the cheaper way, until all are whole.

        Counts come last, since a rounded count often leaves the flags no good answer.
        """
        while node.x is not None:
            fraction = node.x - np.floor(node.x)
            undecided = np.minimum(fraction, 1 - fraction) >= _WHOLE
            split = (undecided * (1 + fraction * ~self._counts + self._forks)).argmax()
            nearer, further = _branches(node, split)[:: 1 if fraction[split] < 0.5 else -1]
            child = self._solved(nearer)
            if child.bound - node.bound > _CLOSE * abs(node.bound):
                child = min(child, self._solved(further, child.bound), key=lambda solved: solved.bound)
            node = child

    def _solved(self, node: _Node, rival: float = np.inf) -> _Node:
        """Keeps a whole answer that is the best so far. The LP ends once it costs more than `rival`."""
        highs = self._highs
        if node.basis and node.basis is not self._basis:  # its parent's is far nearer than another branch's
            highs.setBasis(node.basis)
        self._basis = None
        highs.changeColsBounds(len(self._whole), self._whole, node.lower, node.upper)
        highs.setOptionValue("objective_bound", min(self._cutoff, rival))
        if not self._optimum_found() or (bound := highs.getObjectiveValue()) >= self._cutoff:
            return node._replace(bound=np.inf, x=None)
        x = np.array(highs.getSolution().col_value)
        # A value just beyond its bound would look fractional, and branching on it would change nothing.
        whole = np.minimum(np.maximum(x[self._whole], node.lower), node.upper)
        if np.abs(whole - whole.round()).max(initial=0) < _WHOLE:
            self._best = Answer("open", x, bound)
            self._cutoff = bound - max(ABSOLUTE_GAP, self._limits.relative_gap * abs(bound))
            return node._replace(bound=bound, x=None)
        self._basis = highs.getBasis()
        return node._replace(bound=bound, basis=self._basis, x=whole)

    def _optimum_found(self) -> bool:
        highs = self._highs
        status, self.solves = self._run(), self.solves + 1
        # After an error the count of iterations is not set, and reads as any number.
        valid, iterations = highs.getInfoValue("simplex_iteration_count")
        iterations = _LP_START + (iterations if valid == highspy.HighsStatus.kOk else 0)
        self.work += iterations * self._problem.size / _ITERATIONS_PER_WORK
        if status == HighsModelStatus.kOptimal or status in _DEAD_ENDS:
            return status == HighsModelStatus.kOptimal
        if self._rescaled:
            raise _StuckError
        # The prices of slack can be too steep for the simplex. Afresh and unscaled, it mostly copes.
        self._rescaled = True
        highs.clearSolver()
        highs.setOptionValue("simplex_scale_strategy", 0)
        return self._optimum_found()

    def _given_basis(self) -> highspy.HighsBasis | None:
        if (basic := self._problem.basic) is None or not basic.any():
            return None
        basis, columns, statuses = highspy.HighsBasis(), len(self._problem.cost), _BASIS_STATUS[1 * basic]
        basis.col_status, basis.row_status = statuses[:columns].tolist(), statuses[columns:].tolist()
        basis.alien = True  # HiGHS mends what is singular or missing
        return basis

    def _basic(self) -> np.ndarray | None:
        if self._problem.basic is None:
            return None
        valid, variables = self._highs.getBasicVariables()  # type: ignore[attr-defined]
        basic = np.zeros(self._problem.size, bool)
        if valid == highspy.HighsStatus.kOk:
            basic[np.where(variables < 0, len(self._problem.cost) - 1 - variables, variables)] = True
        return basic


def _branches(node: _Node, split: int | np.intp) -> tuple[_Node, _Node]:
    """Down, then up."""
    assert node.x is not None
    below, above = node.upper.copy(), node.lower.copy()
    below[split], above[split] = np.floor(node.x[split]), np.ceil(node.x[split])
    return node._replace(upper=below, x=None), node._replace(lower=above, x=None)
