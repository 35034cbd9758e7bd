"""A problem that stays loaded in HiGHS, so that each further solve starts from the last one's basis."""

import heapq
from typing import NamedTuple

import highspy
import numpy as np

from controllers.algebra import Affine, Builder, Number
from controllers.solvers.highs import relaxed
from cosim.units import Array

_WHOLE = 1e-6


class _Node(NamedTuple):
    cost: float  # its parent's, until it is solved
    serial: int
    lower: Array
    upper: Array
    x: Array | None = None  # the whole variables


class Relaxation:
    def __init__(self, builder: Builder) -> None:
        self._problem = problem = builder.build()
        self._unit, self._column = builder.unit, np.cumsum(problem.free, dtype=np.int32) - np.int32(1)
        self._whole = np.flatnonzero(problem.integer).astype(np.int32)
        self._highs, self._run = relaxed(problem)
        self.solves = 0

    def hold(self, variable: Affine, low: Number, high: Number | None = None) -> None:
        """Fix amounts that the builder left free, or give them other bounds."""
        columns = self._column[variable.terms[0][0]]
        ones = np.full(len(columns), 1 / self._unit)
        self._highs.changeColsBounds(
            len(columns), columns, low * ones, (low if high is None else high) * ones
        )

    def solve(self) -> float:
        """The least cost, or infinity if there is no answer."""
        self.solves += 1
        for _ in range(2):
            status = self._run()
            if status == highspy.HighsModelStatus.kOptimal:
                self._solution = self._highs.getSolution()
                return self._highs.getObjectiveValue() * self._problem.objective_unit
            if status == highspy.HighsModelStatus.kInfeasible:
                break
            self._highs.clearSolver()  # the old basis was ill-conditioned
        return np.inf

    def values(self) -> Array:
        """Of all the builder's variables."""
        x = self._problem.fixed_values.copy()
        x[self._problem.free] = self._solution.col_value
        return x

    def slopes(self, variables: list[Affine]) -> Array:
        """How the cost rises with each of these single fixed amounts."""
        duals = self._solution.col_dual
        slopes = [duals[self._column[variable.terms[0][0][0]]] for variable in variables]
        return np.array(slopes) * (self._problem.objective_unit / self._unit)

    def commit(
        self, ranks: list[tuple[Affine, Number]], most_solves: int, close: float
    ) -> tuple[float, float]:
        """Fix the whole variables at the best values found. Return the cost, and how much less it might be.

        Branch and bound, on the variables in rising order of rank. Each dive takes the cheaper branch down to
        a whole answer. Once `most_solves` are spent, a first dive only rounds, and any other ends.
        """
        whole, problem, rank = self._whole, self._problem, np.zeros(len(self._column))
        for variable, place in ranks:
            rank[variable.terms[0][0]] = place
        order, limit = rank[problem.free][whole].argsort(kind="stable"), self.solves + most_solves
        best, cutoff = None, np.inf
        waiting = [_Node(-np.inf, 0, problem.lower[whole], problem.upper[whole])]
        while (
            waiting and waiting[0].cost < cutoff and self.solves < limit + 4 * (len(whole) + 1) * (not best)
        ):
            node = heapq.heappop(waiting)
            node = self._solved(node.lower, node.upper) if node.x is None else node
            while node.cost < cutoff and node.x is not None:
                split = order[np.abs(node.x - node.x.round())[order] > _WHOLE]
                if not len(split):
                    best, cutoff = (node.cost, node.x.round()), node.cost - close
                elif best and self.solves >= limit:
                    heapq.heappush(waiting, node)
                    break
                else:
                    node, other = self._branches(node, split[0], close if self.solves < limit else np.inf)
                    heapq.heappush(waiting, other)
        if not best:
            return np.inf, 0.0
        doubt = best[0] - waiting[0].cost if waiting and waiting[0].cost < cutoff else 0.0
        return self._solved(best[1], best[1]).cost, doubt

    def _branches(self, node: _Node, at: int, close: float) -> list[_Node]:
        """The cheaper first. The further one waits unsolved if the nearer is close to their parent."""
        assert node.x is not None
        below, above = node.upper.copy(), node.lower.copy()
        below[at], above[at] = np.floor(node.x[at]), np.ceil(node.x[at])
        nearer, further = [(node.lower, below), (above, node.upper)][:: 1 if node.x[at] % 1 < 0.5 else -1]
        first = self._solved(*nearer)
        if first.cost - node.cost < close:
            return [first, _Node(node.cost, -first.serial, *further)]
        return sorted([first, self._solved(*further)])

    def _solved(self, lower: Array, upper: Array) -> _Node:
        self._highs.changeColsBounds(len(self._whole), self._whole, lower, upper)
        cost = self.solve()
        x = np.array(self._solution.col_value)[self._whole] if cost < np.inf else lower
        return _Node(cost, self.solves, lower, upper, x)
