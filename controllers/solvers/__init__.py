"""Back ends. Each has one function, `solve`, and is imported only when it is used."""

from importlib import import_module
from typing import NamedTuple

from controllers.algebra import Problem
from cosim.units import Array

# Both fine enough for the cost objective's tie-break to decide.
ABSOLUTE_GAP = 1e-5
DUAL_TOLERANCE = 1e-7


class Limits(NamedTuple):
    time_s: float
    relative_gap: float


class Answer(NamedTuple):
    status: str  # optimal, time_limit or failed
    x: Array | None = None  # None unless a feasible point was found
    objective: float = float("nan")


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
    return solver, Answer(answer.status, problem.expand(answer.x), answer.objective * problem.objective_unit)
