"""Back ends. Each has one function, `solve`, and is imported only when it is used.

A problem that is infeasible, or too ill-conditioned to solve, has the status `failed`. Any other error of a
solver raises.
"""

from importlib import import_module
from typing import NamedTuple

import numpy as np

from controllers.algebra import Problem
from cosim.units import Array

# Both fine enough for the cost objective's tie-break to decide.
ABSOLUTE_GAP = 1e-5
DUAL_TOLERANCE = 1e-7
WIDE_GAP = 0.1  # beyond it more work may still gain much


class Limits(NamedTuple):
    time_s: float
    relative_gap: float
    work: float = float("inf")  # about seconds, but counted in steps. It ends no solve that lacks an answer.


class Answer(NamedTuple):
    status: str  # optimal, work_limit, time_limit or failed
    x: Array | None = None  # None unless a feasible point was found
    objective: float = float("nan")
    bound: float = float("nan")  # no feasible point is below it
    basic: np.ndarray | None = None  # as the problem's `basic`, if it has one: the relaxation's basis
    work: float = 0.0  # that it took. Only HiGHS tells.

    @property
    def gap(self) -> float:
        """How far the optimum may lie below the objective, as a share of it."""
        return max(self.objective - self.bound, 0.0) / max(abs(self.objective), 1e-9)


def solve(problem: Problem, solver: str, limits: Limits, hint: Array | None = None) -> tuple[str, Answer]:
    """The back end that ran, and its answer over all the builder's variables.

    `hint` warm-starts the search with values of the builder's variables, NaN where there is none.
    """
    if solver == "highs" and len(problem.square_offsets):
        solver = "scip"  # HiGHS would return zeros for an MIQP, without raising
    start = None if hint is None else hint[problem.free]
    answer = import_module(f"{__name__}.{solver}").solve(problem, limits, start)
    if answer.x is None:
        return solver, answer
    unit = problem.objective_unit
    return solver, answer._replace(
        x=problem.expand(answer.x), objective=answer.objective * unit, bound=answer.bound * unit
    )
