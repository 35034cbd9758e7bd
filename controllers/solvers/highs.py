"""HiGHS, for MILPs.

The hull's relaxation is so tight that a few warm-started LPs usually prove the optimum in a third of the
time that HiGHS's MIP solver spends at its root node. So those come first, and it gets what they leave open.
"""

import heapq
import time

import highspy
import numpy as np
from highspy import HighsModelStatus

from controllers.algebra import Problem
from controllers.solvers import ABSOLUTE_GAP, DUAL_TOLERANCE, Answer, Limits
from cosim.units import Array

_LP_OPTIONS = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1}
_MIP_OPTIONS = {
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
_STATUS = {HighsModelStatus.kOptimal: "optimal", HighsModelStatus.kTimeLimit: "time_limit"}
MAX_NODES = 150


def solve(problem: Problem, limits: Limits, start: Array | None) -> Answer:
    deadline_s = time.perf_counter() + limits.time_s
    answer = _branch(problem, limits)
    if answer.status == "optimal":
        return answer
    left_s = deadline_s - time.perf_counter()
    if left_s <= 0:
        return answer._replace(status="time_limit")
    highs = _loaded(
        problem, problem.integer, _MIP_OPTIONS | {"time_limit": left_s, "mip_rel_gap": limits.relative_gap}
    )
    start = start if answer.x is None else answer.x
    if start is not None:
        given = np.flatnonzero(~np.isnan(start)).astype(np.int32)
        highs.setSolution(len(given), given, start[given])
    highs.run()
    status = _STATUS.get(highs.getModelStatus(), "failed")
    if status != "failed" and highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
        return Answer(status, np.array(highs.getSolution().col_value), highs.getObjectiveValue())
    return answer._replace(status=status) if status == "time_limit" else Answer(status)


def _branch(problem: Problem, limits: Limits) -> Answer:
    """Best-first branch and bound. Unless its status is optimal, the answer is only the best point found."""
    highs = _loaded(problem, np.zeros_like(problem.integer), _LP_OPTIONS | {"time_limit": limits.time_s})
    whole = np.flatnonzero(problem.integer).astype(np.int32)
    priority = 1.0 + (problem.upper[whole] > 1)  # counts of hours and starts settle far more than one flag
    best, cutoff = Answer("open"), np.inf
    nodes = [(-np.inf, 0, problem.lower[whole], problem.upper[whole])]
    for count in range(1, MAX_NODES + 1):
        _, _, lower, upper = heapq.heappop(nodes)
        highs.changeColsBounds(len(whole), whole, lower, upper)
        highs.run()
        status = highs.getModelStatus()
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
                # Among equal bounds the newest node goes first, which dives toward a whole answer.
                heapq.heappush(nodes, (round(bound, 8), -2 * count, lower, below))
                heapq.heappush(nodes, (round(bound, 8), -2 * count - 1, above, upper))
        if not nodes or nodes[0][0] >= cutoff:
            return best if best.x is None else best._replace(status="optimal")
    return best


def _loaded(problem: Problem, integer: np.ndarray, options: dict) -> highspy.Highs:
    highs, rows = highspy.Highs(), problem.rows
    for name, value in (
        {"output_flag": False, "dual_feasibility_tolerance": DUAL_TOLERANCE} | options
    ).items():
        highs.setOptionValue(name, value)
    highs.passModel(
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
    return highs
