"""The whole window with its modes fixed: one convex QP."""

from typing import NamedTuple

import daqp
import numpy as np

from controllers.fast_path.steps import FAR, OPTIMAL, StepProblems, UndecidedError
from controllers.situation import Situation
from cosim.units import Array

# Beside its own, a step has three more variables whatever its mode, and a row for each store.
WINDOW_SLACKS = ("unserved_nm3_h", "soc_band", "soh_band")
# A store that overflows by this much costs as much as 1 kW of deviation. The gentlest is tried first.
_OVERFLOWS = 1e-2, 1e-3, 1e-4, 1e-5, 1e-6
_PRODUCTS_PER_WORK = 2.5e9
_WARM_FROM = 60  # variables. A smaller QP is solved as quickly afresh.


class Solved(NamedTuple):
    choice: np.ndarray
    feasible: bool  # else the rest comes from letting the stores overflow at a steep cost
    objective: float
    points: Array  # by step and variable
    prices: Array  # of each store's inflow, by store and step
    on_bounds: Array  # multipliers, by step and variable
    on_rows: Array  # by step and row, the step's own first

    def moved(self, steps: np.ndarray) -> "Solved":
        """With these of its steps, as a guess for a later window."""
        on_rows = self.on_rows[steps]
        on_rows[:-1, -len(self.prices) :] *= (np.diff(steps) > 0)[
            :, None
        ]  # a store binds at the end just once
        return self._replace(choice=self.choice[steps], on_bounds=self.on_bounds[steps], on_rows=on_rows)


class Window:
    def __init__(self, each: StepProblems, situation: Situation) -> None:
        self._each, self._steps, stores = each, np.arange(situation.steps), situation.stores
        width, self._height = len(each.names), each.rows.shape[2]
        shape = (situation.steps, width + len(WINDOW_SLACKS))
        self._linear, self._lower, self._upper = np.full(shape, situation.slack_price), *np.zeros((2, *shape))
        self._upper[:, width] = situation.refuel_nm3_h
        # By row, step and variable: what a variable adds to its own step's row, and to a store's inflow.
        self._direct, self._gains = (
            np.zeros((self._height + len(stores), *shape)),
            np.zeros((len(stores), *shape)),
        )
        self._gains[1, :, width] = 1
        for s, store in enumerate(stores[:2]):
            if outside := store.outside:
                self._upper[:, width + 1 + s] = abs(outside)
                self._direct[self._height + s, :, width + 1 + s] = -np.sign(outside)
        self.work = 0.0
        self._response = np.array([response for response, _ in each.responses])
        self._limits = np.empty((2, *self._direct.shape[:2]))  # upper, then lower
        for s, (store, (_, idle)) in enumerate(zip(stores, each.responses, strict=True), self._height):
            self._limits[1, s], self._limits[0, s] = (edge - idle for edge in store.band)

    def solve(self, choice: np.ndarray, cutoff: float, near: Solved | None) -> Solved:
        """If these modes cannot respect the stores, overflowing is priced to lift them above `cutoff`.

        That still bounds every choice, and points to a feasible one. What binds in `near` is tried first.
        """
        each, at, height, count = self._each, (choice, self._steps), self._height, len(choice)
        own, linear, lower, upper = each.variables, self._linear, self._lower, self._upper
        least, most = each.lower[at], each.upper[at]
        linear[:, own], lower[:, own], upper[:, own] = each.linear[at], least[:, own], most[:, own]
        self._direct[:height, :, own], self._gains[..., own] = (
            each.rows[at].transpose(1, 0, 2),
            each.gains[:, choice],
        )
        self._limits[0, :height], self._limits[1, :height] = (
            most[:, each.own_rows].T,
            least[:, each.own_rows].T,
        )

        # The QP's variables are the free ones, counted from their lower bounds.
        taken = np.einsum("rkv,kv->rk", self._direct, lower)
        inflows = np.einsum("skv,kv->sk", self._gains, lower) + each.base[:, choice, self._steps]
        taken[height:] += np.einsum("sjk,sk->sj", self._response, inflows)
        limits, span = self._limits - taken, upper - lower
        step, variable = free = np.nonzero(span > 1e-3 * each.feasible)
        matrix, span = np.zeros((len(taken), count, len(step))), span[free]
        matrix[height:] = self._response[..., step] * self._gains[:, None, step, variable]
        matrix[:, step, np.arange(len(step))] += self._direct[:, step, variable]
        rise, net = np.maximum(matrix, 0) @ span, matrix @ span
        binds = (rise > limits[0] + each.feasible) | (net - rise < limits[1] - each.feasible)
        # Of a store's equal rows the last is kept, so that its price also holds for the idle steps between.
        repeated = (matrix[height:, 1:] == matrix[height:, :-1]).all(axis=2)
        binds[height:, :-1] &= ~(repeated & (limits[:, height:, 1:] == limits[:, height:, :-1]).all(axis=0))
        case = ((linear + 2 * lower)[free], span, matrix[binds], limits[:, binds], each.feasible)
        rows = int(binds.sum())
        starts: list[tuple[float, Array | None]] = [(size, None) for size in (0.0, *_OVERFLOWS)]
        if near and near.feasible and len(span) > _WARM_FROM:
            same, on_rows = near.choice == choice, near.on_rows.T.copy()
            on_rows[:height] *= same
            starts.insert(0, (0.0, np.append((near.on_bounds * same[:, None])[free], on_rows[binds])))
        for size, start in starts:
            spills = int(binds[height:].sum()) if size else 0
            x, active, iterations = _solve_qp(*case, size * np.eye(rows, spills, spills - rows), start)
            self.work += (iterations + len(span) / 4) * len(span) * (len(span) + rows) / _PRODUCTS_PER_WORK
            if x is None:
                continue
            points, spilt = lower.copy(), x[len(span) :]
            points[free] += x[: len(span)]
            objective = float((points * (points + linear)).sum() + each.constant[at].sum() + spilt @ spilt)
            if not size or objective >= cutoff:
                break
        else:
            raise UndecidedError
        on_bounds, on_rows = np.zeros(lower.shape), np.zeros(taken.shape)
        on_bounds[free], on_rows[binds] = active[: len(span)], active[len(span) + spills :]
        prices = np.einsum("sj,sjk->sk", on_rows[height:], self._response)
        return Solved(choice, not size, objective, points, prices, on_bounds, on_rows.T)


def _solve_qp(
    linear: Array,
    span: Array,
    matrix: Array,
    limits: Array,
    feasible: float,
    further: Array,
    start: Array | None,
) -> tuple[Array | None, Array, int]:
    """Minimise x² + linear · x + y² with x from 0 to `span`, and matrix @ x + further @ y within `limits`.

    Gives x and y in one, or None if it finds no optimum; the multipliers of their bounds and the rows; and
    the iterations. `start` is a guess of those multipliers.
    """
    if not len(matrix):
        return np.minimum(np.maximum(linear * -0.5, 0), span), np.zeros(len(span)), 0
    rows, spill = np.hstack([matrix, further]), np.zeros(further.shape[1])
    if not rows.any(axis=1).all():  # nothing can mend that row
        return None, spill, 0
    upper = np.concatenate([span, spill + FAR, limits[0]])
    lower = np.concatenate([np.zeros(len(span)), spill - FAR, limits[1]])
    hessian, linear = 2 * np.eye(rows.shape[1]), np.append(linear, spill)
    x, _, flag, info = daqp.solve(hessian, linear, rows, upper, lower, primal_tol=feasible, dual_start=start)
    return x if flag == OPTIMAL else None, info["lam"], info["iterations"]
