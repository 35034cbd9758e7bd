"""The fast path for the rolling MIQP. It either proves its answer optimal or says that it cannot.

Only the two stores couple a window's steps. Without them, each step is the best of its few modes, and each
mode is a convex QP in five variables. If those answers respect the stores, they are the optimum.

If not, the window is solved as one convex QP with the modes fixed. Its multipliers put a price on stored
energy and hydrogen. At those prices the steps separate again, which bounds the objective of *every* choice
of modes from below. The search ends when no choice can beat the best one solved.
"""

from typing import Any, NamedTuple

import daqp
import numpy as np

from controllers.formulation import slack_notices
from controllers.situation import Mode, Situation
from cosim.plant import Notice
from cosim.units import Array

# A slack u costs SLACK_PRICE · u + u², which is dearer than any kW of deviation from the plan.
SLACK_PRICE = 1e4
_STACK, _BATTERY, _BOILER, _UNSERVED_HEAT, _UNSERVED = range(5)  # a step's variables
_HESSIAN = 2 * np.eye(5)
_FAR = 1e30  # DAQP's infinity
_OPTIMAL, _INFEASIBLE = 1, -1
_FEASIBLE = 1e-7
_MAX_QPS, _MAX_NODES = 30, 4000


class Found(NamedTuple):
    path: str | None  # None if the answer is feasible but not proven optimal
    modes: list[Mode]
    set_points: Array
    objective: float
    slack: tuple[Notice, ...]


class _UndecidedError(Exception):
    """The search met something that only the full solver can settle."""


class Search:
    """Arrays are indexed by mode, step and variable, in that order."""

    def __init__(self, situation: Situation, targets: Array) -> None:
        self._situation, self._steps = situation, np.arange(situation.steps)
        model, battery, duration_h = situation.model, situation.model.battery, situation.horizon.duration_h
        shape = (len(situation.modes), situation.steps)
        # The objective is v² + linear · v + constant. Bounds: five variables, then the heat and grid rows.
        linear, lower, upper = np.empty((*shape, 5)), np.zeros((*shape, 7)), np.zeros((*shape, 7))
        linear[:] = SLACK_PRICE
        linear[..., _STACK], linear[..., _BATTERY], linear[..., _BOILER] = 0, -2 * targets[2], -2 * targets[3]
        self._constant = np.zeros(shape) + (targets**2).sum(axis=0)
        upper[..., _BOILER], upper[..., _UNSERVED] = situation.max_boiler_kw, situation.max_unserved_kw
        upper[..., _UNSERVED_HEAT] = situation.max_unserved_heat_kw
        lower[..., 5], upper[..., 5] = situation.horizon.heat_kw, _FAR
        lower[..., 6], upper[..., 6] = (
            -situation.idle_draw_kw,
            situation.max_import_kw - situation.idle_draw_kw,
        )
        rows = np.empty((shape[0], 2, 5))
        rows[:, 0], rows[:, 1] = (0, 0, model.boiler_efficiency, 1, 0), (0, 1, 1, 0, -1)
        gains = np.zeros((3, shape[0], 1))  # battery per kW; tank per kW; tank for running at all
        self._stack_of = np.full(shape[0], -1)
        for m, mode in enumerate(situation.modes):
            may_export = not mode.discharging
            if mode.discharging:
                lower[m, :, _BATTERY], gains[0, m] = (
                    -battery.max_discharge_kw,
                    1 / battery.discharge_efficiency,
                )
            else:
                upper[m, :, _BATTERY], gains[0, m] = battery.max_charge_kw, battery.charge_efficiency
            if mode.stretch is not None:
                stretch = situation.stretches[mode.stretch]
                self._stack_of[m] = stack = int(stretch.stack == "fuel_cell")
                may_export &= not stack
                linear[m, :, _STACK] = -2 * targets[stack]
                lower[m, :, _STACK], upper[m, :, _STACK] = stretch.min_kw, stretch.max_kw
                rows[m, :, _STACK] = stretch.recovered_kw[0], stretch.draw_kw[0]
                lower[m, :, 5] -= stretch.recovered_kw[1]
                lower[m, :, 6] -= stretch.draw_kw[1]
                upper[m, :, 6] -= stretch.draw_kw[1]
                gains[1:, m, 0] = stretch.tank_nm3_h
                self._constant[m, ~stretch.available] = np.inf
            if may_export:
                lower[m, :, 6] -= situation.surplus_kw
        # The heat that the boiler must give anyway, as a bound: with no stack running that settles it.
        most_kw = np.maximum(rows[:, :1, _STACK], 0) * upper[..., _STACK] + upper[..., _UNSERVED_HEAT]
        least_kw = np.maximum(lower[..., 5] - most_kw, 0) / model.boiler_efficiency
        lower[..., _BOILER] = np.minimum(least_kw, upper[..., _BOILER])
        self._linear, self._lower, self._upper, self._rows = linear, lower, upper, rows
        self._battery_gain, self._tank_gain, self._tank_base = gains * duration_h
        self._refuel_nm3 = situation.refuel_nm3_h * duration_h

    def run(self) -> Found | None:
        """None if not even a feasible point was found."""
        best = None
        try:
            values, points = self._separately(self._linear, self._constant, 0.0)
            choice = values.argmin(axis=0)
            chosen, objective = points[choice, self._steps], float(values[choice, self._steps].sum())
            if not np.isfinite(objective):
                return None
            if self._respects_stores(choice, chosen):
                return self._found("enumeration", choice, chosen, objective, [])
            bounds: list[Array] = []
            for _ in range(_MAX_QPS):
                found, prices = self._together(choice)
                if best is None or found.objective < best.objective:
                    best = found
                tolerance = 1e-6 + 1e-8 * best.objective
                bounds.append(self._bound(choice, found.objective, prices, best.objective))
                if (choice := _most_promising(np.array(bounds), best.objective - tolerance)) is None:
                    return best._replace(path="enumeration+qp")
        except _UndecidedError:
            pass
        return best

    def _separately(
        self, linear: Array, constant: Array, margin: float, exact: np.ndarray | None = None
    ) -> tuple[Array, Array]:
        """Each mode's optimum in each step, without the stores, and where it lies.

        A value is exact if it is within `margin` of its step's best, or its mode is the one in `exact`.
        The others may be lower bounds.
        """
        points = np.clip(-linear / 2, self._lower[..., :5], self._upper[..., :5])
        values = (points * (points + linear)).sum(axis=2) + constant
        rows = points @ self._rows.transpose(0, 2, 1)
        broken: Any = (
            (rows < self._lower[..., 5:] - _FEASIBLE) | (rows > self._upper[..., 5:] + _FEASIBLE)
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
                self._rows[m],
                self._upper[m, k],
                self._lower[m, k],
                primal_tol=_FEASIBLE,
            )
            if flag not in (_OPTIMAL, _INFEASIBLE):
                raise _UndecidedError
            value = point @ (point + linear[m, k]) + constant[m, k] if flag == _OPTIMAL else np.inf
            points[m, k], values[m, k], broken[m, k], best[k] = point, value, False, min(best[k], value)
        # A bound that only ties with the best must not be picked in its place.
        return np.where(broken, np.maximum(values, np.nextafter(best, np.inf)), values), points

    def _respects_stores(self, choice: np.ndarray, points: Array) -> bool:
        at = (choice, self._steps)
        battery_kwh = self._battery_gain[at] * points[:, _BATTERY]
        tank_nm3 = self._tank_gain[at] * points[:, _STACK] + self._tank_base[at] - self._refuel_nm3
        for store, change in ((self._situation.battery, battery_kwh), (self._situation.tank, tank_nm3)):
            levels, (lowest, highest) = store.level + change.cumsum(), store.band
            if levels.min() < lowest - _FEASIBLE or levels.max() > highest + _FEASIBLE:
                return False
        return True

    def _together(self, choice: np.ndarray) -> tuple[Found, Array]:
        """The whole window with its modes fixed, and the price of a unit stored in each step."""
        situation, steps, count, at = self._situation, self._steps, len(self._steps), (choice, self._steps)
        stores = (situation.battery, situation.tank)
        # Three more variables a step, whatever the mode: unserved hydrogen, and each store's band slack.
        linear, lower, upper = np.full((count, 8), SLACK_PRICE), np.zeros((count, 8)), np.empty((count, 8))
        linear[:, :5], lower[:, :5], upper[:, :5] = (
            self._linear[at],
            self._lower[at][:, :5],
            self._upper[at][:, :5],
        )
        upper[:, 5], upper[:, 6:] = situation.refuel_nm3_h, [abs(store.outside) for store in stores]
        rows, so_far = np.zeros((4, count, count, 8)), np.tri(count)  # heat, grid, battery, tank
        rows[0, steps, steps, :5], rows[1, steps, steps, :5] = self._rows[choice].transpose(1, 0, 2)
        rows[2, ..., _BATTERY], rows[3, ..., _STACK] = (
            so_far * self._battery_gain[at],
            so_far * self._tank_gain[at],
        )
        rows[3, ..., 5] = so_far * situation.horizon.duration_h
        row_lower, row_upper = np.empty((2, 4, count))
        row_lower[:2], row_upper[:2] = self._lower[at][:, 5:].T, self._upper[at][:, 5:].T
        drifts = (0.0, (self._tank_base[at] - self._refuel_nm3).cumsum())
        for i, (store, drift) in enumerate(zip(stores, drifts, strict=True)):
            rows[2 + i, steps, steps, 6 + i] = -np.sign(store.outside)
            row_lower[2 + i], row_upper[2 + i] = (edge - store.level - drift for edge in store.band)

        free, matrix = (lower < upper).ravel(), rows.reshape(4 * count, -1)
        x = np.where(free, 0.0, lower.ravel())
        taken = matrix @ x
        row_lower, row_upper, matrix = row_lower.ravel() - taken, row_upper.ravel() - taken, matrix[:, free]
        used = matrix.any(axis=1)
        if not used.any() or (~used & ((row_lower > _FEASIBLE) | (row_upper < -_FEASIBLE))).any():
            raise _UndecidedError
        x[free], _, flag, info = daqp.solve(
            2 * np.eye(matrix.shape[1]),
            linear.ravel()[free],
            np.ascontiguousarray(matrix[used]),
            np.concatenate([upper.ravel()[free], row_upper[used]]),
            np.concatenate([lower.ravel()[free], row_lower[used]]),
            primal_tol=_FEASIBLE,
        )
        if flag != _OPTIMAL:
            raise _UndecidedError
        multipliers = np.zeros(4 * count)
        multipliers[used] = info["lam"][matrix.shape[1] :]
        points = x.reshape(count, 8)
        objective = float((points * (points + linear)).sum() + self._constant[at].sum())
        slacks = [
            ("unserved_h2", points[:, 5], "Nm3/h"),
            ("soc_band", points[:, 6], "kWh"),
            ("soh_band", points[:, 7], "Nm3"),
        ]
        return self._found(None, choice, points[:, :5], objective, slacks), multipliers.reshape(4, count)[
            2:
        ] @ so_far

    def _bound(self, choice: np.ndarray, objective: float, prices: Array, incumbent: float) -> Array:
        """A table whose sum over any choice of one mode a step is at most that choice's optimum."""
        linear = self._linear.copy()
        linear[..., _BATTERY] += prices[0] * self._battery_gain
        linear[..., _STACK] += prices[1] * self._tank_gain
        values, _ = self._separately(linear, self._constant + prices[1] * self._tank_base, incumbent, choice)
        own = values[choice, self._steps]
        if not np.isfinite(own).all():
            raise _UndecidedError
        return values - own + objective / len(own)  # strong duality makes it exact for `choice`

    def _found(
        self, path: str | None, choice: np.ndarray, points: Array, objective: float, slacks: list
    ) -> Found:
        at, stack = (choice, self._steps), self._stack_of[choice]
        power_kw, battery_kw, boiler_kw, unserved_heat_kw, unserved_kw = np.clip(
            points, self._lower[at][:, :5], self._upper[at][:, :5]
        ).T
        set_points = np.array([power_kw * (stack == 0), power_kw * (stack == 1), battery_kw, boiler_kw])
        slacks = [
            ("unserved_electric", unserved_kw, "kW"),
            ("unserved_heat", unserved_heat_kw, "kW"),
            *slacks,
        ]
        modes = [self._situation.modes[m] for m in choice.tolist()]
        return Found(path, modes, set_points, max(objective, 0.0), slack_notices("rolling", slacks))


def _most_promising(bounds: Array, cutoff: float) -> np.ndarray | None:
    """A choice of modes that no table in `bounds` rules out, or None if there is none."""
    least = bounds.min(axis=1)
    floor, excess = least.sum(axis=1), bounds - least[:, None, :]
    allowed = (floor[:, None, None] + excess < cutoff).all(axis=0)
    if not allowed.any(axis=0).all():
        return None
    excess = np.where(allowed, excess, np.inf)
    floor, excess = floor + excess.min(axis=1).sum(axis=1), excess - excess.min(axis=1, keepdims=True)
    choice = excess[-1].argmin(axis=0)
    # Steps in which one mode is the best in every table need no branching.
    contested = np.flatnonzero(excess.max(axis=0).min(axis=0) > 1e-9).tolist()
    agreed = np.setdiff1d(np.arange(len(choice)), contested)
    choice[agreed] = excess.max(axis=0).argmin(axis=0)[agreed]
    nodes = 0

    def descend(depth: int, floor: Array) -> bool:
        nonlocal nodes
        if depth == len(contested):
            return bool(floor.max() < cutoff)
        if (nodes := nodes + 1) > _MAX_NODES:
            raise _UndecidedError
        step = contested[depth]
        floors = floor[:, None] + excess[:, :, step]
        worst = floors.max(axis=0)
        for mode in worst.argsort():
            choice[step] = mode
            if worst[mode] >= cutoff:
                return False
            if descend(depth + 1, floors[:, mode]):
                return True
        return False

    return choice if descend(0, floor) else None
