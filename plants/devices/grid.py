"""When the grid is there."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence

from cosim.clock import zone
from cosim.errors import InputError
from cosim.units import HOUR_S
from plants.parameters.site import Outage

# A clock near 2e9 s resolves no finer than this.
TICK_S = 1e-6


class Grid:
    def __init__(self, outages: Sequence[Outage], timezone: str) -> None:
        self.planned_s = _joined(_interval_s(outage, timezone) for outage in outages if outage.announced)
        every = _joined(_interval_s(outage, timezone) for outage in outages)
        self._edges_s = [*(edge for interval in every for edge in interval), math.inf]

    def status(self, time_s: float) -> tuple[bool, float]:
        """Whether the site is an island, and for how long that stays as it is."""
        passed = bisect_right(self._edges_s, time_s + TICK_S)
        return passed % 2 == 1, self._edges_s[passed] - time_s


def _interval_s(outage: Outage, timezone: str) -> tuple[int, int]:
    start = outage.start
    if start.tzinfo is None:
        start = start.replace(tzinfo=zone(timezone))
        if start.replace(fold=0).utcoffset() != start.replace(fold=1).utcoffset():
            raise InputError(
                f"plant.outages: the clocks of {timezone} skip or repeat {outage.start}. Add its UTC offset"
            )
    start_s = round(start.timestamp())
    return start_s, start_s + round(outage.hours * HOUR_S)


def _joined(intervals: Iterable[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    joined: list[tuple[int, int]] = []
    for start, end in sorted(intervals):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        else:
            joined.append((start, end))
    return tuple(joined)
