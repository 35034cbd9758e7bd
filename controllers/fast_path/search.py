"""The fast path for the rolling MIQP. It proves its answer optimal, or says how far it got.

Only the stores couple a window's steps. Without them, each step is the best of its few modes, and each
mode is a small convex QP. If those answers respect the stores, they are the optimum.

If not, the window is solved as one convex QP with the modes fixed. Its multipliers put a price on stored
energy and hydrogen. At those prices the steps separate again, which bounds the objective of *every* choice
of modes from below. The search ends when no choice can beat the best one solved, or at its limit on work.
"""

from typing import NamedTuple

import daqp
import numpy as np

from controllers.fast_path.steps import FAR, OPTIMAL, StepProblems, UndecidedError
from controllers.fast_path.tables import Tables
from controllers.formulation import slack_notices
from controllers.situation import Mode, Situation
from cosim.plant import Notice
from cosim.units import Array

_MAX_QPS, _QPS_PER_WORK = 100, 300
_NEAR = 0.1  # beyond this gap a further QP may still gain much, so only _MAX_QPS limits them
# A store that overflows by this much costs as much as 1 kW of deviation. The gentlest is tried first.
_OVERFLOWS = 1e-2, 1e-3, 1e-4, 1e-5, 1e-6
# In the whole window, a step has three more variables whatever its mode, and a row for each store.
_WINDOW_SLACKS = ("unserved_nm3_h", "soc_band", "soh_band")
_UNSERVED_H2, _BANDS = -3, slice(-2, None)
_SLACKS = {
    "unserved_kw": ("unserved_electric", "kW"),
    "unserved_heat_kw": ("unserved_heat", "kW"),
    "unserved_nm3_h": ("unserved_h2", "Nm3/h"),
    "soc_band": ("soc_band", "kWh"),
    "soh_band": ("soh_band", "Nm3"),
    "over_peak_kw": ("new_peak", "kW"),
}


class Found(NamedTuple):
    path: str | None  # None if the answer is feasible, but the full solver has to finish the search
    modes: list[Mode]
    flows: dict[str, Array]  # by the formulation's names
    objective: float
    slack: tuple[Notice, ...]
    gap: float = 0.0  # above zero if the limit on work ended the search


class Search:
    """A choice is an array with one mode's index for each step."""

    def __init__(self, situation: Situation, targets: Array) -> None:
        self._situation, self._steps = situation, np.arange(situation.steps)
        self._each = StepProblems(situation, targets)
        self._responses = [store.response() for store in situation.stores]

    def run(self, work_limit: float = np.inf) -> Found | None:
        """None if not even a feasible point was found."""
        best = None
        try:
            values, points = self._each.solve(self._each.linear, self._each.constant, 0.0)
            choice = values.argmin(axis=0)
            chosen, objective = points[choice, self._steps], float(values[choice, self._steps].sum())
            if not np.isfinite(objective):
                return None
            if self._respects_stores(choice, chosen):
                return self._found("enumeration", choice, chosen, objective)
            tables, cutoff = Tables(), 0.0
            for count in range(_MAX_QPS):
                found, objective, prices = self._together(choice, cutoff)
                if found and (best is None or objective < best.objective):
                    best, cutoff = found, objective - 1e-6 * self._situation.scale**2 - 1e-8 * objective
                tables.add(self._bound(choice, objective, prices, best.objective if best else objective))
                allowed = work_limit if best else np.inf
                if best and tables.bound > (1 - _NEAR) * best.objective:
                    allowed -= count / _QPS_PER_WORK
                other, proven = tables.most_promising(cutoff if best else objective / 2, allowed)
                if other is not None:
                    choice = other
                elif best:
                    gap = 0.0 if proven else 1 - tables.bound / best.objective
                    return best._replace(path="enumeration+qp", gap=gap)
                else:  # overflowing is still so cheap that no choice looks better
                    cutoff = 4 * objective
        except UndecidedError:
            pass
        return best

    def _respects_stores(self, choice: np.ndarray, points: Array) -> bool:
        each = self._each
        inflows = (each.gains[:, choice] * points).sum(axis=2) + each.base[:, choice, self._steps]
        for store, (matrix, idle), inflow in zip(
            self._situation.stores, self._responses, inflows, strict=True
        ):
            levels, (lowest, highest) = matrix @ inflow + idle, store.band
            if levels.min() < lowest - each.feasible or levels.max() > highest + each.feasible:
                return False
        return True

    def _together(self, choice: np.ndarray, cutoff: float) -> tuple[Found | None, float, Array]:
        """The whole window with its modes fixed, its objective, and the price of each store's inflow by step.

        If these modes cannot respect the stores there is no answer. The other two then come from letting the
        stores overflow at a steep cost, which still bounds every choice, and points to a feasible one.
        That cost is made steep enough to lift these modes above `cutoff`.
        """
        situation, each, steps, at = self._situation, self._each, self._steps, (choice, self._steps)
        own, count, height, stores = each.variables, len(steps), each.rows.shape[2], situation.stores
        shape = (count, len(each.names) + len(_WINDOW_SLACKS))
        linear, (lower, upper) = np.full(shape, situation.slack_price), np.zeros((2, *shape))
        linear[:, own], lower[:, own], upper[:, own] = (
            each.linear[at],
            each.lower[at][:, own],
            each.upper[at][:, own],
        )
        upper[:, _UNSERVED_H2], upper[:, _BANDS] = (
            situation.refuel_nm3_h,
            [abs(s.outside) for s in stores[:2]],
        )
        rows = np.zeros((height + len(stores), count, *shape))
        row_lower, row_upper = np.empty((2, len(rows), count))
        rows[:height, steps, steps, own] = each.rows[at].transpose(1, 0, 2)
        row_lower[:height], row_upper[:height] = (
            each.lower[at][:, each.own_rows].T,
            each.upper[at][:, each.own_rows].T,
        )
        for s, (store, (response, idle)) in enumerate(zip(stores, self._responses, strict=True)):
            rows[height + s, ..., own] = response[..., None] * each.gains[s, choice]
            drift = response @ each.base[s][at] + idle
            row_lower[height + s], row_upper[height + s] = (edge - drift for edge in store.band)
            if store.outside:
                rows[height + s, steps, steps, _BANDS.start + s] = -np.sign(store.outside)
        rows[height + 1, ..., _UNSERVED_H2] = self._responses[1][0]

        free, matrix = (lower < upper).ravel(), rows.reshape(len(rows) * count, -1)
        x = np.where(free, 0.0, lower.ravel())
        taken = matrix @ x
        row_lower, row_upper, matrix = row_lower.ravel() - taken, row_upper.ravel() - taken, matrix[:, free]
        bounds = np.array([upper.ravel()[free], lower.ravel()[free]])
        case = (linear.ravel()[free], matrix, bounds, np.array([row_upper, row_lower]), each.feasible)
        for size in (0.0, *_OVERFLOWS):
            overflow = size * np.eye(len(matrix), len(stores) * count * bool(size), -height * count)
            if (answer := _solve_qp(*case, overflow)) is None:
                continue
            x[free], spilt, multipliers = answer
            points, multipliers = x.reshape(shape), multipliers.reshape(len(rows), count)
            objective = float((points * (points + linear)).sum() + each.constant[at].sum() + spilt @ spilt)
            if not len(spilt) or objective >= cutoff:
                break
        else:
            raise UndecidedError
        prices = [
            m @ response for m, (response, _) in zip(multipliers[height:], self._responses, strict=True)
        ]
        return (
            None if len(spilt) else self._found(None, choice, points, objective),
            objective,
            np.array(prices),
        )

    def _bound(self, choice: np.ndarray, objective: float, prices: Array, incumbent: float) -> Array:
        """A table whose sum over any choice of one mode a step is at most that choice's optimum."""
        each = self._each
        linear = each.linear + np.einsum("sk,smv->mkv", prices, each.gains)
        constant = each.constant + np.einsum("sk,smk->mk", prices, each.base)
        values, _ = each.solve(linear, constant, incumbent, choice)
        own = values[choice, self._steps]
        if not np.isfinite(own).all():
            raise UndecidedError
        return values - own + objective / len(own)  # strong duality makes it exact for `choice`

    def _found(self, path: str | None, choice: np.ndarray, points: Array, objective: float) -> Found:
        each, at, own = self._each, (choice, self._steps), self._each.variables
        points[:, own] = np.clip(points[:, own], each.lower[at][:, own], each.upper[at][:, own])
        flows = dict(zip((*each.names, *_WINDOW_SLACKS), points.T, strict=False))
        power_kw, stack = flows.pop("stack_kw"), each.stack_of[choice]
        flows["electrolyzer_kw"], flows["fuel_cell_kw"] = power_kw * (stack == 0), power_kw * (stack == 1)
        slacks = [(kind, flows[name], unit, 1.0) for name, (kind, unit) in _SLACKS.items() if name in flows]
        modes = [self._situation.modes[m] for m in choice.tolist()]
        return Found(
            path,
            modes,
            flows,
            max(objective, 0.0),
            slack_notices("rolling", slacks, self._situation.scale),
        )


def _solve_qp(
    linear: Array, matrix: Array, bounds: Array, row_bounds: Array, feasible: float, further: Array
) -> tuple[Array, Array, Array] | None:
    """Minimise x² + linear · x + y² over the rows matrix @ x + further @ y. Bounds are upper, then lower.

    Gives x, y and the rows' multipliers, or None if it finds no optimum.
    """
    matrix, count = np.hstack([matrix, further]), further.shape[1]
    used, width = matrix.any(axis=1), matrix.shape[1]
    if not used.any() or (row_bounds[0, ~used] < -feasible).any() or (row_bounds[1, ~used] > feasible).any():
        return None
    upper, lower = np.hstack([bounds, np.repeat([[FAR], [-FAR]], count, axis=1), row_bounds[:, used]])
    linear, rows = np.append(linear, np.zeros(count)), np.ascontiguousarray(matrix[used])
    x, _, flag, info = daqp.solve(
        2 * np.eye(width), linear, rows, upper.copy(), lower.copy(), primal_tol=feasible
    )
    if flag != OPTIMAL:
        return None
    multipliers = np.zeros(len(matrix))
    multipliers[used] = info["lam"][width:]
    return x[: width - count], x[width - count :], multipliers
