"""What the stores can reach at all, and what that leaves of each step's modes. It cuts off no answer.

An empty tank bars the fuel cell, and one that holds three steps' hydrogen allows no fourth. The search would
otherwise learn each such fact from a QP of its own.
"""

import numpy as np

from controllers.fast_path.steps import GRID, HEAT, StepProblems
from controllers.situation import Situation
from cosim.units import Array


def narrow(each: StepProblems, situation: Situation) -> Array:
    """Tighten the bounds in `each`, and give the modes that cannot be chosen an infinite value.

    Returns cuts, by cut, mode and step. Each sums to at most 0 over a feasible choice, and is broken from 1.
    """
    box, knapsacks = _Box(each), []
    box.keep_row(GRID)
    for s in reversed(range(len(situation.stores))):  # the tank first, as it can bar whole modes
        store, (response, idle) = situation.stores[s], each.responses[s]
        gains, spared = each.gains[s].T[..., None], situation.refuel_nm3_h * (s == 1)
        lowest, highest = min(store.lowest, store.level), max(store.highest, store.level)
        most, least = (inflow + each.base[s] for inflow in box.extremes(gains))
        for side, edge, furthest in ((1, lowest, most + spared), (-1, highest, -least)):
            # The level stays clear of this edge by `room` if every step does the most for it that it can.
            best = np.where(box.possible, furthest, -np.inf).max(axis=0)
            if not np.isfinite(best).all():
                break
            room = response @ best + side * (idle - edge)
            worst = np.where(box.possible, least if side > 0 else -most, np.inf).min(axis=0)
            if (response @ (best - worst) <= room).all():
                continue
            needed = best - room / store.hours - side * each.base[s] - spared * (side > 0)
            box.keep_above(gains * side, needed)
            knapsacks.append((best - furthest, response, room))
    box.keep_row(GRID)
    box.keep_row(HEAT)
    each.lower[..., each.variables] = box.lower.transpose(1, 2, 0)
    each.upper[..., each.variables] = box.upper.transpose(1, 2, 0)
    each.constant[~box.possible] = np.inf
    cuts = [_cuts(loss * box.possible, matrix, room, 10 * each.feasible) for loss, matrix, room in knapsacks]
    return np.concatenate([np.empty((0, *box.possible.shape)), *cuts])


def _cuts(loss: Array, response: Array, room: Array, tolerance: float) -> Array:
    """By each step's end, what the chosen modes lose against the best ones must fit into the room."""
    ends = response @ loss.max(axis=0) > room + tolerance
    ends[:-1] &= room[1:] > room[:-1] + tolerance  # else the next step's cut says more
    if not ends.any():
        return np.empty((0, *loss.shape))
    weights, room = response[ends, None] * loss, room[ends, None, None] + tolerance
    # No more steps fit than of the lightest kind.
    lightest = np.where(weights > tolerance, weights, np.inf).min(axis=(1, 2), keepdims=True)
    counts = 2 * (np.floor(weights / lightest) - np.floor(room / lightest) / loss.shape[1])
    return np.concatenate([counts, (weights - room / loss.shape[1]) / tolerance])


class _Box:
    """The bounds by variable, mode and step."""

    def __init__(self, each: StepProblems) -> None:
        self._each, self.possible = each, np.isfinite(each.constant)
        self.lower = each.lower[..., each.variables].transpose(2, 0, 1).copy()
        self.upper = each.upper[..., each.variables].transpose(2, 0, 1).copy()

    def extremes(self, gains: Array) -> tuple[Array, Array]:
        """The most and the least of gains · v."""
        ends = gains * self.lower, gains * self.upper
        return np.maximum(*ends).sum(axis=0), np.minimum(*ends).sum(axis=0)

    def keep_row(self, row: int) -> None:
        each = self._each
        gains, column = each.rows[:, :, row].transpose(2, 0, 1).copy(), len(self.lower) + row
        if row == GRID:
            self.keep_above(-gains, -each.upper[..., column])
        self.keep_above(gains, each.lower[..., column])

    def keep_above(self, gains: Array, least: Array) -> None:
        """Tighten each bound to what gains · v ≥ least leaves when the other variables do their most."""
        spare = np.maximum(gains * self.lower, gains * self.upper).sum(axis=0) - least
        self.possible &= spare >= -self._each.feasible
        span = np.maximum(spare, 0) / np.maximum(np.abs(gains), 1e-30)
        np.maximum(self.lower, self.upper - span, out=self.lower, where=gains > 0)
        np.minimum(self.upper, self.lower + span, out=self.upper, where=gains < 0)
