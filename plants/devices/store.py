"""A level between two hard stops."""

import math

from cosim.units import HOUR_S

# A schedule that ends on a stop misses it by the solver's tolerance: up to this share of the capacity.
_ROUND_OFF = 1e-6


class Store:
    """Holds `level`, which moves at `rate` per hour. A level outside the band can only move back."""

    def __init__(self, level: float, low: float, high: float, capacity: float) -> None:
        self.level = level
        self.low = low
        self.high = high
        self.rate = 0.0
        self._slack = _ROUND_OFF * capacity

    @property
    def full(self) -> bool:
        return self.high - self.level <= self._slack

    @property
    def empty(self) -> bool:
        return self.level - self.low <= self._slack

    def _room(self, rate: float) -> float:
        return self.high - self.level if rate > 0 else self.level - self.low

    def share(self, rate: float, span_s: float) -> float:
        """How much of `rate` to accept: 0 at a stop, else 1 unless it overshoots by round-off alone.

        Trimming that overshoot spares the log a stop, and a stack a restart, of a few milliseconds.
        """
        room, move = self._room(rate), abs(rate) * span_s / HOUR_S
        if move <= room:
            return 1.0
        if room > 1e-6 * self._slack and move - room <= self._slack:
            return room / move
        return 1.0 if room > self._slack else 0.0

    def lasts_s(self) -> float:
        """Time until the level meets a stop."""
        return self._room(self.rate) / abs(self.rate) * HOUR_S if self.rate else math.inf

    def stays_clear(self, span_s: float) -> bool:
        rate = self.rate
        return not rate or self._room(rate) - abs(rate) * span_s / HOUR_S > self._slack

    def advance(self, span_s: float) -> None:
        rate = self.rate
        if rate > 0:
            self.level = min(self.level + rate * span_s / HOUR_S, self.high)
        elif rate < 0:
            self.level = max(self.level + rate * span_s / HOUR_S, self.low)
