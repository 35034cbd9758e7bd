"""HiGHS, for MILPs."""

import highspy
import numpy as np

from controllers.algebra import Problem
from controllers.solvers import ABSOLUTE_GAP, RELATIVE_GAP, Answer
from cosim.units import Array

_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "mip_rel_gap": RELATIVE_GAP,
    "mip_abs_gap": ABSOLUTE_GAP,
    # The hull's relaxation is so tight that these cost more than they find.
    "mip_allow_restart": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_detect_symmetry": False,
}
_STATUS = {highspy.HighsModelStatus.kOptimal: "optimal", highspy.HighsModelStatus.kTimeLimit: "time_limit"}


def solve(problem: Problem, time_limit_s: float, start: Array | None) -> Answer:
    highs = highspy.Highs()
    for name, value in (_OPTIONS | {"time_limit": float(time_limit_s)}).items():
        highs.setOptionValue(name, value)
    rows = problem.rows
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
        problem.integer.astype(np.int32),
    )
    if start is not None:
        given = np.flatnonzero(~np.isnan(start)).astype(np.int32)
        highs.setSolution(len(given), given, start[given])
    highs.run()
    status, info = _STATUS.get(highs.getModelStatus(), "failed"), highs.getInfo()
    if status == "failed" or info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Answer(status)
    return Answer(status, np.array(highs.getSolution().col_value), info.objective_function_value)
