"""HiGHS, for MILPs. Our own branch and bound comes first, and its MIP solver gets what that leaves open."""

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
from controllers.solvers.branching import Tree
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
    HighsModelStatus.kSolutionLimit: "work_limit",
    HighsModelStatus.kTimeLimit: "time_limit",
}
_ERRORS = (
    HighsModelStatus.kLoadError,
    HighsModelStatus.kModelError,
    HighsModelStatus.kMemoryLimit,
)
# A unit of work, each times the problem's rows and columns. The MIP solver does not tell its simplex
# iterations, so its nodes count, and how often it checks its limits, as it does after each round of cuts.
_NODES_PER_WORK, _CHECKS_PER_WORK = 2e6, 4e5
_LONG_NODES = 4000  # rows and columns, from which a node's iterations grow with them too
_OVERRUN = 2  # times the clock's limit, to find a first answer. Else a whole day would go to the rule.
_LARGE = 10_000  # rows and columns. One LP of a smaller problem ends before anyone waits for it.


def solve(problem: Problem, limits: Limits, start: Array | None) -> Answer:
    deadline_s = time.perf_counter() + limits.time_s
    if start is not None and not np.isnan(start).any():  # a whole answer: branching has had its turn
        known = Answer("open", start, float(problem.cost @ start + problem.offset), -np.inf)
        return _mip(problem, limits, known, None)
    tree = Tree(problem, limits, *relaxed(problem, _OVERRUN * limits.time_s))
    answer = tree.search(start)
    if answer.status == "open":
        deadline_s += (_OVERRUN - 1) * limits.time_s if answer.x is None else 0.0
        left = limits._replace(time_s=deadline_s - time.perf_counter(), work=limits.work - tree.work)
        answer = _mip(problem, left, answer, start)
    return answer._replace(basic=tree.basic, work=tree.work + answer.work)


def _mip(problem: Problem, limits: Limits, answer: Answer, start: Array | None) -> Answer:
    """Go on from `answer`, or from `start` if that has no point."""
    if limits.time_s <= 0:
        return answer._replace(status="time_limit")
    highs = loaded(
        problem,
        problem.integer,
        _MIP_OPTIONS | {"time_limit": limits.time_s, "mip_rel_gap": limits.relative_gap},
    )
    start = start if answer.x is None else answer.x
    if start is not None:
        given = np.flatnonzero(~np.isnan(start)).astype(np.int32)
        highs.setSolution(len(given), given, start[given])

    node_work = problem.size * max(problem.size / _LONG_NODES, 1) / _NODES_PER_WORK
    if answer.x is not None:  # it may go hundreds of nodes between two checks
        highs.setOptionValue("mip_max_nodes", 1 + int(min(limits.work / node_work, 1e9)))
    checks, stopped = itertools.count(), Event()

    def work_at(nodes: int) -> float:
        return nodes * node_work + next(checks) * problem.size / _CHECKS_PER_WORK

    def check(event: Any) -> None:
        so_far = event.data_out
        more = work_at(so_far.mip_node_count)
        event.interrupt(stopped.is_set() or (more > limits.work and so_far.mip_primal_bound < np.inf))

    highs.cbMipInterrupt.subscribe(check)
    status = _STATUS.get(interruptibly(lambda: _run(highs), stopped.set), "failed")
    info = highs.getInfo()
    work = work_at(max(info.mip_node_count, 0) if info.valid else 0)
    if status != "failed" and info.primal_solution_status == highspy.kSolutionStatusFeasible:
        objective = highs.getObjectiveValue()
        bound = (
            info.mip_dual_bound if problem.integer.any() else objective if status == "optimal" else -np.inf
        )
        return Answer(
            status, np.array(highs.getSolution().col_value), objective, max(bound, answer.bound), work=work
        )
    if status == "failed" and answer.x is not None:  # too ill-conditioned for it, which undoes no answer
        status = "work_limit"
    return answer._replace(status=status)


def _run(highs: highspy.Highs) -> HighsModelStatus:
    highs.run()
    if (status := highs.getModelStatus()) in _ERRORS:
        raise CosimError(f"HiGHS stopped with an error: {highs.modelStatusToString(status)}")
    return status


def relaxed(problem: Problem, time_s: float = np.inf) -> tuple[highspy.Highs, Callable[[], HighsModelStatus]]:
    """The problem loaded as an LP, and what solves it from the last basis, heeding signals and errors."""
    highs = loaded(problem, np.zeros_like(problem.integer), _LP_OPTIONS | {"time_limit": time_s})
    if problem.size <= _LARGE:
        return highs, lambda: _run(highs)
    stopped = Event()
    highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(stopped.is_set()))
    return highs, lambda: interruptibly(lambda: _run(highs), stopped.set)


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
