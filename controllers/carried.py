"""What one rolling window leaves for the next: where to start, and the work that it did not need."""

from controllers.solvers.memory import Memory
from cosim.units import HOUR_S

# In multiples of `work_limit`: what one window may take, what a day adds, and what can be saved up.
WINDOW_SHARE, _DAY, _SAVED = 1 / 30, 2.0, 0.5


class Carried:
    def __init__(self) -> None:
        self.memory = Memory()
        self.searched: tuple | None = None  # the fast path's last answer
        self.short = False  # whether the last window was allowed less than its share
        self._owed, self._time_s = 0.0, 0.0  # how far the savings are below their most, and when

    def allowed(self, work_limit: float, time_s: float) -> float:
        """The work of the window that starts then. Many hard windows in a row get less each."""
        earned = work_limit * _DAY * (time_s - self._time_s) / (24 * HOUR_S) if self._owed else 0.0
        self._owed, self._time_s = max(min(self._owed, work_limit) - earned, 0.0), time_s
        self.short = work_limit * (_SAVED - WINDOW_SHARE) < self._owed
        return min(work_limit * WINDOW_SHARE, max(work_limit * _SAVED - self._owed, 0.0))

    def spend(self, work: float) -> None:
        self._owed += work
