"""The intervals that all of a run's time charts share."""

import numpy as np

from cosim.clock import local
from cosim.profiles import seconds
from cosim.run import Run
from cosim.units import HOUR_S, Array

_COARSER_STEPS_S = (60, 300, 900, HOUR_S)


class TimeAxis:
    """A run's rows, or means over several where there are more than `max_rows`."""

    def __init__(self, run: Run, max_rows: int | None = None) -> None:
        times_s = seconds(run.plant.index)
        steps_s = [run.step_s, *(s for s in _COARSER_STEPS_S if s > run.step_s and s % run.step_s == 0)]
        span_s = len(times_s) * run.step_s
        self.step_s = next((s for s in steps_s if not max_rows or span_s / s <= max_rows), steps_s[-1])
        self.timezone = run.timezone

        wall_s = seconds(run.plant.index.tz_localize(None))
        last_s = int(times_s[-1]) + run.step_s
        stamps_s = np.append(times_s, last_s)
        offsets_s = np.append(wall_s - times_s, _offset_s(last_s, run.timezone))
        changes = np.flatnonzero(np.diff(offsets_s, prepend=np.nan))
        #: (UTC second from which it holds, seconds ahead of UTC) for each setting of the local clock.
        self.offsets_s = [(int(stamps_s[row]), int(offsets_s[row])) for row in changes]

        _, self._firsts, self._counts = np.unique(
            (times_s + offsets_s[0]) // self.step_s, return_index=True, return_counts=True
        )
        self.edges_s = np.append(times_s[self._firsts], last_s)

    @property
    def stamps(self) -> np.ndarray:
        """The edges on the clock of the run's start: a Plotly axis cannot skip or repeat an hour."""
        return (self.edges_s + self.offsets_s[0][1]).astype("datetime64[s]")

    @property
    def title(self) -> str:
        offset_s = self.offsets_s[0][1]
        hours, minutes = divmod(abs(offset_s) // 60, 60)
        name = f"UTC{'−' if offset_s < 0 else '+'}{hours:02}:{minutes:02}"
        return f"Local time ({name})" if len(self.offsets_s) == 1 else f"Time ({name} throughout)"

    def means(self, values: Array) -> Array:
        return np.add.reduceat(values, self._firsts) / self._counts

    def ends(self, values: Array) -> Array:
        return values[self._firsts + self._counts - 1]


def _offset_s(time_s: int, timezone: str) -> int:
    offset = local(time_s, timezone).utcoffset()
    return int(offset.total_seconds()) if offset else 0
