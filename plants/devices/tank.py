"""The hydrogen tank, (26), (27). Its level is in Nm³; SOH is pressure over rated pressure."""

from functools import partial

from cosim.model import TankModel
from plants.devices.store import Store
from plants.laws import gas
from plants.laws.common import Value
from plants.parameters.site import TankSettings
from plants.roots import invert


def tank_content_nm3(s: TankSettings, soh: Value) -> Value:
    pressure_mpa = soh * s.rated_mpa
    z = gas.compressibility(pressure_mpa, s.temperature_c) if s.gas == "real" else s.z
    return gas.content_nm3(pressure_mpa, s.temperature_c, s.volume_m3, z)


class Tank(Store):
    def __init__(self, s: TankSettings, linear: TankModel | None) -> None:
        self._content_nm3 = linear.content_nm3 if linear else partial(tank_content_nm3, s)
        self._full_nm3 = self._content_nm3(1.0)
        level, low, high = map(self._content_nm3, (s.initial_soh, s.min_soh, s.max_soh))
        super().__init__(level, low, high, self._full_nm3)
        self._linear = linear
        self._real = s.gas == "real"
        self._known = (self.level, s.initial_soh)
        self._stops = {self.low: s.min_soh, self.high: s.max_soh}

    @property
    def soh(self) -> float:
        if self.level != self._known[0]:
            stop = self._stops.get(self.level)
            self._known = (self.level, self.soh_at(self.level) if stop is None else stop)
        return self._known[1]

    def soh_at(self, content_nm3: float) -> float:
        if self._linear:
            return self._linear.soh(content_nm3)
        if self._real and content_nm3 > 0:
            return invert(self._content_nm3, content_nm3, 0.0, 1.01, self._known[1], "the tank's pressure")
        return content_nm3 / self._full_nm3
