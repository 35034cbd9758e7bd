"""The battery, (28). Its level is in kWh; power is at its terminals, charging positive."""

from cosim.model import BatteryModel
from plants.devices.store import Store


class Battery(Store):
    def __init__(self, model: BatteryModel, initial_soc: float) -> None:
        size = model.capacity_kwh
        super().__init__(
            initial_soc * size, model.min_soc * size, model.max_soc * size, size, model.self_discharge_per_h
        )
        self.model = model
        self._initial_soc = initial_soc

    @property
    def soc(self) -> float:
        return self.level / self.model.capacity_kwh if self.model.capacity_kwh else self._initial_soc

    def _stored_kw(self, power_kw: float) -> float:
        model = self.model
        return power_kw * model.charge_efficiency if power_kw > 0 else power_kw / model.discharge_efficiency

    def rated_kw(self, power_kw: float) -> float:
        return min(max(power_kw, -self.model.max_discharge_kw), self.model.max_charge_kw)

    def possible_kw(self, power_kw: float, span_s: float) -> float:
        power_kw = self.rated_kw(power_kw)
        return power_kw * self.share(self._stored_kw(power_kw), span_s) + 0.0  # never -0.0

    def run(self, power_kw: float) -> None:
        self.rate = self._stored_kw(power_kw)
