"""What couples the steps of an optimization: each store's level, and the day's hydrogen sales."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from cosim.clock import local
from cosim.control import Horizon
from cosim.units import Array

_so_far: Callable[[int], Array] = cache(np.tri)


class Store(NamedTuple):
    """Over step k, the level above `floor` becomes `kept[k]` · itself + `hours[k]` · the inflow."""

    name: str  # of the level, as a signal
    slack: str  # the name of a level outside the band
    unit: str
    level: float
    lowest: float
    highest: float
    tolerance: float  # how far outside its band the level may read and still count as inside
    hours: Array
    kept: Array | None = None  # None if it loses nothing
    feeds: Mapping[str, float] = {}  # inflow per kW of a further set point

    @property
    def outside(self) -> float:
        """How far above (positive) or below its band the store starts."""
        excess = self.level - min(max(self.level, self.lowest), self.highest)
        return excess if abs(excess) > self.tolerance else 0.0

    @property
    def band(self) -> tuple[float, float]:
        """Stretched to take in a level that is outside by no more than the tolerance."""
        if self.outside:
            return self.lowest, self.highest
        return min(self.lowest, self.level), max(self.highest, self.level)

    @property
    def floor(self) -> float:
        return min(self.lowest, self.level)

    def leaking(self, loss_per_h: float) -> "Store":
        if not loss_per_h:
            return self
        lost = -np.expm1(-loss_per_h * self.hours)
        return self._replace(kept=1 - lost, hours=lost / loss_per_h)

    def takes(self, inflows: list[float], tolerance: float) -> bool:
        """Whether the level stays in its band under these inflows, one for each step."""
        (lowest, highest), floor, level = self.band, self.floor, self.level
        kept = [1.0] * len(inflows) if self.kept is None else self.kept.tolist()
        for share, hours, inflow in zip(kept, self.hours.tolist(), inflows, strict=True):
            level = floor + share * (level - floor) + hours * inflow
            if not lowest - tolerance <= level <= highest + tolerance:
                return False
        return True

    def response(self) -> tuple[Array, Array | float]:
        """A and b, so that the levels at the steps' ends are A @ inflows + b."""
        so_far = _so_far(len(self.hours))
        if self.kept is None:
            return so_far * self.hours, self.level
        later = so_far - np.eye(len(so_far))
        left = np.where(later, self.kept[:, None], 1.0).cumprod(axis=0)
        return so_far * left * self.hours, self.floor + (self.level - self.floor) * self.kept.cumprod()


def periods(horizon: Horizon, timezone: str, field: str) -> np.ndarray:
    """Numbers the steps by their local `day` or `month`, from 0."""

    def at(step: int) -> int:
        return getattr(local(int(horizon.time_s[step]), timezone), field)

    if at(0) == at(-1):
        return np.zeros(horizon.steps, int)
    return np.cumsum(np.diff([at(step) for step in range(horizon.steps)], prepend=at(0)) != 0)
