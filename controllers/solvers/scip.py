"""SCIP, for MILPs and MIQPs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyscipopt

from controllers.algebra import Problem, Sparse
from controllers.solvers import ABSOLUTE_GAP, Answer, Limits
from controllers.solvers.waiting import interruptibly
from cosim.errors import CosimError
from cosim.units import Array

_SQUARES_GAP = 1e-4  # each square is met only to SCIP's feasibility tolerance
_STATUS = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "timelimit": "time_limit",
    "userinterrupt": "work_limit",
}
# A unit of work, in nodes and simplex iterations, each times the problem's rows and columns.
_NODES_PER_WORK, _ITERATIONS_PER_WORK = 4e5, 1e7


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
    size = len(problem.cost) + len(problem.row_lower)

    def count_work(model: Any, _: Any) -> None:
        work = model.getNTotalNodes() / _NODES_PER_WORK + model.getNLPIterations() / _ITERATIONS_PER_WORK
        if work * size > limits.work and model.getNSols():
            model.interruptSolve()

    model.attachEventHandlerCallback(count_work, [pyscipopt.SCIP_EVENTTYPE.NODESOLVED])
    try:
        interruptibly(model.optimizeNogil, model.interruptSolve)
    except Exception as error:  # PySCIPOpt raises this bare class
        if "error in LP solver" not in str(error):
            raise CosimError(f"SCIP stopped with an error: {error}") from None
        answer = Answer("failed")
    else:
        answer = _answer(model, x)
    model.free()  # the event handler refers back to it, so it would wait for the garbage collector
    return answer


def _answer(model: Any, x: list[Any]) -> Answer:
    if model.getStatus() == "memlimit":
        raise CosimError("SCIP stopped at its memory limit.")
    status = _STATUS.get(model.getStatus(), "failed")
    if status == "failed" or not model.getNSols():
        return Answer(status)
    best, bound = model.getBestSol(), model.getDualbound()
    point = np.array([model.getSolVal(best, variable) for variable in x])
    return Answer(status, point, model.getSolObjVal(best), -np.inf if model.isInfinity(-bound) else bound)
