"""Lower bounds on every choice of modes, and the search for a choice that they leave open."""

import daqp
import numpy as np

from controllers.fast_path.steps import FAR, UndecidedError
from cosim.units import Array

_BATCH, _MAX_BATCHES = 256, 2000  # partial choices that are extended at once, and how often in one search
_CHOICES_PER_WORK, _BATCH_START = 3e6, 100  # starting a batch costs as much as so many choices
_MIXED_FROM = 3  # tables. Fewer are searched faster than they are mixed.


class Tables:
    """Each table is by mode and step. Its sum over any choice is at most that choice's optimum."""

    def __init__(self) -> None:
        self._tables: list[Array] = []
        self._mix: list[Array] = []
        self._work = 0.0
        self.bound = 0.0  # on every choice

    def add(self, table: Array) -> None:
        self._tables.append(table)
        if len(self._tables) >= _MIXED_FROM:
            self._mix = _best_mix(np.array(self._tables))
        self.bound = max(self.bound, *(float(t.min(axis=0).sum()) for t in (table, *self._mix)))

    def most_promising(self, cutoff: float, work_limit: float) -> tuple[np.ndarray | None, bool]:
        """A choice that every table leaves below `cutoff`, if any, and whether the search came to its end.

        `work_limit` is on this search and the earlier ones together.
        """
        bounds = np.array(self._tables + self._mix)
        least = bounds.min(axis=1)
        floor, excess = least.sum(axis=1), bounds - least[:, None, :]
        allowed = (floor[:, None, None] + excess < cutoff).all(axis=0)
        no_worse = (bounds[:, :, None] <= bounds[:, None]).all(axis=0) & allowed[:, None]
        earlier = ~np.tri(len(allowed), dtype=bool)[..., None]  # of two equal modes the first stays
        allowed &= ~(no_worse & (earlier | ~no_worse.transpose(1, 0, 2))).any(axis=0)
        if not allowed.any(axis=0).all():
            return None, True
        excess = np.where(allowed, excess, np.inf)
        floor, excess = floor + excess.min(axis=1).sum(axis=1), excess - excess.min(axis=1, keepdims=True)
        if floor.max() >= cutoff:
            return None, True
        # Steps in which one mode is the best in every table need no branching. The most contested go first.
        regret = excess.max(axis=0)
        choice, stake = regret.argmin(axis=0), regret.min(axis=0)
        contested = np.argsort(-stake, kind="stable")[: np.count_nonzero(stake > 1e-14 * cutoff)]
        stack = [(floor[None], np.zeros((1, 0), int))]
        for _ in range(_MAX_BATCHES):
            if not stack:
                return None, True
            if self._work > work_limit:
                return None, False
            floors, modes = stack.pop()
            if modes.shape[1] == len(contested):
                choice[contested] = modes[0]
                return choice, True
            step = contested[modes.shape[1]]
            options = np.flatnonzero(allowed[:, step])
            floors = (floors[:, None] + excess[:, options, step].T).reshape(-1, len(bounds))
            worst = floors.max(axis=1)
            self._work += (_BATCH_START + len(worst)) / _CHOICES_PER_WORK
            order = worst.argsort(kind="stable")[: np.count_nonzero(worst < cutoff)]
            parents, taken = np.divmod(order, len(options))
            floors, modes = floors[order], np.column_stack([modes[parents], options[taken]])
            firsts = range(0, len(order), _BATCH)
            stack += [(floors[i : i + _BATCH], modes[i : i + _BATCH]) for i in reversed(firsts)]
        raise UndecidedError


def _best_mix(tables: Array) -> list[Array]:
    """The weighted mean of the tables with the highest floor, or nothing if none is found.

    Any such mean is a bound too, so the linear program for the weights need not be solved exactly.
    """
    possible = np.isfinite(tables).all(axis=0)
    values, steps = tables[:, possible].T, np.nonzero(possible)[1]
    count, width = len(tables), len(tables) + tables.shape[2]
    sizes = np.abs(values).mean(axis=0) + 1e-9
    # The variables are the weights, each times its table's size, and the least value in each step.
    rows = np.vstack([np.hstack([values / sizes, -np.eye(width - count)[steps]]), np.zeros(width)])
    rows[-1, :count] = sizes.min() / sizes
    lower, upper = np.zeros(count + len(rows)), np.full(count + len(rows), FAR)
    lower[-1] = upper[-1] = 1
    x, *_ = daqp.solve(1e-4 * np.eye(width), -1.0 * (np.arange(width) >= count), rows, upper, lower)
    weights = np.maximum(x[:count], 0) / sizes
    if not 0 < weights.sum() < np.inf:
        return []
    mix = np.full(possible.shape, np.inf)
    mix[possible] = values @ (weights / weights.sum())
    return [mix]
