"""What the two stacks share: load limits, a curve, a temperature, an age and heat recovery."""

from typing import NamedTuple

from cosim.model import StackModel
from cosim.units import HOUR_S, NEGLIGIBLE_KW
from plants.curves.stepped import SteppedCurve
from plants.devices.thermal import Isothermal, ThermalMass
from plants.parameters.stack import StackSettings
from plants.steady import Curve, settled


class Output(NamedTuple):
    power_kw: float
    hydrogen_nm3_h: float
    heat_kw: float


OFF = Output(0.0, 0.0, 0.0)


class Stack:
    """Follows `curve`, or else the lines of `model` with no thermal state and no ageing."""

    # How far the temperature may move before the operating point is solved again.
    resolution_k = 1.0

    def __init__(self, s: StackSettings, model: StackModel, curve: Curve | None) -> None:
        self.min_kw, self.max_kw = model.min_kw, model.max_kw
        self.running = False
        self.thermal: Isothermal | ThermalMass = Isothermal(s.temperature_c, model.heat_loss_kw)
        if curve and s.thermal.enabled:
            self.thermal = ThermalMass(s, s.thermal)
        self._model = model
        self._curve = curve
        self._stepped = curve if isinstance(curve, SteppedCurve) else None
        self._stack = s
        self._ageing = s.ageing if curve and s.ages else None
        self._drift_v = s.initial_drift_v if self._ageing else 0.0
        self._on = False
        self._solved = ((0.0, 0.0, 0.0), OFF)

    @property
    def health(self) -> float:
        return max(1 - 1e3 * self._drift_v / self._ageing.end_of_life_mv, 0.0) if self._ageing else 1.0

    @property
    def drifts(self) -> bool:
        """Whether its flows are changing with its temperature, its age or the state of a user's model."""
        return bool(self.thermal.rate_k_s or (self._on and (self._ageing or self._stepped)))

    def allowed_kw(self, power_kw: float) -> float:
        """The command within the load range; zero if it is below the minimum by more than round-off."""
        if power_kw <= NEGLIGIBLE_KW or power_kw < self.min_kw - NEGLIGIBLE_KW:
            return 0.0
        return min(max(power_kw, self.min_kw), self.max_kw)

    def output(self, power_kw: float) -> Output:
        """At this power, or at less if a cold or worn fuel cell cannot give it."""
        if not power_kw:
            return OFF
        if self._curve is None:
            lines = self._model.segment_at(power_kw)
            return Output(power_kw, lines.hydrogen_nm3_h(power_kw), lines.heat_kw(power_kw))
        case = (power_kw, self._stack.valid_c(self.thermal.temperature_c), self._drift_v)
        if case != self._solved[0] or self._stepped:
            if self._stack.cooler_kw_k and isinstance(self.thermal, Isothermal):
                point = settled(self._stack, self._curve, power_kw, self._drift_v)
            else:
                point = self._curve.at(*case)
            self._solved = (case, Output(point.power_kw, point.hydrogen_nm3_h, point.heat_kw))
        return self._solved[1]

    def run(self, output: Output, ambient_c: float, heater_kw: float = 0.0) -> float:
        """Hold this operating point from now on, and return the heat recovered, (9), (22)."""
        self._on = output.power_kw > 0
        if self._stepped:
            self._stepped.hold(output.power_kw, ambient_c)
        cooling_kw = self.thermal.heat(output.heat_kw + heater_kw, ambient_c)
        if not self._on:
            return 0.0
        return min(cooling_kw * self._model.recovery_efficiency, self._model.max_recovered_kw)

    def lasts_s(self) -> float:
        lasts_s = self.thermal.lasts_s(self.resolution_k if self._on else 1.0)
        return min(lasts_s, self._stepped.lasts_s()) if self._stepped else lasts_s

    def advance(self, span_s: float) -> None:
        if self._on and self._ageing:
            start_uv = 0.0 if self.running else self._ageing.start_uv
            self._drift_v += 1e-6 * (start_uv + self._ageing.running_uv_h * span_s / HOUR_S)
        if self._stepped and span_s > 0:
            self._stepped.advance(span_s)
        self.running = self._on
        self.thermal.advance(span_s)
