"""HiGHS, for MILPs.

The hull's relaxation is so tight that a few warm-started LPs usually prove the optimum in a third of the
time that HiGHS's MIP solver spends at its root node. So those come first, and it gets what they leave open.
"""

import heapq
import itertools
import time
from collections.abc import Callable
from threading import Event
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus

from controllers.algebra import Problem
from controllers.solvers import ABSOLUTE_GAP, DUAL_TOLERANCE, Answer, Limits
from controllers.solvers.waiting import interruptibly
from cosim.errors import CosimError
from cosim.units import Array

_FINE = {"dual_feasibility_tolerance": DUAL_TOLERANCE}
_LP_OPTIONS = {**_FINE, "presolve": "off", "simplex_dual_edge_weight_strategy": 1}
_MIP_OPTIONS = {
    **_FINE,
    "mip_abs_gap": ABSOLUTE_GAP,
    # On these problems each of the following costs more than it finds.
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 0,
}
_STATUS = {
    HighsModelStatus.kOptimal: "optimal",
    HighsModelStatus.kInterrupt: "work_limit",
    HighsModelStatus.kTimeLimit: "time_limit",
}
_ERRORS = (
    HighsModelStatus.kLoadError,
    HighsModelStatus.kModelError,
    HighsModelStatus.kMemoryLimit,
)
MAX_NODES = 150
# A unit of work, each times the problem's rows and columns. The MIP solver does not tell its simplex
# iterations, so its nodes count, and how often it checks its limits, as it does after each round of cuts.
_ITERATIONS_PER_WORK, _NODES_PER_WORK, _CHECKS_PER_WORK = 6e7, 2e6, 4e5
_LP_START = 10  # iterations that it costs to start an LP
_LARGE = 10_000  # rows and columns. One LP of a smaller problem ends before anyone waits for it.


def solve(problem: Problem, limits: Limits, start: Array | None) -> Answer:
    deadline_s, stopped = time.perf_counter() + limits.time_s, Event()
    answer, work = _branch(problem, limits)
    if answer.status != "open":
        return answer
    left_s = deadline_s - time.perf_counter()
    if left_s <= 0:
        return answer._replace(status="time_limit")
    highs = loaded(
        problem, problem.integer, _MIP_OPTIONS | {"time_limit": left_s, "mip_rel_gap": limits.relative_gap}
    )
    start = start if answer.x is None else answer.x
    if start is not None:
        given = np.flatnonzero(~np.isnan(start)).astype(np.int32)
        highs.setSolution(len(given), given, start[given])

    checks = itertools.count()

    def check(event: Any) -> None:
        so_far = event.data_out
        more = _size(problem) * (so_far.mip_node_count / _NODES_PER_WORK + next(checks) / _CHECKS_PER_WORK)
        if stopped.is_set() or (work + more > limits.work and so_far.mip_primal_bound < np.inf):
            event.interrupt()

    highs.cbMipInterrupt.subscribe(check)
    status = _STATUS.get(interruptibly(lambda: _run(highs), stopped.set), "failed")
    info = highs.getInfo()
    if status != "failed" and info.primal_solution_status == highspy.kSolutionStatusFeasible:
        objective = highs.getObjectiveValue()
        bound = (
            info.mip_dual_bound if problem.integer.any() else objective if status == "optimal" else -np.inf
        )
        return Answer(status, np.array(highs.getSolution().col_value), objective, max(bound, answer.bound))
    return answer._replace(status=status) if status == "time_limit" else Answer(status)


def _size(problem: Problem) -> int:
    return len(problem.cost) + len(problem.row_lower)


def _run(highs: highspy.Highs) -> HighsModelStatus:
    highs.run()
    if (status := highs.getModelStatus()) in _ERRORS:
        raise CosimError(f"HiGHS stopped with an error: {highs.modelStatusToString(status)}")
    return status


def relaxed(problem: Problem, time_s: float = np.inf) -> tuple[highspy.Highs, Callable[[], HighsModelStatus]]:
    """The problem loaded as an LP, and what solves it from the last basis, heeding signals and errors."""
    highs = loaded(problem, np.zeros_like(problem.integer), _LP_OPTIONS | {"time_limit": time_s})
    if _size(problem) <= _LARGE:
        return highs, lambda: _run(highs)
    stopped = Event()
    highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(stopped.is_set()))
    return highs, lambda: interruptibly(lambda: _run(highs), stopped.set)


def _branch(problem: Problem, limits: Limits) -> tuple[Answer, float]:
    """Best-first branch and bound, and the work that it took. An `open` answer is the best point found."""
    highs, run = relaxed(problem, limits.time_s)
    whole = np.flatnonzero(problem.integer).astype(np.int32)
    priority = 1.0 + (problem.upper[whole] > 1)  # counts of hours and starts settle far more than one flag
    priority += 2 * (problem.leading & problem.integer)[whole]
    best, least, cutoff, work = Answer("open"), -np.inf, np.inf, 0.0
    nodes: list[tuple] = [(-np.inf, 0, problem.lower[whole], problem.upper[whole], None)]
    basis = None
    for count in range(1, MAX_NODES + 1):
        least, _, lower, upper, start = heapq.heappop(nodes)
        if start is not basis:  # its parent's answer is far nearer than that of another branch
            highs.setBasis(start)
        basis = None
        highs.changeColsBounds(len(whole), whole, lower, upper)
        status = run()
        iterations = _LP_START + highs.getInfoValue("simplex_iteration_count")[1]
        work += iterations * _size(problem) / _ITERATIONS_PER_WORK
        if status not in (HighsModelStatus.kOptimal, HighsModelStatus.kInfeasible):
            break
        if status == HighsModelStatus.kOptimal and (bound := highs.getObjectiveValue()) < cutoff:
            x = np.array(highs.getSolution().col_value)
            distance = np.abs(x[whole] - x[whole].round())
            if distance.max(initial=0) < 1e-9:
                best, cutoff = (
                    Answer("open", x, bound),
                    bound - max(ABSOLUTE_GAP, limits.relative_gap * abs(bound)),
                )
            else:
                split = ((distance >= 1e-9) * (priority + distance)).argmax()
                below, above = upper.copy(), lower.copy()
                below[split], above[split] = np.floor(x[whole[split]]), np.ceil(x[whole[split]])
                basis = highs.getBasis()
                # Among equal bounds the newest node goes first, which dives toward a whole answer.
                heapq.heappush(nodes, (round(bound, 8), -2 * count, lower, below, basis))
                heapq.heappush(nodes, (round(bound, 8), -2 * count - 1, above, upper, basis))
        if not nodes or nodes[0][0] >= cutoff:
            if best.x is None:  # the MIP solver, with its presolve, has the last word
                break
            return best._replace(status="optimal", bound=cutoff), work
        if work > limits.work and best.x is not None:
            return best._replace(status="work_limit", bound=nodes[0][0]), work
    return best._replace(bound=least), work


def loaded(problem: Problem, integer: np.ndarray, options: dict) -> highspy.Highs:
    """A silent HiGHS that holds the problem, with these variables whole."""
    highs, rows = highspy.Highs(), problem.rows
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    status = highs.passModel(
        len(problem.cost),
        len(problem.row_lower),
        len(rows.values),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        problem.offset,
        problem.cost,
        problem.lower,
        problem.upper,
        problem.row_lower,
        problem.row_upper,
        rows.starts,
        rows.columns,
        rows.values,
        integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise CosimError(
            "HiGHS refused the problem: a number in it is too large. Check the sizes and prices."
        )
    return highs
