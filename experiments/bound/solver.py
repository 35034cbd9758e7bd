"""HiGHS, asked for what it has proven."""

import math
import time
from typing import Any, NamedTuple

import highspy
import numpy as np
from highspy import HighsModelStatus

from controllers.algebra import Problem
from controllers.solvers.highs import loaded
from cosim.errors import CosimError
from cosim.units import Array

# Searches for good points, which prove nothing.
_HEURISTICS = ("rins", "rens", "root_reduced_cost", "feasibility_jump")
_FIRST_POINT_S = 10.0  # a search may overrun by this much while it has found nothing


class Solution(NamedTuple):
    bound: float  # no feasible point is below it
    x: Array | None  # over the builder's variables; None if no point was found
    duals: Array  # of the rows, where integers are ignored
    timed_out: bool = False


def _point(problem: Problem, highs: highspy.Highs) -> Array:
    x = problem.fixed_values.copy()
    x[problem.free] = highs.getSolution().col_value
    return x


def solve_linear(problem: Problem) -> Solution:
    """The optimum when integers may take any value between their limits."""
    highs = loaded(problem, np.zeros_like(problem.integer), {})
    highs.run()
    if (status := highs.getModelStatus()) != HighsModelStatus.kOptimal:
        raise CosimError(f"the solver could not bound this run: {highs.modelStatusToString(status)}")
    return Solution(
        highs.getObjectiveValue() * problem.objective_unit,
        _point(problem, highs),
        np.array(highs.getSolution().row_dual) * problem.objective_unit,
    )


def solve_whole(problem: Problem, seconds: float, gap: float, searches: bool = True) -> Solution:
    """Stop within a relative `gap` of the optimum, or after `seconds` of processor time.

    Unless it `searches`, stop when cutting planes have done what they can.
    """
    if not problem.integer.any():
        return solve_linear(problem)
    options: dict[str, Any] = {
        "mip_rel_gap": gap,
        "mip_detect_symmetry": False,
        "mip_allow_restart": searches,
    }
    if not searches:
        options |= {f"mip_heuristic_run_{name}": False for name in _HEURISTICS}
        options |= {"mip_max_nodes": 1, "mip_pscost_minreliable": 0}
    highs, deadline_s = loaded(problem, problem.integer, options), time.process_time() + seconds

    def watch(event: Any) -> None:  # the solver's own limit is on the wall clock, which a busy computer eats
        waits = searches and math.isinf(event.data_out.mip_primal_bound)
        if time.process_time() > deadline_s + _FIRST_POINT_S * waits:
            event.interrupt()

    highs.cbMipInterrupt.subscribe(watch)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    stopped = (HighsModelStatus.kOptimal, HighsModelStatus.kInterrupt, HighsModelStatus.kSolutionLimit)
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    return Solution(
        info.mip_dual_bound * problem.objective_unit if status in stopped else -math.inf,
        _point(problem, highs) if found else None,
        np.empty(0),
        status == HighsModelStatus.kInterrupt,
    )
