"""Least squares without random starts, and what the data says of each parameter."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import least_squares, lsq_linear
from scipy.special import stdtrit

from cosim.errors import InputError
from cosim.units import Array

Values: TypeAlias = dict[str, float]
Bounds: TypeAlias = Mapping[str, tuple[float, float]]

_GRID = 7
_STARTS = 3


@dataclass(frozen=True)
class Problem:
    """`voltage` takes settings. The search runs over unknowns, from which `settings` makes them."""

    voltage: Callable[[Values], Array]
    linear: Bounds  # unknowns in which the voltage is linear
    nonlinear: Bounds  # positive ones, searched on a logarithmic scale
    held: Mapping[str, tuple[float, str]]  # settings that the data cannot give, with the reason
    settings: Callable[[Values], Values] = dict
    remarks: Mapping[str, str] = field(default_factory=dict)


class Parameter(NamedTuple):
    name: str
    value: float
    ci95: float  # half-width, from the linearized covariance; NaN where it would mean nothing
    status: Literal["fitted", "undetermined", "at limit", "held"]
    note: str


class Solution(NamedTuple):
    parameters: list[Parameter]
    cell_v: Array
    constrained: bool  # a bound that is no single parameter's is active


def solve(problem: Problem, measured_v: Array, distinct: int) -> Solution:
    """`distinct` counts the different operating points."""
    unknowns = len(problem.linear) + len(problem.nonlinear)
    if distinct < unknowns + 2:
        raise InputError(
            f"{distinct} different operating points are too few to fit {unknowns} parameters; "
            f"at least {unknowns + 2} are needed"
        )
    held = {name: value for name, (value, _) in problem.held.items()}
    found = _search(problem, held, measured_v)
    # Ten digits, as in the parameter file, so that the residuals are those of the file.
    values = {name: float(f"{value:.10g}") for name, value in problem.settings(found).items()}
    fitted_v = problem.voltage(held | values)
    widths = _intervals(lambda trial: problem.voltage(held | trial), values, fitted_v - measured_v)
    bounds = {**problem.linear, **problem.nonlinear}
    active = {name for name in found if np.isclose(found[name], bounds[name], rtol=1e-4, atol=1e-14).any()}

    parameters = []
    for name, value in values.items():
        width, (low, high) = widths[name], bounds.get(name, (-np.inf, np.inf))
        if name in active:
            note = "the data pushes it to the end of its allowed range"
            parameters.append(Parameter(name, value, np.nan, "at limit", note))
        elif not width < min(abs(value), (high - low) / 2):
            note = "other parameters can make up for it"
            parameters.append(Parameter(name, value, width, "undetermined", note))
        else:
            parameters.append(Parameter(name, value, width, "fitted", problem.remarks.get(name, "")))
    parameters += [Parameter(name, value, np.nan, "held", why) for name, (value, why) in problem.held.items()]
    return Solution(parameters, fitted_v, bool(active - set(values)))


def _search(problem: Problem, held: Values, measured_v: Array) -> Values:
    """Variable projection: a grid over the nonlinear unknowns, each with the linear ones solved exactly."""
    linear_bounds = np.array(list(problem.linear.values())).T
    low, high = np.log(list(problem.nonlinear.values())).reshape(-1, 2).T

    def project(logs: Array) -> tuple[Array, Values]:
        start = dict.fromkeys(problem.linear, 0.0) | dict(zip(problem.nonlinear, np.exp(logs), strict=True))
        base_v = problem.voltage(held | problem.settings(start))
        steps = (problem.voltage(held | problem.settings(start | {name: 1.0})) for name in problem.linear)
        columns = np.column_stack([step_v - base_v for step_v in steps])
        sizes = np.linalg.norm(columns, axis=0)
        fit = lsq_linear(
            columns / sizes, measured_v - base_v, tuple(linear_bounds * sizes), "bvls", tol=1e-14
        )
        return fit.fun, start | dict(zip(problem.linear, fit.x / sizes, strict=True))

    if not problem.nonlinear:
        return project(low)[1]
    shares = itertools.product((np.arange(_GRID) + 0.5) / _GRID, repeat=len(low))
    grid = sorted(
        (low + (high - low) * np.array(s) for s in shares), key=lambda x: np.sum(project(x)[0] ** 2)
    )
    polished = (
        least_squares(lambda x: project(x)[0], x, bounds=(low, high), ftol=1e-11, gtol=1e-15, diff_step=1e-6)
        for x in grid[:_STARTS]
    )
    return project(min(polished, key=lambda result: result.cost).x)[1]


def _intervals(voltage: Callable[[Values], Array], values: Values, residuals_v: Array) -> Values:
    """Half-widths of 95 % intervals, for independent errors of equal size. Infinite if there is no hold."""
    columns = []
    for name, value in values.items():
        step = 1e-6 * abs(value) or 1e-12
        columns.append(
            (voltage(values | {name: value + step}) - voltage(values | {name: value - step})) / step
        )
    jacobian = np.nan_to_num(np.column_stack(columns) / 2)
    freedom = len(residuals_v) - len(values)
    spread_v = stdtrit(freedom, 0.975) * np.sqrt(np.sum(residuals_v**2) / freedom)
    sizes = np.linalg.norm(jacobian, axis=0)
    scaled = jacobian / np.where(sizes > 0, sizes, 1.0)
    widths = {}
    for place, name in enumerate(values):
        # Only the part of a parameter's effect that no other can mimic pins it down.
        own, others = scaled[:, place], np.delete(scaled, place, axis=1)
        unique = np.linalg.norm(own - others @ np.linalg.lstsq(others, own)[0])
        widths[name] = float(spread_v / (unique * sizes[place])) if unique > 1e-7 else np.inf
    return widths
