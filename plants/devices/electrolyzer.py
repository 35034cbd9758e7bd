"""The electrolyzer's states around its stack: off, cold start, hot standby and production."""

from cosim.model import StackModel
from plants.devices.stack import Stack
from plants.devices.thermal import ThermalMass
from plants.parameters.electrolyzer import ElectrolyzerSettings
from plants.steady import Curve, ElectrolyzerCurve, settled_c


class Electrolyzer(Stack):
    # Its heat is a small difference of voltages, so it is sensitive to temperature.
    resolution_k = 0.1

    def __init__(self, s: ElectrolyzerSettings, model: StackModel, curve: Curve | None) -> None:
        super().__init__(s, model, curve)
        self._settings = s
        self._mass = self.thermal if isinstance(self.thermal, ThermalMass) else None

    @property
    def ready(self) -> bool:
        s = self._settings
        return s.enabled and (self._mass is None or self._mass.reached(s.thermal.ready_c))

    def allowed_kw(self, power_kw: float) -> float:
        """Also within the rectifier's voltage."""
        s, power_kw = self._settings, super().allowed_kw(power_kw)
        if not (power_kw and s.max_cell_v and isinstance(self._curve, ElectrolyzerCurve)):
            return power_kw
        now_c = self._mass.temperature_c if self._mass else settled_c(s, self._curve, power_kw, self._drift_v)
        return max(
            self._curve.within_kw(power_kw, s.max_cell_v, s.valid_c(now_c), self._drift_v), self.min_kw
        )

    def standby_kw(self, ambient_c: float, keep_warm: bool) -> float:
        """What it asks for while not producing: (32) when warm, the whole heater when not."""
        s, mass = self._settings, self._mass
        if not s.enabled or (mass and not keep_warm):
            return 0.0
        holding_kw = self.thermal.loss_kw(ambient_c) / s.heater_efficiency
        if mass is None:
            return s.standby_kw + holding_kw
        if mass.above_set:
            return s.standby_kw
        if mass.reached(mass.set_c):
            return s.standby_kw + min(max(holding_kw, 0.0), s.thermal.heater_kw)
        return s.standby_kw + s.thermal.heater_kw

    def heater_kw(self, standby_kw: float) -> float:
        """The heat that reaches the stack out of the standby power that it gets."""
        return max(standby_kw - self._settings.standby_kw, 0.0) * self._settings.heater_efficiency

    def lasts_s(self) -> float:
        lasts_s = super().lasts_s()
        return min(lasts_s, self._mass.time_to_s(self._settings.thermal.ready_c)) if self._mass else lasts_s
