"""A level between two hard stops."""

import math

from cosim.units import HOUR_S

# A schedule that ends on a stop misses it by the solver's tolerance: up to this share of the capacity.
_ROUND_OFF = 1e-6


def decay_per_h(loss_pct_day: float) -> float:
    """The rate of an exponential decay that loses this much in a day."""
    return -math.log1p(-loss_pct_day / 100) / 24


class Store:
    """Holds `level`, which is fed at `rate` per hour. A level outside the band can only move back.

    What lies above `low` also leaks away at `decay` per hour, which is integrated exactly.
    """

    def __init__(self, level: float, low: float, high: float, capacity: float, decay: float = 0.0) -> None:
        self.level = level
        self.low = low
        self.high = high
        self.rate = 0.0
        self._slack = _ROUND_OFF * capacity
        self._decay = decay

    @property
    def full(self) -> bool:
        return self.high - self.level <= self._slack

    @property
    def empty(self) -> bool:
        return self.level - self.low <= self._slack

    def _course(self, rate: float) -> tuple[float, float, float]:
        """How fast the level moves at first, how far it is from the stop ahead, and the decay in force."""
        decay = self._decay if self.level >= self.low else 0.0
        net = rate - decay * (self.level - self.low)
        if not rate or net * rate <= 1e-12 * rate * rate:  # a leak alone never reaches a stop
            return net, math.inf, decay
        return net, self.high - self.level if rate > 0 else self.level - self.low, decay

    @staticmethod
    def _moved(net: float, decay: float, span_s: float) -> float:
        return -net * math.expm1(-decay * span_s / HOUR_S) / decay if decay else net * span_s / HOUR_S

    def share(self, rate: float, span_s: float) -> float:
        """How much of `rate` to accept: at a stop what leaks, else all unless it overshoots by round-off.

        Trimming that overshoot spares the log a stop, and a stack a restart, of a few milliseconds.
        """
        net, room, decay = self._course(rate)
        move = abs(self._moved(net, decay, span_s))
        if move <= room:
            return 1.0
        leaking = 1 - net / rate
        if room > 1e-6 * self._slack and move - room <= self._slack:
            return max(leaking + room / move * net / rate, 0.0)
        if room > self._slack:
            return 1.0
        return leaking if rate > 0 and room >= -self._slack else 0.0

    def lasts_s(self) -> float:
        """Time until the level meets a stop."""
        net, room, decay = self._course(self.rate)
        hours = room / abs(net) if net else math.inf
        if decay:
            hours = -math.log1p(-decay * hours) / decay if decay * hours < 1 else math.inf
        return hours * HOUR_S

    def stays_clear(self, span_s: float) -> bool:
        if not self.rate:
            return not self._decay or self.level <= self.high
        net, room, decay = self._course(self.rate)
        return room - abs(self._moved(net, decay, span_s)) > self._slack

    def advance(self, span_s: float) -> None:
        if self.rate or self._decay:
            level = self.level
            net, _, decay = self._course(self.rate)
            self.level = min(
                max(level + self._moved(net, decay, span_s), min(self.low, level)), max(self.high, level)
            )
