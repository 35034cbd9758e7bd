"""Gurobi, for MILPs and MIQPs."""

from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from controllers.algebra import Problem, Sparse
from controllers.solvers import ABSOLUTE_GAP, DUAL_TOLERANCE, Answer, Limits
from controllers.solvers.waiting import interruptibly
from cosim.errors import CosimError, InputError
from cosim.units import Array

_OPEN_SOLVERS = "or leave out --solver gurobi: the default solvers need no licence."

try:
    import gurobipy
except ImportError:
    raise InputError(f"Gurobi is not installed. Run `pip install gurobipy`, {_OPEN_SOLVERS}") from None


@cache
def _environment() -> Any:
    return gurobipy.Env(params={"OutputFlag": 0})


def _matrix(matrix: Sparse, width: int) -> csr_array:
    return csr_array((matrix.values, matrix.columns, matrix.starts), shape=(len(matrix.starts) - 1, width))


def solve(problem: Problem, limits: Limits, start: Array | None) -> Answer:
    try:
        with gurobipy.Model(env=_environment()) as model:
            return _solve(model, problem, limits, start)
    except gurobipy.GurobiError as error:
        if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise InputError(
                f"this problem has {len(problem.cost)} variables and {len(problem.row_lower)} rows, but the "
                "licence that pip installs with Gurobi allows 2,000 of each, and 200 variables in a rolling "
                "window. Shorten time.window_h, use fewer segments or scenarios, point GRB_LICENSE_FILE at "
                f"a full licence, {_OPEN_SOLVERS}"
            ) from None
        if error.errno == gurobipy.GRB.Error.NO_LICENSE or "licen" in str(error).lower():
            raise InputError(
                f"Gurobi has no valid licence ({error}). Point GRB_LICENSE_FILE at one, renew the bundled "
                f"one with `pip install --upgrade gurobipy`, {_OPEN_SOLVERS}"
            ) from None
        raise CosimError(f"Gurobi stopped with error {error.errno}: {error}") from None


def _solve(model: Any, problem: Problem, limits: Limits, start: Array | None) -> Answer:
    grb, width = gurobipy.GRB, len(problem.cost)
    model.Params.TimeLimit, model.Params.Threads = limits.time_s, 1
    model.Params.MIPGap, model.Params.MIPGapAbs, model.Params.IntFeasTol = (
        limits.relative_gap,
        ABSOLUTE_GAP,
        1e-8,
    )
    model.Params.OptimalityTol = DUAL_TOLERANCE
    x = model.addMVar(width, problem.lower, problem.upper, vtype=np.where(problem.integer, "I", "C"))
    rows, equal = _matrix(problem.rows, width), problem.row_lower == problem.row_upper
    for sense, bound, chosen in (
        ("=", problem.row_lower, equal),
        (">", problem.row_lower, ~equal & np.isfinite(problem.row_lower)),
        ("<", problem.row_upper, ~equal & np.isfinite(problem.row_upper)),
    ):
        model.addMConstr(rows[chosen], x, sense, bound[chosen])
    squares, offsets = _matrix(problem.squares, width), problem.square_offsets
    quadratic = squares.T @ squares if len(offsets) else None
    model.setMObjective(
        quadratic, problem.cost + 2 * (squares.T @ offsets), problem.offset + offsets @ offsets
    )
    if start is not None:
        x.Start = np.where(np.isnan(start), grb.UNDEFINED, start)
    model.Params.WorkLimit = min(limits.work, grb.INFINITY)
    interruptibly(model.optimize, model.terminate)
    if model.Status == grb.WORK_LIMIT and not model.SolCount:
        model.Params.WorkLimit, model.Params.SolutionLimit = grb.INFINITY, 1
        interruptibly(model.optimize, model.terminate)
    if model.Status == grb.INTERRUPTED:  # Gurobi catches Ctrl-C itself
        raise KeyboardInterrupt
    if model.Status == grb.MEM_LIMIT:
        raise CosimError("Gurobi stopped at its memory limit.")
    status = {
        grb.OPTIMAL: "optimal",
        grb.WORK_LIMIT: "work_limit",
        grb.SOLUTION_LIMIT: "work_limit",
        grb.TIME_LIMIT: "time_limit",
    }.get(model.Status, "failed")
    if status == "failed" or not model.SolCount:
        return Answer(status)
    least = model.ObjBound if model.IsMIP else model.ObjVal if status == "optimal" else -np.inf
    return Answer(status, np.array(x.X), model.ObjVal, least)
