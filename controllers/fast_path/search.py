"""The fast path for the rolling MIQP. It proves its answer optimal, or says how far it got.

Only the stores couple a window's steps. Without them, each step is the best of its few modes, and each
mode is a small convex QP. If those answers respect the stores, they are the optimum. They often do once each
step is held to what the stores can reach at all.

If not, the window is solved as one convex QP with the modes fixed. Its multipliers put a price on stored
energy and hydrogen. At those prices the steps separate again, which bounds the objective of *every* choice
of modes from below. The search ends when no choice can beat the best one solved, or at its limit on work.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from controllers.carried import Carried
from controllers.fast_path.reach import narrow
from controllers.fast_path.steps import StepProblems, UndecidedError
from controllers.fast_path.tables import Tables
from controllers.fast_path.window import WINDOW_SLACKS, Solved, Window
from controllers.formulation import slack_notices
from controllers.situation import Mode, Situation
from controllers.solvers import WIDE_GAP
from cosim.plant import Notice
from cosim.units import Array

_LEAST_WORK = 0.03  # on the tables while the gap is wide, and in each try for a first feasible choice
_MAX_QPS = 100  # their only limit while the gap is wide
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

    def __init__(self, situation: Situation, targets: Array, carried: Carried | None = None) -> None:
        self._situation, self._steps = situation, np.arange(situation.steps)
        self._each, self._carried = StepProblems(situation, targets), carried or Carried()
        self._layout = situation.modes, self._each.names, len(situation.stores)

    def run(self, work_limit: float = np.inf) -> Found | None:
        """None if not even a feasible point was found."""
        each = self._each
        try:
            # Where the grid cannot carry the load, the stores nearly always bind.
            for narrowing in (True,) if self._situation.max_unserved_kw.any() else (False, True):
                cuts = narrow(each, self._situation) if narrowing else np.empty(0)
                values, points, exact = each.relaxed(each.linear, each.constant)
                values = each.settle(
                    each.linear, each.constant, values, points, exact, np.inf if len(cuts) else 0
                )
                choice = values.argmin(axis=0)
                if not np.isfinite(values[choice, self._steps]).all():
                    return None
                if self._respects_stores(choice, chosen := points[choice, self._steps]):
                    return self._found("enumeration", choice, chosen)
        except UndecidedError:
            return None
        return self._coupled(values, cuts, work_limit)

    def _coupled(self, values: Array, cuts: Array, work_limit: float) -> Found | None:
        tables, window = Tables(values, cuts), Window(self._each, self._situation)
        best, path, gap, lift = None, None, 0.0, 0.0
        cutoff = 1 + 2 * float(np.where(values < np.inf, values, 0).max(axis=0).sum())
        solved = self._recalled()
        with suppress(UndecidedError):
            for count in range(_MAX_QPS):
                allowed = max(work_limit, _LEAST_WORK) if best else tables.work + _LEAST_WORK
                if best and tables.bound > (1 - WIDE_GAP) * best.objective:
                    allowed = work_limit - window.work - self._each.work
                guess = None if count or not solved else solved.choice
                choice, proven = tables.most_promising(cutoff, allowed, guess)
                if choice is not None:
                    solved = window.solve(choice, lift, solved)
                    if solved.feasible and (best is None or solved.objective < best.objective):
                        best = solved
                        cutoff = lift = best.objective * (1 - 1e-8) - 1e-6 * self._situation.scale**2
                    elif not best:
                        cutoff = solved.objective / 2
                    tables.add(self._bound(solved, cutoff if best else solved.objective), cutoff)
                elif best:
                    path, gap = "enumeration+qp", 0.0 if proven else 1 - tables.bound / best.objective
                    break
                else:  # no choice looks better, perhaps since overflowing is still cheap
                    cutoff = lift = 8 * cutoff
        self._carried.spend(window.work + self._each.work + tables.work)
        if not best:
            return None
        self._carried.searched = self._situation.horizon.time_s, self._layout, best
        return self._found(path, best.choice, best.points)._replace(gap=gap)

    def _recalled(self) -> Solved | None:
        """The answer of the window just before, a step on, if that took a QP too."""
        if not self._carried.searched:
            return None
        time_s, layout, solved = self._carried.searched
        steps = np.minimum(time_s.searchsorted(self._situation.horizon.time_s), len(time_s) - 1)
        return solved.moved(steps) if steps[0] == 1 and layout == self._layout else None

    def _respects_stores(self, choice: np.ndarray, points: Array) -> bool:
        each = self._each
        inflows = (each.gains[:, choice] * points).sum(axis=2) + each.base[:, choice, self._steps]
        for store, (matrix, idle), inflow in zip(
            self._situation.stores, each.responses, inflows, strict=True
        ):
            levels, (lowest, highest) = matrix @ inflow + idle, store.band
            if levels.min() < lowest - each.feasible or levels.max() > highest + each.feasible:
                return False
        return True

    def _bound(self, solved: Solved, cutoff: float) -> Array:
        """A table whose sum over any choice of one mode a step is at most that choice's optimum."""
        each, at = self._each, (solved.choice, self._steps)
        linear = each.linear + np.einsum("sk,smv->mkv", solved.prices, each.gains)
        constant = each.constant + np.einsum("sk,smk->mk", solved.prices, each.base)
        values, points, exact = each.relaxed(linear, constant)
        values = np.maximum(values, each.priced(linear, constant, solved.on_rows[:, : each.rows.shape[2]]))
        own, exact[at] = values[at], True  # strong duality makes the table exact for the solved choice
        margin = cutoff - solved.objective + (own - values.min(axis=0)).sum()
        if margin > 0:
            values = each.settle(linear, constant, values, points, exact, margin)
        return values - own + solved.objective / len(own)

    def _found(self, path: str | None, choice: np.ndarray, points: Array) -> Found:
        each, at, own = self._each, (choice, self._steps), self._each.variables
        points[:, own] = np.clip(points[:, own], each.lower[at][:, own], each.upper[at][:, own])
        objective = (
            (points * points).sum() + (points[:, own] * each.linear[at]).sum() + each.constant[at].sum()
        )
        objective += points[:, own.stop :].sum() * self._situation.slack_price
        flows = dict(zip((*each.names, *WINDOW_SLACKS), points.T, strict=False))
        power_kw, stack = flows.pop("stack_kw"), each.stack_of[choice]
        flows["electrolyzer_kw"], flows["fuel_cell_kw"] = power_kw * (stack == 0), power_kw * (stack == 1)
        slacks = [(kind, flows[name], unit, 1.0) for name, (kind, unit) in _SLACKS.items() if name in flows]
        modes = [self._situation.modes[m] for m in choice.tolist()]
        return Found(
            path,
            modes,
            flows,
            max(float(objective), 0.0),
            slack_notices("rolling", slacks, self._situation.scale),
        )
