"""A problem that stays loaded in HiGHS, so that each further solve starts from the last one's basis."""

import heapq

import highspy
import numpy as np

from controllers.algebra import Affine, Builder, Number
from cosim.units import Array

_OPTIONS = {"output_flag": False, "presolve": "off", "simplex_dual_edge_weight_strategy": 1}
_WHOLE = 1e-6
Node = tuple[
    float, int, Array, Array, Array
]  # its cost, a serial number, its bounds, and its whole variables


class Relaxation:
    def __init__(self, builder: Builder) -> None:
        self._problem = problem = builder.build()
        self._unit, self._column = builder.unit, np.cumsum(problem.free, dtype=np.int32) - np.int32(1)
        self._whole = np.flatnonzero(problem.integer).astype(np.int32)
        self._highs, rows = highspy.Highs(), problem.rows
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        sizes = len(problem.cost), len(problem.row_lower), len(rows.values)
        kind = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
        bounds = problem.lower, problem.upper, problem.row_lower, problem.row_upper
        continuous = np.zeros(len(problem.cost), np.int32)
        self._highs.passModel(*sizes, *kind, problem.offset, problem.cost, *bounds, *rows, continuous)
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
            self._highs.run()
            status = self._highs.getModelStatus()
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

    def commit(self, rank: Array, most_solves: int, tolerance: float) -> float:
        """Fix the whole variables at the best values found, and return the cost.

        Branch and bound, on the variables in rising order of `rank`. Each dive takes the cheaper branch down
        to a whole answer. Once `most_solves` are spent, the dive under way only rounds.
        """
        whole, problem = self._whole, self._problem
        order, limit = rank[problem.free][whole].argsort(kind="stable"), self.solves + most_solves
        best: Node | None = None
        cutoff, waiting = np.inf, [self._node(problem.lower[whole], problem.upper[whole])]
        while waiting and (best is None or self.solves < limit) and self.solves < limit + 4 * len(whole) + 1:
            node = heapq.heappop(waiting)
            while node[0] < cutoff:
                _, _, lower, upper, x = node
                split = order[np.abs(x - x.round())[order] > _WHOLE]
                if not len(split):
                    best, cutoff = node, node[0] - tolerance
                    break
                if self.solves >= limit and best:
                    break
                below, above, at = upper.copy(), lower.copy(), split[0]
                below[at], above[at] = np.floor(x[at]), np.ceil(x[at])
                branches = [(lower, below), (above, upper)][:: 1 if x[at] % 1 < 0.5 else -1]
                first = self._node(*branches[0])
                if first[0] <= node[0] + tolerance or (self.solves >= limit and first[0] < np.inf):
                    # The other branch is not solved yet, so it waits under its parent's cost and answer.
                    node, other = first, (node[0] + tolerance, -first[1], *branches[1], None)
                else:
                    node, other = sorted([first, self._node(*branches[1])], key=lambda node: node[:2])
                heapq.heappush(waiting, other)
            while (
                waiting
                and waiting[0][4] is None
                and waiting[0][0] < cutoff
                and (not best or self.solves < limit)
            ):
                heapq.heappush(waiting, self._node(*heapq.heappop(waiting)[2:4]))
            if waiting and waiting[0][0] >= cutoff:
                break
        return self._node(best[4].round(), best[4].round())[0] if best else np.inf

    def _node(self, lower: Array, upper: Array) -> Node:
        self._highs.changeColsBounds(len(self._whole), self._whole, lower, upper)
        cost = self.solve()
        x = np.array(self._solution.col_value)[self._whole] if cost < np.inf else lower
        return cost, self.solves, lower, upper, x
