"""A stack's temperature: fixed as in the paper, or one heat capacity under a cooler."""

import math

from cosim.model import Line
from plants.parameters.stack import StackSettings, ThermalSettings

_REACHED_K = 1e-7


class Isothermal:
    """Always at the operating temperature, with the heat loss of (31)."""

    rate_k_s = 0.0

    def __init__(self, temperature_c: float, loss_kw: Line) -> None:
        self.temperature_c = temperature_c
        self._loss_kw = loss_kw

    def loss_kw(self, ambient_c: float) -> float:
        return self._loss_kw(ambient_c)

    def heat(self, heat_kw: float, ambient_c: float) -> float:
        """Take in `heat_kw` from now on, and return what the coolant carries off."""
        return max(heat_kw - self._loss_kw(ambient_c), 0.0)

    def lasts_s(self, change_k: float) -> float:
        return math.inf

    def advance(self, span_s: float) -> None:
        """Nothing moves."""


class ThermalMass:
    """C dT/dt = heat - G (T - ambient) - cooling.

    An ideal cooler works only at the set point, and holds it. A proportional one takes K (T - set point).
    """

    def __init__(self, stack: StackSettings, s: ThermalSettings) -> None:
        self.set_c = stack.temperature_c
        self.temperature_c = self.set_c if s.starts_warm else min(s.cold_c, self.set_c)
        self.rate_k_s = 0.0
        self._capacity_kj_k = s.heat_capacity_kj_k
        self._conductance_kw_k = stack.conductance_kw_k
        self._cooler_kw_k = stack.cooler_kw_k
        self._coasts_to_c: float | None = None

    def reached(self, temperature_c: float) -> bool:
        return self.temperature_c >= temperature_c - _REACHED_K

    @property
    def above_set(self) -> bool:
        return self.temperature_c > self.set_c + _REACHED_K

    def loss_kw(self, ambient_c: float) -> float:
        return self._conductance_kw_k * (self.temperature_c - ambient_c)

    def heat(self, heat_kw: float, ambient_c: float) -> float:
        """Take in `heat_kw` from now on, and return what the coolant carries off."""
        self.rate_k_s = 0.0
        # An idle stack affects no flow, so it cools by the exact exponential and needs no short spans.
        self._coasts_to_c = None if heat_kw or self.above_set else min(ambient_c, self.set_c)
        if self._coasts_to_c is not None:
            return 0.0
        surplus_kw, cooling_kw = heat_kw - self.loss_kw(ambient_c), 0.0
        if self._cooler_kw_k:
            cooling_kw = self._cooler_kw_k * max(self.temperature_c - self.set_c, 0.0)
        elif surplus_kw > -1e-9 and self.reached(self.set_c):
            return max(surplus_kw, 0.0)
        if abs(surplus_kw - cooling_kw) > 1e-9:
            self.rate_k_s = (surplus_kw - cooling_kw) / self._capacity_kj_k
        return cooling_kw

    def time_to_s(self, temperature_c: float) -> float:
        """Time until it has warmed to this, if it is on its way."""
        if self.rate_k_s <= 0 or self.reached(temperature_c):
            return math.inf
        return (temperature_c - self.temperature_c) / self.rate_k_s

    def lasts_s(self, change_k: float) -> float:
        """How long the flows may be held: to the set point, or until it has moved by `change_k`."""
        if not self.rate_k_s:
            return math.inf
        # This keeps a light stack from overshooting its equilibrium.
        kw_k = self._conductance_kw_k + self._cooler_kw_k
        stable_s = 0.1 * self._capacity_kj_k / kw_k if kw_k else math.inf
        to_set_s = self.time_to_s(self.set_c)
        if self.above_set and self.rate_k_s < 0:
            to_set_s = (self.set_c - self.temperature_c) / self.rate_k_s
        return min(to_set_s, change_k / abs(self.rate_k_s), stable_s)

    def advance(self, span_s: float) -> None:
        if self._coasts_to_c is not None:
            decay = math.exp(-span_s * self._conductance_kw_k / self._capacity_kj_k)
            self.temperature_c = self._coasts_to_c + (self.temperature_c - self._coasts_to_c) * decay
        elif self.rate_k_s:
            self.temperature_c += self.rate_k_s * span_s
            if not self._cooler_kw_k and self.reached(self.set_c):
                self.temperature_c = self.set_c
