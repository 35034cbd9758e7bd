"""The rolling MIQP without its stores: for each step and mode, a small convex QP.

This restates the formulation's rows as small dense arrays, for speed. A property test holds the two together.
"""

import daqp
import numpy as np

from controllers.situation import PEAK_WEIGHT, Situation
from cosim.units import Array

# A step's first variables and first rows. DAQP takes the bounds of variables, then of rows, as one array.
STACK, BATTERY, BOILER, _UNSERVED_HEAT, _UNSERVED, _EXTRAS = range(6)
HEAT, GRID = range(2)
OPTIMAL, _INFEASIBLE = 1, -1  # DAQP's exit flags
_QPS_PER_WORK, _TABLE_START = 1e5, 100  # all else that a table takes costs as much as so many small QPs
FAR = 1e30  # DAQP's infinity


class UndecidedError(Exception):
    """Only the full solver can settle this window."""


class StepProblems:
    """Arrays are indexed by mode, step and variable. The objective is v² + linear · v + constant."""

    def __init__(self, situation: Situation, targets: Array) -> None:
        self._steps, self.feasible = np.arange(situation.steps), 1e-7 * situation.scale
        model, battery, peak_kw = situation.model, situation.model.battery, situation.leeway.peak_kw
        self.names = ["stack_kw", "battery_kw", "boiler_kw", "unserved_heat_kw", "unserved_kw"]
        self.names += [extra.name for extra in situation.extras] + ["over_peak_kw"] * (peak_kw is not None)
        shape, width = (len(situation.modes), situation.steps), len(self.names)
        height = 2 + bool(model.controlled) + (peak_kw is not None)
        self.variables, self.own_rows, self._hessian = slice(width), slice(width, None), 2 * np.eye(width)
        self.linear, self.rows = linear, rows = np.empty((*shape, width)), np.zeros((*shape, height, width))
        self.lower, self.upper = lower, upper = np.zeros((2, *shape, width + height))
        least, most = lower[..., width:], upper[..., width:]
        # Each store's inflow is gains · v + base, by store, mode, and variable or step.
        self.gains, self.base = (
            np.zeros((len(situation.stores), shape[0], width)),
            np.zeros((len(situation.stores), *shape)),
        )
        self.base[1] = -situation.refuel_nm3_h
        self.work = 0.0
        self.responses = [store.response() for store in situation.stores]

        linear[:] = situation.slack_price
        linear[..., STACK], linear[..., BATTERY], linear[..., BOILER] = 0, -2 * targets[2], -2 * targets[3]
        self.constant = np.zeros(shape) + (targets**2).sum(axis=0)
        upper[..., BOILER], upper[..., _UNSERVED] = situation.boiler_limit_kw, situation.max_unserved_kw
        upper[..., _UNSERVED_HEAT] = situation.max_unserved_heat_kw
        rows[..., :2, :_EXTRAS] = (0, 0, model.boiler_efficiency, 1, 0), (0, 1, 1, 0, -1)
        least[..., HEAT], most[..., HEAT] = situation.horizon.heat_kw, FAR
        least[..., GRID] = -situation.idle_draw_kw
        other_heat_kw = situation.max_unserved_heat_kw
        for v, (extra, target_kw) in enumerate(zip(situation.extras, targets[4:], strict=True), _EXTRAS):
            linear[..., v], lower[..., v], upper[..., v] = -2 * target_kw, extra.min_kw, extra.max_kw
            rows[..., HEAT, v], rows[..., GRID, v] = extra.heat, extra.draw
            self.gains[..., v] = [[store.feeds.get(extra.name, 0.0)] for store in situation.stores]
            other_heat_kw = other_heat_kw + np.maximum(extra.heat * extra.min_kw, extra.heat * extra.max_kw)
        if model.controlled:  # only waste heat can be rejected
            rows[..., 2, :], least[..., 2], most[..., 2] = (
                rows[..., HEAT, :],
                -FAR,
                situation.horizon.heat_kw,
            )
            rows[..., 2, _UNSERVED_HEAT] = 0

        self.stack_of, export_kw = np.full(shape[0], -1), np.zeros(shape)
        for m, mode in enumerate(situation.modes):
            if mode.discharging:
                lower[m, :, BATTERY], export_kw[m] = -battery.max_discharge_kw, situation.discharge_export_kw
                self.gains[0, m, BATTERY] = 1 / battery.discharge_efficiency
            else:
                upper[m, :, BATTERY], export_kw[m] = battery.max_charge_kw, situation.surplus_kw
                self.gains[0, m, BATTERY] = battery.charge_efficiency
            if mode.stretch is not None:
                stretch = situation.stretches[mode.stretch]
                self.stack_of[m] = stack = int(stretch.stack == "fuel_cell")
                if stack:
                    export_kw[m] = 0
                linear[m, :, STACK] = -2 * targets[stack]
                lower[m, :, STACK], upper[m, :, STACK] = stretch.min_kw, stretch.max_kw
                rows[m, :, :2, STACK] = stretch.recovered_kw[0], stretch.draw_kw[0]
                least[m, :, HEAT] -= stretch.recovered_kw[1]
                least[m, :, GRID] -= stretch.draw_kw[1]
                self.gains[1, m, STACK] = stretch.tank_nm3_h[0]
                self.base[1, m] += stretch.tank_nm3_h[1]
                self.constant[m, ~stretch.available] = np.inf
        most[..., GRID] = least[..., GRID] + situation.max_import_kw
        if peak_kw is not None:
            rows[..., -1, :], least[..., -1], most[..., -1] = (
                rows[..., GRID, :],
                -FAR,
                least[..., GRID] + peak_kw,
            )
            rows[..., -1, -1], linear[..., -1] = -1, PEAK_WEIGHT * situation.slack_price
            upper[..., width - 1] = np.maximum(situation.max_import_kw - peak_kw, 0)
        least[..., GRID] -= export_kw
        # The heat that the boiler must give anyway, as a bound: with no stack running that settles it.
        other_heat_kw = other_heat_kw + np.maximum(rows[..., HEAT, STACK], 0) * upper[..., STACK]
        least_kw = np.maximum(least[..., HEAT] - other_heat_kw, 0) / model.boiler_efficiency
        lower[..., BOILER] = np.minimum(least_kw, upper[..., BOILER])

    def relaxed(self, linear: Array, constant: Array) -> tuple[Array, Array, np.ndarray]:
        """Each mode's optimum in each step without the rows, where it lies, and whether it keeps them."""
        values, points = self._boxed(linear, constant)
        rows = np.einsum("mkrv,mkv->mkr", self.rows, points)
        beyond = np.maximum(self.lower[..., self.own_rows] - rows, rows - self.upper[..., self.own_rows])
        return values, points, beyond.max(axis=2) <= self.feasible

    def priced(self, linear: Array, constant: Array, multipliers: Array) -> Array:
        """Lower bounds, from a price on each row in each step. A positive one holds a row's upper limit."""
        limits = np.where(multipliers > 0, self.upper[..., self.own_rows], self.lower[..., self.own_rows])
        linear = linear + np.einsum("kr,mkrv->mkv", multipliers, self.rows)
        return self._boxed(linear, constant - np.einsum("kr,mkr->mk", multipliers, limits))[0]

    def _boxed(self, linear: Array, constant: Array) -> tuple[Array, Array]:
        points = np.minimum(
            np.maximum(linear * -0.5, self.lower[..., self.variables]), self.upper[..., self.variables]
        )
        return np.einsum("mkv,mkv->mk", points, points + linear) + constant, points

    def settle(
        self, linear: Array, constant: Array, values: Array, points: Array, exact: np.ndarray, margin: float
    ) -> Array:
        """Turn the lower bounds within `margin` of their step's best into optima, and update `points`."""
        settled = np.where(exact, values, np.inf).min(axis=0)
        cells, best = np.nonzero(~exact & (values < settled + margin)), settled.tolist()
        self.work += (_TABLE_START + len(cells[0])) / _QPS_PER_WORK
        queue = zip(
            values[cells].tolist(), *(i.tolist() for i in cells), constant[cells].tolist(), strict=True
        )
        for least, m, k, offset in sorted(queue):
            if least >= best[k] + margin:
                continue
            at = m, k
            points[at], value, flag, _ = daqp.solve(
                self._hessian,
                linear[at],
                self.rows[at],
                self.upper[at],
                self.lower[at],
                primal_tol=self.feasible,
            )
            if flag not in (OPTIMAL, _INFEASIBLE):
                raise UndecidedError
            value = value + offset if flag == OPTIMAL else np.inf
            values[at], exact[at], best[k] = value, True, min(best[k], value)
        again = np.einsum("mkv,mkv->mk", points, points + linear) + constant  # DAQP's has lost digits
        values[cells] = np.where(exact & (values < np.inf), again, values)[cells]
        best = np.where(exact, values, np.inf).min(axis=0)
        # A bound that only ties with the best must not be picked in its place.
        return np.where(exact, values, np.maximum(values, np.nextafter(best, np.inf)))
