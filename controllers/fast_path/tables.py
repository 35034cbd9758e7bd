"""Lower bounds on every choice of modes, and the search for a choice that they leave open."""

import daqp
import numpy as np

from controllers.fast_path.steps import FAR, UndecidedError
from cosim.units import Array

# The most partial choices that are extended at once, the most sums in that, and how often in one search.
_BATCH, _BATCH_SUMS, _MAX_BATCHES = 256, 20_000, 4000
_SUMS_PER_WORK, _BATCH_START, _CHOICE_START = 1.2e8, 4000, 20  # a start costs as much as so many sums
_IN_TIME_FROM = 8  # cuts. With so many, only the order of time meets a dead end early.
_MOST_LIFTS = 4  # of one table
_MIXED_FROM = 3  # tables. Fewer are searched faster than they are mixed.


class Tables:
    """Each table is by mode and step. Its sum over any choice is at most that choice's optimum."""

    def __init__(self, first: Array, cuts: Array) -> None:
        """Each of `cuts` sums to at most 0 over a feasible choice, and a choice breaks it from 1."""
        self._tables: list[Array] = []
        self._cuts, self._steps, self.work, self._added = cuts, np.arange(first.shape[1]), 0.0, 0
        self.bound, self._leading = -np.inf, first  # on every choice, and the table that gives it
        self.add(first)

    def add(self, table: Array, cutoff: float = np.inf) -> None:
        """No work goes into raising the bound beyond `cutoff`."""
        self._keep(table)
        self._added += 1
        if self._added >= _MIXED_FROM and self.bound < cutoff:
            for mix in _best_mix(np.array(self._tables)):
                self._keep(mix)

    def _keep(self, table: Array) -> None:
        lifted = self._lifted(table)
        self._tables += [table] if lifted is table else [table, lifted]
        if (floor := float(lifted.min(axis=0).sum())) >= self.bound:
            self.bound, self._leading = floor, lifted

    def _lifted(self, table: Array) -> Array:
        """The table plus a price on each cut that its best choice breaks, just high enough to mend that."""
        steps = self._steps
        for _ in range(min(len(self._cuts), _MOST_LIFTS)):
            choice = table.argmin(axis=0)
            broken = self._cuts[:, choice, steps].sum(axis=1) >= 1
            if not broken.any():
                break
            cut = self._cuts[broken.argmax()]
            relief = cut[choice, steps] - cut
            helps = (relief > 0) & (table < np.inf)
            prices = np.sort((table - table[choice, steps])[helps] / relief[helps]) * (1 + 1e-9)
            if not len(prices):
                break
            raised = table + prices[:, None, None] * cut
            mended = cut[raised.argmin(axis=1), steps].sum(axis=1) < 1
            table = raised[mended.argmax() if mended.any() else -1]
        return table

    def most_promising(
        self, cutoff: float, work_limit: float, guess: np.ndarray | None = None
    ) -> tuple[np.ndarray | None, bool]:
        """A choice that every table leaves below `cutoff`, if any, and whether the search came to its end.

        `work_limit` is on this search and the earlier ones together. `guess` is tried first.
        """
        if self.bound >= cutoff:
            return None, True
        if self.work > work_limit:
            return None, False
        bounds = np.concatenate([self._tables, self._cuts * cutoff])
        choice = (self._leading + 1e-9 * self._tables[0]).argmin(axis=0)  # the first table settles ties
        for tried in (
            (choice,)
            if guess is None
            else (np.where(bounds[0, guess, self._steps] < np.inf, guess, choice), choice)
        ):
            if bounds[:, tried, self._steps].sum(axis=1).max() < cutoff:
                return tried, True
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
        contested, count = np.flatnonzero(stake > 1e-14 * cutoff), len(self._tables)
        if len(self._cuts) < _IN_TIME_FROM:
            contested = contested[
                np.argsort(-excess[:count].max(axis=0).min(axis=0)[contested], kind="stable")
            ]
        batch = int(np.clip(_BATCH_SUMS / (len(bounds) * allowed.sum(axis=0).mean()), 16, _BATCH))
        stack = [(floor[None], np.zeros((1, 0), int))]
        for _ in range(_MAX_BATCHES):
            if not stack:
                return None, True
            if self.work > work_limit:
                return None, False
            floors, modes = stack.pop()
            if modes.shape[1] == len(contested):
                choice[contested] = modes[0]
                return choice, True
            step = contested[modes.shape[1]]
            options = np.flatnonzero(allowed[:, step])
            floors = (floors[:, None] + excess[:, options, step].T).reshape(-1, len(bounds))
            worst = floors.max(axis=1)
            self.work += (_BATCH_START + len(worst) * (_CHOICE_START + len(bounds))) / _SUMS_PER_WORK
            order = np.flatnonzero(worst < cutoff)
            order = order[floors[order, :count].max(axis=1).argsort(kind="stable")]
            parents, taken = np.divmod(order, len(options))
            floors, modes = floors[order], np.column_stack([modes[parents], options[taken]])
            firsts = range(0, len(order), batch)
            stack += [(floors[i : i + batch], modes[i : i + batch]) for i in reversed(firsts)]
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
