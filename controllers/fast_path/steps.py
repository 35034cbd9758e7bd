"""The rolling MIQP without its stores: for each step and mode, a convex QP in five variables.

This restates the formulation's rows as small dense arrays, for speed. A property test holds the two together.
"""

from typing import Any

import daqp
import numpy as np

from controllers.situation import Situation
from cosim.units import Array

# A step's variables, then its two rows. DAQP takes the bounds of both as one array.
STACK, BATTERY, BOILER, _UNSERVED_HEAT, _UNSERVED, _HEAT, _GRID = range(7)
WIDTH = _HEAT
VARIABLES, ROWS = slice(WIDTH), slice(WIDTH, None)
OPTIMAL, _INFEASIBLE = 1, -1  # DAQP's exit flags
_FAR = 1e30  # DAQP's infinity
_HESSIAN = 2 * np.eye(WIDTH)


class UndecidedError(Exception):
    """Only the full solver can settle this window."""


class StepProblems:
    """Arrays are indexed by mode, step and variable, in that order."""

    def __init__(self, situation: Situation, targets: Array) -> None:
        self._steps, self.feasible = np.arange(situation.steps), 1e-7 * situation.scale
        model, battery, duration_h = situation.model, situation.model.battery, situation.horizon.duration_h
        shape = (len(situation.modes), situation.steps)
        # The objective is v² + linear · v + constant.
        linear, lower, upper = (
            np.empty((*shape, WIDTH)),
            np.zeros((*shape, _GRID + 1)),
            np.zeros((*shape, _GRID + 1)),
        )
        linear[:] = situation.slack_price
        *stacks_kw, battery_kw, boiler_kw = targets
        linear[..., STACK], linear[..., BATTERY], linear[..., BOILER] = 0, -2 * battery_kw, -2 * boiler_kw
        self.constant = np.zeros(shape) + (targets**2).sum(axis=0)
        upper[..., BOILER], upper[..., _UNSERVED] = situation.max_boiler_kw, situation.max_unserved_kw
        upper[..., _UNSERVED_HEAT] = situation.max_unserved_heat_kw
        lower[..., _HEAT], upper[..., _HEAT] = situation.horizon.heat_kw, _FAR
        lower[..., _GRID], upper[..., _GRID] = (
            -situation.idle_draw_kw,
            situation.max_import_kw - situation.idle_draw_kw,
        )
        rows = np.empty((shape[0], 2, WIDTH))
        rows[:, 0], rows[:, 1] = (0, 0, model.boiler_efficiency, 1, 0), (0, 1, 1, 0, -1)
        gains = np.zeros((3, shape[0], 1))  # battery per kW; tank per kW; tank for running at all
        self.stack_of = np.full(shape[0], -1)
        for m, mode in enumerate(situation.modes):
            may_export = not mode.discharging
            if mode.discharging:
                lower[m, :, BATTERY], gains[0, m] = (
                    -battery.max_discharge_kw,
                    1 / battery.discharge_efficiency,
                )
            else:
                upper[m, :, BATTERY], gains[0, m] = battery.max_charge_kw, battery.charge_efficiency
            if mode.stretch is not None:
                stretch = situation.stretches[mode.stretch]
                self.stack_of[m] = stack = int(stretch.stack == "fuel_cell")
                may_export &= not stack
                linear[m, :, STACK] = -2 * stacks_kw[stack]
                lower[m, :, STACK], upper[m, :, STACK] = stretch.min_kw, stretch.max_kw
                rows[m, :, STACK] = stretch.recovered_kw[0], stretch.draw_kw[0]
                lower[m, :, _HEAT] -= stretch.recovered_kw[1]
                lower[m, :, _GRID] -= stretch.draw_kw[1]
                upper[m, :, _GRID] -= stretch.draw_kw[1]
                gains[1:, m, 0] = stretch.tank_nm3_h
                self.constant[m, ~stretch.available] = np.inf
            if may_export:
                lower[m, :, _GRID] -= situation.surplus_kw
        # The heat that the boiler must give anyway, as a bound: with no stack running that settles it.
        most_kw = np.maximum(rows[:, :1, STACK], 0) * upper[..., STACK] + upper[..., _UNSERVED_HEAT]
        least_kw = np.maximum(lower[..., _HEAT] - most_kw, 0) / model.boiler_efficiency
        lower[..., BOILER] = np.minimum(least_kw, upper[..., BOILER])
        self.linear, self.lower, self.upper, self.rows = linear, lower, upper, rows
        self.battery_gain, self.tank_gain, self.tank_base = gains * duration_h
        self.refuel_nm3 = situation.refuel_nm3_h * duration_h

    def solve(
        self, linear: Array, constant: Array, margin: float, exact: np.ndarray | None = None
    ) -> tuple[Array, Array]:
        """Each mode's optimum in each step, without the stores, and where it lies.

        A value is exact if it is within `margin` of its step's best, or its mode is the one in `exact`.
        The others may be lower bounds.
        """
        points = np.clip(-linear / 2, self.lower[..., VARIABLES], self.upper[..., VARIABLES])
        values = (points * (points + linear)).sum(axis=2) + constant
        rows = points @ self.rows.transpose(0, 2, 1)
        broken: Any = (
            (rows < self.lower[..., ROWS] - self.feasible) | (rows > self.upper[..., ROWS] + self.feasible)
        ).any(axis=2)
        settled = np.where(broken, np.inf, values).min(axis=0)
        open_cells = broken & (values < settled + margin)
        if exact is not None:
            open_cells[exact, self._steps] = broken[exact, self._steps]
        cells = np.argwhere(open_cells)[values[open_cells].argsort()].tolist()
        best = settled.tolist()
        for m, k in cells:
            if values[m, k] >= best[k] + margin and (exact is None or exact[k] != m):
                continue
            point, value, flag, _ = daqp.solve(
                _HESSIAN,
                linear[m, k],
                self.rows[m],
                self.upper[m, k],
                self.lower[m, k],
                primal_tol=self.feasible,
            )
            if flag not in (OPTIMAL, _INFEASIBLE):
                raise UndecidedError
            value = point @ (point + linear[m, k]) + constant[m, k] if flag == OPTIMAL else np.inf
            points[m, k], values[m, k], broken[m, k], best[k] = point, value, False, min(best[k], value)
        # A bound that only ties with the best must not be picked in its place.
        return np.where(broken, np.maximum(values, np.nextafter(best, np.inf)), values), points
