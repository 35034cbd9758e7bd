"""The fast path for the rolling MIQP. It either proves its answer optimal or says that it cannot.

Only the two stores couple a window's steps. Without them, each step is the best of its few modes, and each
mode is a convex QP in five variables. If those answers respect the stores, they are the optimum.

If not, the window is solved as one convex QP with the modes fixed. Its multipliers put a price on stored
energy and hydrogen. At those prices the steps separate again, which bounds the objective of *every* choice
of modes from below. The search ends when no choice can beat the best one solved.
"""

from typing import NamedTuple

import daqp
import numpy as np

from controllers.fast_path.steps import (
    BATTERY,
    OPTIMAL,
    ROWS,
    STACK,
    VARIABLES,
    WIDTH,
    StepProblems,
    UndecidedError,
)
from controllers.formulation import slack_notices
from controllers.situation import Mode, Situation
from cosim.plant import Notice
from cosim.units import Array

_MAX_QPS, _MAX_NODES = 30, 4000
# In the whole window, a step has three more variables whatever its mode, and a row for each store.
_UNSERVED_H2, _SOC_BAND, _SOH_BAND, _COLUMNS = range(WIDTH, WIDTH + 4)
_OWN_ROWS, _STORE_ROWS, _BATTERY_ROW, _TANK_ROW, _ROWS = slice(2), slice(2, None), 2, 3, 4


class Found(NamedTuple):
    path: str | None  # None if the answer is feasible but not proven optimal
    modes: list[Mode]
    set_points: Array
    objective: float
    slack: tuple[Notice, ...]


class Search:
    """A choice is an array with one mode's index for each step."""

    def __init__(self, situation: Situation, targets: Array) -> None:
        self._situation, self._steps = situation, np.arange(situation.steps)
        self._each = StepProblems(situation, targets)

    def run(self) -> Found | None:
        """None if not even a feasible point was found."""
        best = None
        try:
            values, points = self._each.solve(self._each.linear, self._each.constant, 0.0)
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
                tolerance = 1e-6 * self._situation.scale**2 + 1e-8 * best.objective
                bounds.append(self._bound(choice, found.objective, prices, best.objective))
                if (choice := _most_promising(np.array(bounds), best.objective - tolerance)) is None:
                    return best._replace(path="enumeration+qp")
        except UndecidedError:
            pass
        return best

    def _respects_stores(self, choice: np.ndarray, points: Array) -> bool:
        at = (choice, self._steps)
        battery_kwh = self._each.battery_gain[at] * points[:, BATTERY]
        tank_nm3 = (
            self._each.tank_gain[at] * points[:, STACK] + self._each.tank_base[at] - self._each.refuel_nm3
        )
        for store, change in ((self._situation.battery, battery_kwh), (self._situation.tank, tank_nm3)):
            levels, (lowest, highest) = store.level + change.cumsum(), store.band
            if levels.min() < lowest - self._each.feasible or levels.max() > highest + self._each.feasible:
                return False
        return True

    def _together(self, choice: np.ndarray) -> tuple[Found, Array]:
        """The whole window with its modes fixed, and the price of a unit stored in each step."""
        situation, steps, count, at = self._situation, self._steps, len(self._steps), (choice, self._steps)
        stores = (situation.battery, situation.tank)
        linear, lower, upper = (
            np.full((count, _COLUMNS), situation.slack_price),
            np.zeros((count, _COLUMNS)),
            np.empty((count, _COLUMNS)),
        )
        linear[:, VARIABLES], lower[:, VARIABLES], upper[:, VARIABLES] = (
            self._each.linear[at],
            self._each.lower[at][:, VARIABLES],
            self._each.upper[at][:, VARIABLES],
        )
        upper[:, _UNSERVED_H2], upper[:, _SOC_BAND:] = (
            situation.refuel_nm3_h,
            [abs(store.outside) for store in stores],
        )
        rows, so_far = np.zeros((_ROWS, count, count, _COLUMNS)), np.tri(count)
        rows[_OWN_ROWS, steps, steps, VARIABLES] = self._each.rows[choice].transpose(1, 0, 2)
        rows[_BATTERY_ROW, ..., BATTERY], rows[_TANK_ROW, ..., STACK] = (
            so_far * self._each.battery_gain[at],
            so_far * self._each.tank_gain[at],
        )
        rows[_TANK_ROW, ..., _UNSERVED_H2] = so_far * situation.horizon.duration_h
        row_lower, row_upper = np.empty((2, _ROWS, count))
        row_lower[_OWN_ROWS], row_upper[_OWN_ROWS] = (
            self._each.lower[at][:, ROWS].T,
            self._each.upper[at][:, ROWS].T,
        )
        drifts = (0.0, (self._each.tank_base[at] - self._each.refuel_nm3).cumsum())
        for row, slack, store, drift in zip(
            (_BATTERY_ROW, _TANK_ROW), (_SOC_BAND, _SOH_BAND), stores, drifts, strict=True
        ):
            rows[row, steps, steps, slack] = -np.sign(store.outside)
            row_lower[row], row_upper[row] = (edge - store.level - drift for edge in store.band)

        free, matrix = (lower < upper).ravel(), rows.reshape(_ROWS * count, -1)
        x = np.where(free, 0.0, lower.ravel())
        taken = matrix @ x
        row_lower, row_upper, matrix = row_lower.ravel() - taken, row_upper.ravel() - taken, matrix[:, free]
        used = matrix.any(axis=1)
        if (
            not used.any()
            or (~used & ((row_lower > self._each.feasible) | (row_upper < -self._each.feasible))).any()
        ):
            raise UndecidedError
        x[free], _, flag, info = daqp.solve(
            2 * np.eye(matrix.shape[1]),
            linear.ravel()[free],
            np.ascontiguousarray(matrix[used]),
            np.concatenate([upper.ravel()[free], row_upper[used]]),
            np.concatenate([lower.ravel()[free], row_lower[used]]),
            primal_tol=self._each.feasible,
        )
        if flag != OPTIMAL:
            raise UndecidedError
        multipliers = np.zeros(_ROWS * count)
        multipliers[used] = info["lam"][matrix.shape[1] :]
        points = x.reshape(count, _COLUMNS)
        objective = float((points * (points + linear)).sum() + self._each.constant[at].sum())
        slacks = [
            ("unserved_h2", points[:, _UNSERVED_H2], "Nm3/h"),
            ("soc_band", points[:, _SOC_BAND], "kWh"),
            ("soh_band", points[:, _SOH_BAND], "Nm3"),
        ]
        prices = multipliers.reshape(_ROWS, count)[_STORE_ROWS] @ so_far
        return self._found(None, choice, points[:, VARIABLES], objective, slacks), prices

    def _bound(self, choice: np.ndarray, objective: float, prices: Array, incumbent: float) -> Array:
        """A table whose sum over any choice of one mode a step is at most that choice's optimum."""
        linear = self._each.linear.copy()
        linear[..., BATTERY] += prices[0] * self._each.battery_gain
        linear[..., STACK] += prices[1] * self._each.tank_gain
        values, _ = self._each.solve(
            linear, self._each.constant + prices[1] * self._each.tank_base, incumbent, choice
        )
        own = values[choice, self._steps]
        if not np.isfinite(own).all():
            raise UndecidedError
        return values - own + objective / len(own)  # strong duality makes it exact for `choice`

    def _found(
        self, path: str | None, choice: np.ndarray, points: Array, objective: float, slacks: list
    ) -> Found:
        at, stack = (choice, self._steps), self._each.stack_of[choice]
        power_kw, battery_kw, boiler_kw, unserved_heat_kw, unserved_kw = np.clip(
            points, self._each.lower[at][:, VARIABLES], self._each.upper[at][:, VARIABLES]
        ).T
        set_points = np.array([power_kw * (stack == 0), power_kw * (stack == 1), battery_kw, boiler_kw])
        slacks = [
            ("unserved_electric", unserved_kw, "kW"),
            ("unserved_heat", unserved_heat_kw, "kW"),
            *slacks,
        ]
        modes = [self._situation.modes[m] for m in choice.tolist()]
        return Found(
            path,
            modes,
            set_points,
            max(objective, 0.0),
            slack_notices("rolling", slacks, self._situation.scale),
        )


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
    contested = np.flatnonzero(excess.max(axis=0).min(axis=0) > 1e-14 * cutoff).tolist()
    agreed = np.setdiff1d(np.arange(len(choice)), contested)
    choice[agreed] = excess.max(axis=0).argmin(axis=0)[agreed]
    nodes = 0

    def descend(depth: int, floor: Array) -> bool:
        nonlocal nodes
        if depth == len(contested):
            return bool(floor.max() < cutoff)
        if (nodes := nodes + 1) > _MAX_NODES:
            raise UndecidedError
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
