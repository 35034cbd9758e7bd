"""SCIP, for MILPs and MIQPs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyscipopt

from controllers.algebra import Problem, Sparse
from controllers.solvers import ABSOLUTE_GAP, Answer, Limits
from cosim.units import Array

_SQUARES_GAP = 1e-4  # each square is met only to SCIP's feasibility tolerance
_STATUS = {"optimal": "optimal", "gaplimit": "optimal", "timelimit": "time_limit"}


def _finite(bound: float) -> float | None:
    return float(bound) if np.isfinite(bound) else None


def _sums(matrix: Sparse, x: list[Any]) -> Iterator[Any]:
    columns, values = matrix.columns.tolist(), matrix.values.tolist()
    for first, last in zip(matrix.starts, matrix.starts[1:], strict=False):
        yield pyscipopt.quicksum(values[i] * x[columns[i]] for i in range(first, last))


def solve(problem: Problem, limits: Limits, start: Array | None) -> Answer:
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams(
        {
            "limits/time": limits.time_s,
            "limits/gap": limits.relative_gap,
            "limits/absgap": _SQUARES_GAP if len(problem.square_offsets) else ABSOLUTE_GAP,
            "constraints/nonlinear/tightenlpfeastol": False,  # beyond what its LP solver can deliver
            "misc/catchctrlc": False,  # else Ctrl-C would look like a failed solve
        }
    )
    x = [
        model.addVar(vtype="I" if whole else "C", lb=_finite(low), ub=_finite(high), obj=cost)
        for whole, low, high, cost in zip(
            problem.integer, problem.lower, problem.upper, problem.cost, strict=True
        )
    ]
    model.addObjoffset(problem.offset)
    for row, low, high in zip(_sums(problem.rows, x), problem.row_lower, problem.row_upper, strict=True):
        model.addCons(pyscipopt.ExprCons(row, _finite(low), _finite(high)))
    # SCIP's objective is linear, so each square goes into a constraint of its own.
    for row, offset in zip(_sums(problem.squares, x), problem.square_offsets.tolist(), strict=True):
        residual, square = model.addVar(lb=None), model.addVar(obj=1.0)
        model.addCons(residual == row + offset)
        model.addCons(residual * residual <= square)
    if start is not None:
        model.setParam("heuristics/completesol/maxunknownrate", 1.0)
        partial = model.createPartialSol()
        for column in np.flatnonzero(~np.isnan(start)):
            model.setSolVal(partial, x[column], start[column])
        model.addSol(partial)
    try:
        model.optimize()
    except Exception:  # PySCIPOpt raises this bare class when its LP solver gives up
        return Answer("failed")
    status = _STATUS.get(model.getStatus(), "failed")
    if status == "failed" or not model.getNSols():
        return Answer(status)
    best = model.getBestSol()
    return Answer(
        status, np.array([model.getSolVal(best, variable) for variable in x]), model.getSolObjVal(best)
    )
